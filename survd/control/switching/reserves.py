"""The state of every unit in every block, and so which reserves are fit."""

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.array_layout import Layout
from survd.control.state.roster import Roster, UnitState

_STATES = list(UnitState)
_CODES = {state: code for code, state in enumerate(_STATES)}


class Reserves:
    """Worked out afresh from a snapshot. Each statement below outranks those before it."""

    def __init__(self, layout: Layout, roster: Roster, snapshot: Snapshot) -> None:
        self._layout = layout
        self.codes = np.full(len(layout.slots), _CODES[UnitState.READY])
        self.codes[snapshot.slots.stale] = _CODES[UnitState.STALE]
        self.codes[snapshot.slots.worn] = _CODES[UnitState.WORN]
        for unit, state in roster.retired.items():
            self._mark(unit, state)
        for unit in roster.locked_out:
            self._mark(unit, UnitState.LOCKED_OUT)
        for block in roster.unknown.keys() - roster.open_commands.keys():
            # A switch that had been given up is reported done, so its target may be in service.
            if (last := roster.outcomes.get(block)) and (block, last.target) in layout.slots:
                self.claim(block, last.target)
        in_use = np.zeros(len(layout.blocks_of), dtype=bool)
        in_use[layout.slot_unit[snapshot.active_slots]] = True
        self.codes[in_use[layout.slot_unit]] = _CODES[UnitState.TAKEN]
        self.codes[snapshot.active_slots] = _CODES[UnitState.IN_SERVICE]
        for block, command in roster.open_commands.items():
            if block in layout.blocks:
                self.claim(block, command.target)

    def claim(self, block: str, unit: str) -> None:
        self._mark(unit, UnitState.TAKEN)
        self.codes[self._layout.slots[block, unit]] = _CODES[UnitState.CLAIMED]

    def states(self, block: str) -> dict[str, UnitState]:
        units, slots = self._layout.plant.blocks[block].units, self._layout.slots
        return {unit: _STATES[self.codes[slots[block, unit]]] for unit in units}

    def first_fit(self, block: str) -> str | None:
        return next(
            (u for u, state in self.states(block).items() if state is UnitState.READY), None
        )

    def counts(self) -> Ints:
        """Per block, the reserves that are fit."""
        return np.bincount(self._layout.slot_block, self._fit()).astype(np.int64)

    def together(self, chance: Floats) -> Floats:
        """Per block, the product of `chance` over the slot in service and each fit reserve."""
        counted = self._fit() | (self.codes == _CODES[UnitState.IN_SERVICE])
        product = np.ones(len(self._layout.blocks))
        np.multiply.at(product, self._layout.slot_block[counted], chance[counted])
        return product

    def _fit(self) -> Bools:
        return np.isin(self.codes, (_CODES[UnitState.READY], _CODES[UnitState.CLAIMED]))

    def _mark(self, unit: str, state: UnitState) -> None:
        for block in self._layout.blocks_of.get(unit, ()):
            self.codes[self._layout.slots[block, unit]] = _CODES[state]
