"""The ways in which a unit's life begins again: it is repaired, or is seen to have been renewed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survd.control.running.run_states import RunStates
from survd.control.sensing.monitor import Monitor
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Event, EventKind
from survd.control.state.roster import Roster
from survd.control.state.unit import Change
from survd.control.switching.switchover import Phase, Switchovers
from survd.plant.quantities import format_duration


@dataclass(frozen=True)
class NewLives:
    roster: Roster
    states: RunStates
    monitor: Monitor
    switchovers: Switchovers
    events: EventQueue
    told_by: dict[str, float]  # by renewed unit: the age up to which word of it is expected
    begin_watching: Callable[[str], None]  # a block, afresh
    is_any_worn: Callable[[str, list[str], float], bool]  # of a block's units, now

    def repair(self, unit: str, now: float) -> None:
        """Start a new life, unless this is word of one that has been seen to begin."""
        block = self.roster.holder_among(self.states.layout.blocks_of[unit], unit)
        is_known = (
            block and self.was_just_renewed(unit, now) and not self.is_any_worn(block, [unit], now)
        )
        self.told_by.pop(unit, None)
        if is_known:
            return self.states.clear_fault(unit)
        if block:
            self.switchovers.end_trial(block)
            self.begin_watching(block)
        else:
            self.roster.move(unit, Change.REPAIR)
        self.states.begin_life(unit, now)
        return self._forget_life(unit)

    def was_just_renewed(self, unit: str, now: float) -> bool:
        """For as long again as it took to see that, as paperwork is often late."""
        return self.roster.unit(unit).age(now) <= self.told_by.get(unit, -np.inf)

    def begin_those_seen(self, snapshot: Snapshot) -> bool:
        """Whether any began. None does in the middle of a switch, which has to end as it began."""
        roster, now, began = self.roster, snapshot.time, False
        for unit, new_at in snapshot.renewed.items():
            block = self.states.home(unit)
            if roster.active[block] != unit or self.switchovers.phase(block) is not Phase.IDLE:
                continue
            age = new_at - (roster.unit(unit).new_at or 0)
            self.states.begin_life(unit, now, new_at)
            self.monitor.forget_before(self.states.layout.channels_of_unit(unit), new_at)
            self.begin_watching(block)
            self.told_by[unit] = 2 * roster.unit(unit).age(now)
            text = (
                f"{unit} has read as new for {format_duration(roster.unit(unit).age(now))}, so "
                f"it has a new life; the last one ended at {format_duration(age)}"
            )
            self.events.add(Event(now, block, EventKind.RENEWED, text))
            began = True
        return began

    def forget_disproved_trends(self, snapshot: Snapshot) -> bool:
        """Whether there were any. Such a unit may have been renewed unseen, and keeps its age."""
        layout = self.states.layout
        keys = [layout.channel_keys[channel] for channel in np.flatnonzero(snapshot.disproved)]
        for unit, block in {unit: block for block, unit, _ in keys}.items():
            self.roster.renewed[unit] = snapshot.time
            self.monitor.reset(layout.channels_of_unit(unit))
            text = (
                f"after a gap, the readings of {unit} do not bear out its trend, which starts "
                "afresh; if it was renewed, run `survd repaired`"
            )
            self.events.add(Event(snapshot.time, block, EventKind.FRESH, text))
        return bool(keys)

    def follow(self, before: Roster) -> None:
        """For those that another node has begun since the roster was as `before`."""
        layout = self.states.layout
        for name in layout.units.keys() & self.roster.renewed.keys():
            if (seen := self.roster.renewed[name]) <= before.renewed.get(name, -np.inf) + 1e-3:
                continue
            unit, old = self.roster.unit(name), before.unit(name).new_at
            # The readings since a renewal that was seen only later belong to the new life.
            if unit.new_at and old and old + 1e-3 < unit.new_at < unit.clock(seen) - 1e-3:
                self.monitor.forget_before(layout.channels_of_unit(name), unit.new_at)
            else:
                self._forget_life(name)

    def _forget_life(self, unit: str) -> None:
        self.monitor.reset(channels := self.states.layout.channels_of_unit(unit))
        self.monitor.counter_sums.begin_life(channels)
        self.states.clear_fault(unit)
