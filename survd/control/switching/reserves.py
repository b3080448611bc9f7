"""The state of every unit in every block, and so which reserves are fit."""

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.running.run_states import RunStates
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import Reason
from survd.control.state.roster import Roster
from survd.control.state.unit import RETIRED, UnitState
from survd.plant.signals import Signal

_STATES = list(UnitState)
_CODES = {state: code for code, state in enumerate(_STATES)}


class Reserves:
    """Worked out afresh from a snapshot. Each statement below outranks those before it."""

    def __init__(self, states: RunStates, roster: Roster, snapshot: Snapshot) -> None:
        self._layout = layout = states.layout
        self._signals, self._roster = states.signals, roster
        self._active, self._ages = snapshot.active_slots, snapshot.unit_ages
        self.codes = np.full(len(layout.slots), _CODES[UnitState.READY])
        self.codes[snapshot.slots.worn] = _CODES[UnitState.WORN]
        self.codes[snapshot.slots.stale] = _CODES[UnitState.STALE]
        unheard = states.signals.unheard(Signal.AVAILABLE, snapshot.time)
        self.silent = [
            unit
            for unit in states.signals.saying(Signal.RUNNING, False)
            if states.signals.has_fallen_silent(
                states.home(unit), Signal.RUNNING, unit, snapshot.time
            )
        ]
        for state, units in (
            (UnitState.STALE, [*unheard, *self.silent]),
            (UnitState.UNAVAILABLE, states.signals.saying(Signal.AVAILABLE, False)),
            (UnitState.FAULTED, states.signals.saying(Signal.FAULT, True)),
        ):
            for unit in units:
                self._mark(unit, state)
        for unit, record in roster.units.items():
            if record.state in RETIRED:
                self._mark(unit, record.state)
        for trial in roster.trials.values():
            old = trial.fallback if trial.reason is Reason.TRIP else None
            if old and roster.unit(old).state is UnitState.SPENT:
                self._mark(old, UnitState.SUSPECT)
        for unit in roster.locked_out:
            self._mark(unit, UnitState.LOCKED_OUT)
        self._sound = self.codes == _CODES[UnitState.READY]
        for block in roster.unknown:
            for late in roster.given_up.get(block, ()):
                if late.done and (block, late.target) in layout.slots:
                    self.claim(block, late.target)
        in_use = np.zeros(len(layout.blocks_of), dtype=bool)
        in_use[layout.slot_unit[snapshot.active_slots]] = True
        self.codes[in_use[layout.slot_unit]] = _CODES[UnitState.TAKEN]
        self.codes[snapshot.active_slots] = _CODES[UnitState.IN_SERVICE]
        for block in roster.trials.keys() & layout.blocks.keys():
            if roster.unit(unit := roster.active[block]).state is UnitState.PROVING:
                self.codes[layout.slots[block, unit]] = _CODES[UnitState.PROVING]
        for block, command in roster.open_commands.items():
            if block in layout.blocks and command.target != roster.active[block]:
                self.claim(block, command.target)

    def claim(self, block: str, unit: str) -> None:
        self._mark(unit, UnitState.TAKEN)
        self.codes[self._layout.slots[block, unit]] = _CODES[UnitState.CLAIMED]

    def states(self, block: str) -> dict[str, UnitState]:
        units, slots = self._layout.plant.blocks[block].units, self._layout.slots
        return {unit: _STATES[self.codes[slots[block, unit]]] for unit in units}

    def those(self, block: str, state: UnitState) -> list[str]:
        return [unit for unit, found in self.states(block).items() if found is state]

    def choose(self, block: str, reason: Reason, besides: str | None = None) -> str | None:
        """The first fit reserve, or for a rotation the one with the least age."""
        fit = [unit for unit in self.those(block, UnitState.READY) if unit != besides]
        if reason is Reason.ROTATION:
            fit.sort(key=lambda unit: self._ages[self._layout.units[unit]])
        return next(iter(fit), None)

    def last_resort(self, block: str) -> str | None:
        """With the work already undone, a reserve that is only silent is better than none."""
        return next(iter(self.those(block, UnitState.STALE)), None)

    def bar(self, block: str, unit: str) -> UnitState | None:
        """What forbids any command to the unit, even a forced one."""
        roster, signals = self._roster, self._signals
        if (state := self.states(block)[unit]) in (UnitState.TAKEN, UnitState.CLAIMED):
            return state
        if unit in roster.locked_out:
            return UnitState.LOCKED_OUT
        for other in self._layout.blocks_of[unit]:
            if signals.says(other, Signal.FAULT, unit):
                return UnitState.FAULTED
            if signals.says(other, Signal.AVAILABLE, unit) is False:
                return UnitState.UNAVAILABLE
        return None

    def is_fit(self, block: str, unit: str) -> bool:
        return bool(self._sound[self._layout.slots[block, unit]])

    def counts(self) -> Ints:
        """Per block, the reserves that are fit."""
        return np.bincount(self._layout.slot_block, self._fit()).astype(np.int64)

    def together(self, chance: Floats) -> Floats:
        """Per block, the product of `chance` over the slot in service and each fit reserve."""
        counted = self._fit()
        counted[self._active] = True
        product = np.ones(len(self._layout.blocks))
        np.multiply.at(product, self._layout.slot_block[counted], chance[counted])
        return product

    def _fit(self) -> Bools:
        """A command to a unit that is not fit does not make it so."""
        free = (self.codes == _CODES[UnitState.READY]) | (self.codes == _CODES[UnitState.CLAIMED])
        fit: Bools = free & self._sound
        return fit

    def _mark(self, unit: str, state: UnitState) -> None:
        for block in self._layout.blocks_of.get(unit, ()):
            self.codes[self._layout.slots[block, unit]] = _CODES[state]
