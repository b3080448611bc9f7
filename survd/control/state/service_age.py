"""Which slot of each block is in service and for how long: the roster, as arrays.

Each block has a clock of its own, which stands still while its equipment is stopped. Ages,
trends and silence are all measured on that clock, so a stop leaves no gap in any of them.
"""

import numpy as np

from survd.arrays import Bools, Floats
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.control.state.roster import Roster


class ServiceAges:
    def __init__(self, layout: Layout, roster: Roster) -> None:
        self._layout, self._roster = layout, roster
        blocks = layout.plant.blocks
        self.slots = np.array([layout.slots[b, roster.active[b]] for b in blocks])
        self._since = np.array([roster.in_service_since.get(b, np.nan) for b in blocks])
        self._stopped_since = np.array([roster.stopped_since.get(b, np.nan) for b in blocks])
        self._idle = np.array([roster.idle.get(b, 0.0) for b in blocks])
        # The configured age is that of the first unit listed, in its first life.
        untouched = [
            roster.active[name] == block.units[0] and block.units[0] not in roster.renewed
            for name, block in blocks.items()
        ]
        self._first_age = layout.per_block(lambda block: block.age) * untouched

    @property
    def stopped(self) -> Bools:
        stopped: Bools = ~np.isnan(self._stopped_since)
        return stopped

    def clocks(self, now: float) -> Floats:
        clocks: Floats = np.fmin(self._stopped_since, now) - self._idle
        return clocks

    def on_block_clocks(self, samples: Samples) -> tuple[Samples, Bools]:
        """The samples of running blocks, and which of the given ones those are."""
        blocks = self._layout.channel_block[samples.channel]
        running, idle = np.isnan(self._stopped_since[blocks]), self._idle[blocks]
        shifted = samples._replace(time=samples.time - idle, arrival=samples.arrival - idle)
        return Samples._make(field[running] for field in shifted), running

    def set_running(self, block: str, running: bool, now: float) -> None:
        roster, number = self._roster, self._layout.blocks[block]
        if not running:
            self._stopped_since[number] = roster.stopped_since.setdefault(block, now)
        elif block in roster.stopped_since:
            self._idle[number] += max(now - roster.stopped_since.pop(block), 0)
            roster.idle[block] = float(self._idle[number])
            self._stopped_since[number] = np.nan

    def begin(self, block: str, unit: str, now: float) -> None:
        """A unit that returns unrepaired goes on from the age at which it left."""
        roster, number = self._roster, self._layout.blocks[block]
        clock = min(roster.stopped_since.get(block, now), now) - roster.idle.get(block, 0.0)
        if unit != roster.active[block] and block in roster.in_service_since:
            roster.served[roster.active[block]] = clock - roster.in_service_since[block]
        roster.active[block] = unit
        roster.in_service_since[block] = self._since[number] = clock - roster.served.pop(unit, 0.0)
        self.slots[number] = self._layout.slots[block, unit]
        self._first_age[number] = 0

    def start_ages(self, tracked_since: Floats) -> Floats:
        """Per block, the instant of age 0. A backlog moves it earlier; nothing moves it later."""
        since: Floats = np.fmin(self._since, tracked_since - self._first_age)
        # Jitter in arrival times would otherwise rewrite the store for a millisecond's gain.
        moved = (since < self._since - self._layout.plant.tick) | np.isnan(self._since)
        for number in np.flatnonzero(moved & ~np.isnan(since)):
            self._since[number] = since[number]
            self._roster.in_service_since[self._layout.block_names[number]] = float(since[number])
        return self._since.copy()
