"""What keeps a switch that is due from being made."""

from enum import StrEnum

import numpy as np

from survd.control.sensing.snapshot import Snapshot
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Reason
from survd.control.state.roster import Roster
from survd.method.zones import Zone

_DWELL_IN_SWITCHES = 10


class Hold(StrEnum):
    NO_RESERVE = "no_reserve"
    PAUSED = "paused"
    NOT_CALLED = "not_called"
    IN_HAND = "in_hand"
    RESERVE_ON = "reserve_on"
    DWELL = "dwell"
    UNABLE = "unable"

    @property
    def in_words(self) -> str:
        return {
            Hold.NO_RESERVE: "no reserve is fit",
            Hold.PAUSED: "automatic switching is paused",
            Hold.NOT_CALLED: "the block is not known to be called to run",
            Hold.IN_HAND: "it is not available to be commanded",
            Hold.RESERVE_ON: "a reserve is already on",
            Hold.DWELL: "the dwell time since the last switch has not passed",
            Hold.UNABLE: "survd cannot send commands now",
        }[self]


class HoldRules:
    def __init__(self, layout: Layout, roster: Roster) -> None:
        self._layout, self._roster = layout, roster
        self._was_healthy = np.zeros(len(layout.blocks), dtype=bool)

    def reset(self, block: str) -> None:
        self._was_healthy[self._layout.blocks[block]] = False

    def note(self, snapshot: Snapshot) -> None:
        slots, active = snapshot.slots, snapshot.active_slots
        self._was_healthy |= (
            snapshot.settled & slots.judged[active] & (slots.w[active] != Zone.FAILED)
        )

    def dwell_ends(self, name: str) -> float:
        block, tick = self._layout.plant.blocks[name], self._layout.plant.tick
        usual = _DWELL_IN_SWITCHES * max(block.switch_time, tick)
        dwell = usual if block.dwell is None else block.dwell
        return self._roster.last_switch.get(name, -np.inf) + dwell

    def within_dwell(self, block: str, reason: Reason, snapshot: Snapshot) -> bool:
        if snapshot.time >= self.dwell_ends(block) or reason is Reason.TRIP:
            return False
        return not (reason is Reason.FAILURE and self._failure_is_confirmed(block, snapshot))

    def over_budget(self, name: str, now: float) -> bool:
        block, switches = self._layout.plant.blocks[name], self._roster.automatic_switches
        recent = tuple(t for t in switches.get(name, ()) if t > now - block.budget_period)
        if name in switches:
            switches[name] = recent
        return len(recent) >= block.switch_budget

    def _failure_is_confirmed(self, block: str, snapshot: Snapshot) -> bool:
        """Not if the only evidence is a shared sensor that the last switch never brought back."""
        channels = self._layout.channels_of(block, self._roster.active[block])
        beyond = (snapshot.channels.failed | snapshot.channels.sample_beyond_b)[channels]
        own_sensor = (beyond & ~self._layout.shared_sensors[channels]).any()
        number = self._layout.blocks[block]
        return bool(own_sensor or self._was_healthy[number] or snapshot.stopped[number])
