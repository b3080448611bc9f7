"""Why a reserve is not fit, in words that say what to do."""

import numpy as np

from survd.control.running.run_states import RunStates
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.limits import Limits
from survd.control.state.roster import Roster
from survd.control.state.unit import UnitState
from survd.control.switching.reserves import Reserves

_TROUBLES = {
    UnitState.TAKEN: "another block holds it",
    UnitState.SUSPECT: "it stopped with no fault, and is spent if its successor proves itself",
    UnitState.SPENT: "it is spent; after its repair, run `survd repaired`",
    UnitState.REFUSED: "a switch to it failed; after its repair, run `survd repaired`",
    UnitState.FAULTED: "it reports a fault",
    UnitState.UNAVAILABLE: "it is not available to be commanded",
}


class UnitTroubles:
    def __init__(
        self,
        states: RunStates,
        roster: Roster,
        limits: Limits,
        snapshot: Snapshot,
        reserves: Reserves,
    ) -> None:
        self._states, self._layout, self._roster = states, states.layout, roster
        self._limits, self._snapshot, self._reserves = limits, snapshot, reserves

    def of(self, block: str) -> dict[str, str]:
        """By unit, for those that are neither in service nor fit."""
        states = self._reserves.states(block).items()
        return {unit: why for unit, state in states if (why := self._words(block, unit, state))}

    def lost_reserves(self) -> dict[str, str]:
        """By block, for those that were built with reserves and have none that is fit."""
        built = np.bincount(self._layout.slot_block) > 1
        lost = np.flatnonzero(built & (self._reserves.counts() == 0))
        return {
            name: "no reserve is fit. "
            + ". ".join(f"{unit}: {why}" for unit, why in self.of(name).items())
            for name in map(self._layout.block_names.__getitem__, lost)
        }

    def _words(self, block: str, unit: str, state: UnitState) -> str | None:
        slot = self._layout.slots[block, unit]
        if state is UnitState.LOCKED_OUT:
            note = self._roster.locked_out.get(unit)
            return f"it is locked out ({note})" if note else "it is locked out"
        if state is UnitState.CLAIMED and not self._reserves.is_fit(block, unit):
            return "it is being switched in, though it is not fit"
        if state is UnitState.STALE and unit in self._reserves.silent:
            return "its running_when signal has fallen silent"
        if state is UnitState.STALE and not self._snapshot.slots.stale[slot]:
            return "its available_when signal has never been heard"
        if state is UnitState.STALE:
            return "its readings have stopped" + self._if_idle(slot)
        if state is not UnitState.WORN:
            return _TROUBLES.get(state)
        channels, known = self._layout.channels_of(block, unit), self._snapshot.channels
        beyond = self._limits.is_beyond(known.mean[channels], channels)
        worst = channels[np.argmax(np.maximum(known.wear[channels], beyond))]
        reading = f"its {self._layout.channel_keys[worst][2]} is {known.mean[worst]:.4g}"
        looks_idle = known.mean[worst] < known.nominal[worst] and beyond.any()
        return reading + (self._if_idle(slot) if looks_idle else ", too near its limit")

    def _if_idle(self, slot: int) -> str:
        return '; if it stands idle, set standby = "idle"' if self._states.hot[slot] else ""
