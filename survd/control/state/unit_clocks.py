"""Which slot of each block is in service, and every unit's clock: the roster, as arrays."""

from dataclasses import replace

import numpy as np

from survd.arrays import Floats
from survd.control.state.array_layout import Layout
from survd.control.state.roster import Roster
from survd.control.state.unit import Unit


class UnitClocks:
    def __init__(self, layout: Layout, roster: Roster) -> None:
        self._layout, self._roster = layout, roster
        self.slots = np.array([layout.slots[b, roster.active[b]] for b in layout.blocks])
        self.running = np.zeros(len(layout.units), dtype=bool)
        figures = np.zeros((5, len(layout.units)))
        self.changed, self.idle, self._new_at, self._duty_from, self._first_age = figures
        for name in layout.units:
            self._load(name)

    def store(self, name: str, unit: Unit) -> None:
        self._roster.units[name] = unit
        self._load(name)

    def note_switch(self, block: str) -> None:
        self.slots[self._layout.blocks[block]] = self._layout.slots[
            block, self._roster.active[block]
        ]

    def at(self, now: float) -> Floats:
        """Per unit; NaN for one that has never run."""
        return np.where(self.running, now, self.changed) - self.idle

    def first_age(self, name: str) -> float | None:
        """The configured age, which is that of the first unit listed, in its first life."""
        if name not in self._roster.renewed:
            for block in map(self._layout.plant.blocks.__getitem__, self._layout.blocks_of[name]):
                if block.units[0] == name:
                    return block.age
        return None

    def ages(self, now: float) -> Floats:
        """Per unit. One that runs has no age until it is first heard."""
        unused = np.isnan(self._new_at) & ~self.running
        return np.where(unused, self._first_age, self.at(now) - self._new_at)

    def on_duty_for(self, now: float) -> Floats:
        """Per block, how long the unit in service has run since it took over."""
        on_duty: Floats = (self.ages(now) - self._duty_from)[self._layout.slot_unit[self.slots]]
        return on_duty

    def start_ages(self, tracked_since: Floats) -> Floats:
        """Per block, the instant of age 0. A backlog moves it earlier; nothing moves it later."""
        units = self._layout.slot_unit[self.slots]
        was = self._new_at[units]
        new_at = np.fmin(was, tracked_since - self._first_age[units])
        # Jitter in arrival times would otherwise rewrite the store for a millisecond's gain.
        moved = (new_at < was - self._layout.plant.tick) | np.isnan(was)
        for block in np.flatnonzero(moved & ~np.isnan(new_at)):
            name = self._layout.unit_names[units[block]]
            unit = replace(self._roster.unit(name), new_at=float(new_at[block]))
            if np.isnan(was[block]):
                unit = replace(unit, duty_from=float(self._first_age[units[block]]))
            self.store(name, unit)
        instants: Floats = self._new_at[units]
        return instants

    def _load(self, name: str) -> None:
        number, unit = self._layout.units[name], self._roster.unit(name)
        self.running[number], self.idle[number] = unit.running, unit.idle
        self.changed[number] = np.nan if unit.changed is None else unit.changed
        self._new_at[number] = np.nan if unit.new_at is None else unit.new_at
        self._duty_from[number] = unit.duty_from
        self._first_age[number] = self.first_age(name) or 0.0
