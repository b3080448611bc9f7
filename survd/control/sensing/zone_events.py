"""Events for changes that call for no switch: zones, and telemetry that stops or returns."""

import numpy as np

from survd.control.sensing.obstacles import Obstacle
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Event, EventKind
from survd.method.zones import Zone

_FRESH, _STALE, _FROZEN = range(3)
_EVENTS = {
    _FRESH: (EventKind.FRESH, "{} of {} is reporting"),
    _STALE: (EventKind.STALE, "no telemetry for {} of {}; it is not being guarded"),
    _FROZEN: (EventKind.FROZEN, "{} of {} is frozen at one value; it is not being guarded"),
}


class ZoneEvents:
    def __init__(self, layout: Layout, earlier: "ZoneEvents | None" = None) -> None:
        """What an `earlier` one has reported is not reported again."""
        self._layout = layout
        self._zones = np.full(len(layout.blocks), Zone.NORMAL)
        self._sensors = np.full(len(layout.channels), _FRESH)
        if earlier:
            for name in layout.blocks.keys() & earlier._layout.blocks.keys():
                self._zones[layout.blocks[name]] = earlier._zones[earlier._layout.blocks[name]]
            for channel in np.flatnonzero(earlier._sensors):
                if (key := earlier._layout.channel_keys[channel]) in layout.channels:
                    self._sensors[layout.channels[key]] = earlier._sensors[channel]

    def reset(self, block: str) -> None:
        number = self._layout.blocks[block]
        self._zones[number] = Zone.NORMAL
        self._sensors[self._layout.channel_block == number] = _FRESH

    def changes(self, snapshot: Snapshot) -> list[Event]:
        events, now = [], snapshot.time
        zones = snapshot.slots.w[snapshot.active_slots]
        behind = self._layout.any_per_block(snapshot.obstacle == Obstacle.BACKLOG)
        zones = np.where(behind, self._zones, zones)
        for number in np.flatnonzero(zones != self._zones):
            block, unit = self._layout.slot_keys[snapshot.active_slots[number]]
            zone = Zone(zones[number])
            text = f"{unit} is in the {zone.name.lower()} zone"
            events.append(Event(now, block, EventKind.ZONE, text, alarm=zone is Zone.FAILED))

        # Only a reading ends an alarm; a reload that starts the wait afresh does not.
        unheard = (self._sensors == _STALE) & ~snapshot.channels.fresh
        sensors = np.where(snapshot.overdue | unheard, _STALE, snapshot.frozen * _FROZEN)
        for channel in np.flatnonzero(sensors != self._sensors):
            block, unit, parameter = self._layout.channel_keys[channel]
            kind, text = _EVENTS[sensors[channel]]
            alarm = kind is not EventKind.FRESH
            events.append(Event(now, block, kind, text.format(parameter, unit), alarm))
        self._zones, self._sensors = zones, sensors
        return events
