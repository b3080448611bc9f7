"""Events for changes that call for no switch: zones, and telemetry that stops or returns."""

import numpy as np

from survd.control.layout import Layout
from survd.control.messages import Event, EventKind
from survd.control.snapshot import Snapshot
from survd.method.zones import Zone


class Watch:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._units = [unit for _, unit in layout.seats]
        self._zones = np.full(len(layout.blocks), Zone.NORMAL)
        self._overdue = np.zeros(len(layout.channels), dtype=bool)

    def reset(self, block: str) -> None:
        number = self._layout.blocks[block]
        self._zones[number] = Zone.NORMAL
        self._overdue[self._layout.channel_block == number] = False

    def changes(self, snapshot: Snapshot) -> list[Event]:
        events, now = [], snapshot.time
        zones = snapshot.seats.w[snapshot.active_seats]
        for number in np.flatnonzero(zones != self._zones):
            zone, unit = Zone(zones[number]), self._units[snapshot.active_seats[number]]
            text = f"{unit} is in the {zone.name.lower()} zone"
            block = self._layout.block_names[number]
            events.append(Event(now, block, EventKind.ZONE, text, alarm=zone is Zone.FAILED))
        for channel in np.flatnonzero(snapshot.overdue != self._overdue):
            block, unit, parameter = self._layout.channel_keys[channel]
            if snapshot.overdue[channel]:
                text = f"no telemetry for {parameter} of {unit}; it is not being guarded"
                events.append(Event(now, block, EventKind.STALE, text, alarm=True))
            else:
                text = f"{parameter} of {unit} is reporting"
                events.append(Event(now, block, EventKind.FRESH, text))
        self._zones, self._overdue = zones, snapshot.overdue.copy()
        return events
