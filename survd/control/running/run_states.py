"""Whether each unit runs and whether its readings count, from all that is known of its block.

Call `review` whenever that changes. It starts and stops the units' clocks, and opens and closes
the spans in which their readings are blanked.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum

import numpy as np

from survd.arrays import Bools
from survd.control.running.blanking import Blanking
from survd.control.running.relay_reports import RelayReports
from survd.control.running.signals import Key, Signals
from survd.control.state.array_layout import Layout
from survd.control.state.messages import SignalReport
from survd.control.state.roster import Roster
from survd.control.state.unit_clocks import UnitClocks
from survd.plant.schema import Block
from survd.plant.signals import Signal


class Blank(IntEnum):
    """Why a unit's readings do not count. A run-up follows those that end in a start."""

    NONE = 0
    STOPPED = 1
    UNKNOWN = 2  # its signal has not been heard, or is in doubt
    INHIBITED = 3
    LEAVING = 4  # a planned switch is under way, and may stop it at any moment
    BY_HAND = 5  # a reserve is run with no demand, perhaps against a closed valve


class RunStates:
    def __init__(
        self,
        layout: Layout,
        roster: Roster,
        signals: Signals,
        relays: RelayReports,
        on_new_run: Callable[[str], None],
    ) -> None:
        """`on_new_run` is told of a unit whose recent readings no longer say how it is."""
        self.layout, self._roster, self.signals, self._relays = layout, roster, signals, relays
        self._on_new_run = on_new_run
        self.clocks, self.blanking = UnitClocks(layout, roster), Blanking(len(layout.units))
        self.blank = np.array([self._why_blank(unit) for unit in layout.units], dtype=np.int64)
        ends = np.array([roster.unit(unit).counts_from for unit in layout.units], dtype=float)
        self.blanking.end[:] = np.where(self.blank, np.inf, np.fmax(ends, -np.inf))
        judged = (layout.per_block(lambda block: block.judges_reserves) > 0)[layout.slot_block]
        # Per slot. A shared reserve that stands idle for one block does so for all.
        self.hot = (np.bincount(layout.slot_unit, ~judged) == 0)[layout.slot_unit]
        # Per slot. A hot reserve is idle with its block, so it is heard only while that works.
        self.standby_from = np.full(len(layout.slots), -np.inf)
        self.seen_idle: set[str] = set()  # by their readings, while their signals were unknown
        self.short_runs: dict[str, int] = {}  # in a row, that ended within the run-up or before it
        # When each unit's signal came back from a gap in which it may have stopped and started.
        self.heard_again: dict[str, float] = {}  # for the one reader to clear
        # Per block. A sensor that the units share says nothing of one until a switch is well over.
        switched = np.array([roster.last_switch.get(name, -np.inf) for name in layout.blocks])
        self.shared_from = switched + layout.per_block(lambda block: block.run_up)
        self.unreviewed = set(layout.blocks)
        self.reviewed: set[str] = set()  # for the one reader to clear

    def is_called(self, block: str) -> bool | None:
        return self.signals.says(block, Signal.DEMAND)

    def is_inhibited(self, block: str, now: float) -> bool:
        if self.layout.plant.blocks[block].inhibit_when is None:
            return False
        ends = self.signals.last_changed(block, Signal.INHIBIT) + self._block(block).run_up
        return bool(self.signals.says(block, Signal.INHIBIT)) or now < ends

    def has_fault(self, block: str, unit: str) -> bool:
        signals = self.signals
        return (block, unit) in signals.new_faults or bool(signals.says(block, Signal.FAULT, unit))

    def is_in_hand(self, block: str, unit: str) -> bool:
        """People have taken it out of Auto, which is no failure."""
        taken_out = self.signals.says(block, Signal.AVAILABLE, unit) is False
        return taken_out and not self.has_fault(block, unit)

    def is_barred(self, block: str, unit: str) -> bool:
        return self.has_fault(block, unit) or self.is_in_hand(block, unit)

    def why_blank(self, unit: str) -> Blank:
        return Blank(self.blank[self.layout.units[unit]])

    def counting(self, now: float) -> Bools:
        """Per unit."""
        counting: Bools = now >= self.blanking.end
        return counting

    def home(self, unit: str) -> str:
        """The block that holds the unit, else one that sees it run, else the first to list it."""
        blocks = self.layout.blocks_of[unit]
        if len(blocks) == 1:
            return blocks[0]
        seeing = (block for block in blocks if self._runs(block, unit))
        return self._roster.holder_among(blocks, unit) or next(seeing, blocks[0])

    def hear(self, report: SignalReport) -> bool:
        """Whether it is news."""
        name, block, signals = report.block, self._block(report.block), self.signals
        unit = report.unit or self._roster.active[name]
        if signals.is_late(report):
            if report.signal is block.stop_signal and not report.met:  # of a stop that is over
                instant = signals.instant(report)
                span = instant - block.coast, math.nextafter(instant + block.settle, math.inf)
                self.blanking.add_past(self.layout.units[unit], *span)
            return False
        may_end_call = report.signal is Signal.DEMAND and not report.met and self.is_called(name)
        called_at = signals.last_changed(name, Signal.DEMAND) if may_end_call else -math.inf
        if report.signal is block.stop_signal and report.met and signals.ends_a_gap(report):
            self.heard_again[unit] = report.arrival
        if not signals.hear(report):
            return False
        self.review(name, instant := signals.instant(report))
        if may_end_call and not self.is_called(name):
            self._end_call(name, called_at, instant)
        return True

    def allow_for_start(self, unit: str, instant: float) -> None:
        """It may have started just then, unseen."""
        self._run_up(unit, instant, instant + self._block(self.home(unit)).settle)

    def review(self, name: str, instant: float) -> None:
        self.unreviewed.discard(name)
        self.reviewed.add(name)
        block, active = self._block(name), self._roster.active[name]
        for unit in block.units:
            self._review_unit(unit, instant)
        blank = self.why_blank(active)
        if blank is Blank.NONE and block.running_when and self.is_called(name):
            self.signals.bear_out(name, Signal.DEMAND)
        for slot in (self.layout.slots[name, unit] for unit in block.units):
            if blank not in (Blank.NONE, Blank.LEAVING):
                self.standby_from[slot] = np.inf
            elif self.standby_from[slot] == np.inf:
                self.standby_from[slot] = self.blanking.end[self.layout.units[active]]

    def review_the_rest(self, now: float) -> None:
        for block in list(self.unreviewed):
            self.review(block, now)

    def note_switch(
        self, name: str, old: str, began: float | None, now: float, *, awaited: bool
    ) -> None:
        """The roster has a new unit in service, which may have been running up since `began`.

        With no such time it was seen to start, and has had its run-up from then.
        """
        block, new = self._block(name), self._roster.active[name]
        was_unused = self._roster.unit(new).changed is None
        self.clocks.note_switch(name)
        self.review(name, now)
        if self._runs(name, new) is None and not self._roster.unit(new).running:
            self._start(new, now)  # so that a signal which never comes raises an alarm
            self.review(name, now)
        unit, number = self._roster.unit(new), self.layout.units[new]
        unit = replace(unit, duty_from=unit.age(now), awaited=awaited and not unit.running)
        self.clocks.store(new, unit)
        self.shared_from[self.layout.blocks[name]] = now + block.run_up
        if was_unused and self.hot[self.layout.slots[name, new]] and not self.blank[number]:
            self.blanking.forget(number)  # it has been working all along, as a backlog may show
        if began is not None:
            self._run_up(new, began, now + block.run_up)
        slot = self.layout.slots[name, old]
        self.standby_from[slot] = max(self.standby_from[slot], now + block.run_up)

    def take_as_running(self, block: str, name: str) -> None:
        """For a record that begins with the unit at work: a first sight is no start."""
        self.clocks.store(name, replace(self._roster.unit(name), counts_from=None))
        self.blanking.forget(self.layout.units[name])
        self.shared_from[self.layout.blocks[block]] = -np.inf

    def begin_life(self, name: str, now: float, new_at: float | None = None) -> None:
        """`new_at` is on the unit's own clock, for a life that began before now."""
        self._roster.renewed[name], unit = now, self._roster.unit(name)
        if new_at is None and (unit.running or unit.changed is not None):
            new_at = unit.clock(now)
        self.clocks.store(name, replace(unit, new_at=new_at, duty_from=0.0))

    def clear_fault(self, unit: str) -> None:
        for block in self.layout.blocks_of[unit]:
            self.signals.clear_fault(block, unit)
            self.unreviewed.add(block)

    def doubt_signals(self) -> None:
        """A change may be missed while there is no link."""
        self.signals.doubt()
        for signal in Signal.RUNNING, Signal.DEMAND:
            self.unreviewed.update(self.signals.blocks_with(signal))

    def doubt_signal(self, key: Key) -> None:
        self.signals.doubt_one(key)
        self.unreviewed.add(key[0])

    def _block(self, name: str) -> Block:
        return self.layout.plant.blocks[name]

    def _end_call(self, name: str, called_at: float, instant: float) -> None:
        block, active = self._block(name), self._roster.active[name]
        # Its running signal may lag behind the stop.
        self._run_up(active, instant - block.coast, instant + block.run_up)
        unit = self._roster.unit(active)
        never_ran = not unit.running and (unit.changed or -math.inf) < called_at
        if never_ran and not self.is_inhibited(name, instant):
            self.short_runs[active] = self.short_runs.get(active, 0) + 1

    def _runs(self, name: str, unit: str) -> bool | None:
        """None if the block has a signal that would tell, but has never heard it."""
        block, in_service = self._block(name), self._roster.active[name] == unit
        relay, signal = self._relays.state(name, unit), block.stop_signal
        has_tripped = block.running_when is None and self.signals.says(name, Signal.FAULT, unit)
        if relay is False or has_tripped:
            return False
        if in_service:
            return self.signals.says(name, signal, unit) if signal else True
        if block.has_one_per_unit(Signal.RUNNING):
            said = self.signals.says(name, Signal.RUNNING, unit)
            return bool(relay if said is None else said)
        return bool(relay) and (signal is not Signal.DEMAND or self.is_called(name) is not False)

    def _why_blank(self, unit: str) -> Blank:
        if not self._roster.unit(unit).running:
            return Blank.STOPPED
        block = self._block(name := self.home(unit))
        if block.inhibit_when and self.signals.says(name, Signal.INHIBIT):
            return Blank.INHIBITED
        if (signal := block.stop_signal) and not self.signals.is_current(name, signal, unit):
            return Blank.UNKNOWN
        is_reserve = unit != self._roster.active[name]
        if is_reserve and self.is_called(name) is False and self.is_in_hand(name, unit):
            return Blank.BY_HAND
        command = self._roster.open_commands.get(name)
        under_way = command and name not in self._roster.unknown and not command.reason.is_sudden
        return Blank.LEAVING if under_way and unit == self._roster.active[name] else Blank.NONE

    def _review_unit(self, name: str, instant: float) -> None:
        block, number = self._block(home := self.home(name)), self.layout.units[name]
        unit, runs = self._roster.unit(name), self._runs(home, name)
        instant = max(instant, -math.inf if unit.changed is None else unit.changed)
        if runs is True and not unit.running:
            self._start(name, instant)
        elif runs is False and unit.running:
            self._stop(name, instant)
        was, blank = Blank(self.blank[number]), self._why_blank(name)
        if blank is was:
            return
        self.blank[number] = blank
        if blank is not Blank.NONE:
            foreseen = blank in (Blank.LEAVING, Blank.UNKNOWN)
            self.blanking.open(number, instant - (0 if foreseen else block.coast), unit.idle)
        if was is Blank.INHIBITED:
            self._count_from(name, instant + block.run_up)
        elif was is Blank.UNKNOWN and name in self.seen_idle:
            self._count_from(name, instant + block.settle)
        self.seen_idle.discard(name)
        if blank is Blank.NONE:
            self.blanking.close(
                number, max(instant, self._roster.unit(name).counts_from or instant)
            )

    def _start(self, name: str, instant: float) -> None:
        block = self._block(home := self.home(name))
        self.clocks.store(name, self._roster.unit(name).started(instant))
        if self._roster.unit(name).new_at is None and self.clocks.first_age(name) is None:
            self.begin_life(name, instant)
        signalled = block.stop_signal and self.signals.says(home, block.stop_signal, name)
        self._count_from(name, instant + (block.settle if signalled else block.run_up))

    def _stop(self, name: str, instant: float) -> None:
        unit = self._roster.unit(name)
        settle = self._block(self.home(name)).settle
        if unit.changed is not None and instant - unit.changed < settle:
            self.short_runs[name] = self.short_runs.get(name, 0) + 1
        else:
            self.short_runs.pop(name, None)
        self.clocks.store(name, unit.stopped(instant))
        self._on_new_run(name)

    def _count_from(self, name: str, instant: float) -> None:
        unit = self._roster.unit(name)
        self.clocks.store(
            name, replace(unit, counts_from=max(instant, unit.counts_from or instant))
        )
        self._on_new_run(name)

    def _run_up(self, name: str, start: float, end: float) -> None:
        if not self._roster.unit(name).running:
            return
        self._count_from(name, end)
        if not self.blank[number := self.layout.units[name]]:
            end = max(end, self.blanking.end[number])
            self.blanking.open(number, start, self._roster.unit(name).idle)
            self.blanking.close(number, end)
