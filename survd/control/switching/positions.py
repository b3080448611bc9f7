"""What relays or running signals show: that another unit has taken over, or an odd position."""

import math

from survd.control.running.relay_reports import RelayReports
from survd.control.running.run_states import Blank, RunStates
from survd.control.state.roster import Roster
from survd.control.state.unit import UnitState
from survd.plant.signals import Signal

_TOGETHER = 2.0  # seconds within which two reports may come in either order


class Positions:
    def __init__(self, states: RunStates, roster: Roster, relays: RelayReports) -> None:
        self._states, self._layout, self._roster = states, states.layout, roster
        self._signals, self._relays = states.signals, relays
        self._unusual: list[str] = []  # the only blocks that need a look
        self.odd_since: dict[str, float] = {}
        self.changing: set[str] = set()  # the blocks in which another unit seems to take over
        self.failed: set[str] = set()  # those whose unit in service has tripped or is past a limit

    def adoptions(self, now: float, *, can_ask: bool) -> dict[str, str]:
        """By block, the unit that has taken over for certain."""
        found = {n: unit for n in self._find_unusual() if (unit := self.successor(n, now))}
        self.changing = set(found)
        adopted: dict[str, str] = {}
        for name in sorted(found, key=self._stopped_at, reverse=True):
            rivals = self._layout.blocks_of[unit := found[name]]
            last = max((b for b in rivals if found.get(b) == unit), key=self._stopped_at)
            if name == last and self._is_certain(name, unit, now, can_ask):
                adopted[name] = unit
        return adopted

    def reserve_is_on(self, name: str) -> bool:
        """Unless it is meant to be: one that assists, or a hot reserve."""
        block = self._layout.plant.blocks[name]
        matters = bool(block.relays) or block.standby == "idle"
        return (
            block.shows_which_unit_runs
            and matters
            and not block.assist
            and bool(self._others(name))
        )

    def faults(self, now: float) -> dict[str, str]:
        """A change at the panel passes through odd positions, so each gets time to pass."""
        odd = {name: fault for name in self._find_unusual() if (fault := self._oddity(name))}
        self.odd_since = {name: self.odd_since.get(name, now) for name in odd}
        blocks = self._layout.plant.blocks
        return {
            name: fault
            for name, fault in odd.items()
            if now - self.odd_since[name] >= blocks[name].command_lifetime
        }

    def _find_unusual(self) -> list[str]:
        blocks, blocks_of = self._layout.plant.blocks, self._layout.blocks_of
        if reviewed := self._states.reviewed:
            sharing = {
                b for name in reviewed for unit in blocks[name].units for b in blocks_of[unit]
            }
            self._unusual = [
                name
                for name in sorted({*self._unusual, *sharing})
                if blocks[name].shows_which_unit_runs
                and (
                    self._others(name)
                    or self._relays.state(name, self._roster.active[name]) is False
                )
            ]
            reviewed.clear()
        return self._unusual

    def _is_on(self, name: str, unit: str) -> bool | None:
        if (relay := self._relays.state(name, unit)) is not None:
            return relay
        if not self._layout.plant.blocks[name].has_one_per_unit(Signal.RUNNING):
            return None
        said = self._signals.says(name, Signal.RUNNING, unit)
        return None if said and not self._signals.is_current(name, Signal.RUNNING, unit) else said

    def _others(self, name: str) -> list[str]:
        """The reserves that are on, but for those that work for another block."""
        blocks, blocks_of = self._layout.plant.blocks, self._layout.blocks_of
        return [
            unit
            for unit in blocks[name].units
            if unit != self._roster.active[name]
            and self._is_on(name, unit)
            and self._roster.holder_among(blocks_of[unit], unit) in (None, name)
            and not any(blocks[other].assist for other in blocks_of[unit] if other != name)
        ]

    def _changed_at(self, unit: str) -> float:
        changed = self._roster.unit(unit).changed
        return -math.inf if changed is None else changed

    def _stopped_at(self, name: str) -> float:
        return self._changed_at(self._roster.active[name])

    def successor(self, name: str, now: float) -> str | None:
        """The unit that seems to have taken over."""
        block, others, roster = self._layout.plant.blocks[name], self._others(name), self._roster
        if not others or (len(others) > 1 and not block.assist):
            return None
        unit, active = others[0], roster.active[name]
        if self._states.why_blank(unit) is Blank.BY_HAND:
            return None
        if any(
            self._is_on(name, held) is not False for held in roster.held_by(name) if held != unit
        ):
            return None
        # One that assists or is run by hand may be stopped again, unless it is made the lead.
        is_stopgap = block.assist or self._states.is_in_hand(name, unit)
        has_failed = name in self.failed or self._states.has_fault(name, active)
        if is_stopgap and has_failed and self._can_command(unit):
            return None
        if not block.relays and self._runs_on_from_switch(name, unit, now):
            return None
        return unit if not self._rivals(name, unit) or self._is_for(name, unit) else None

    def _runs_on_from_switch(self, name: str, unit: str, now: float) -> bool:
        """Whether it has not stopped since survd's own last switch, and nobody has undone that."""
        roster, block = self._roster, self._layout.plant.blocks[name]
        switched = roster.last_switch.get(name, -math.inf)
        active = roster.active[name]
        no_fault = self._signals.says(name, Signal.FAULT, active) is False
        stood_down = no_fault and not self._states.is_in_hand(name, active)
        undone = stood_down and self._stopped_at(name) > switched
        lately = name in roster.trials or now < switched + block.command_lifetime
        return lately and self._changed_at(unit) <= switched and not undone

    def _can_command(self, unit: str) -> bool:
        is_ready = self._roster.unit(unit).state is UnitState.READY
        return (
            self._layout.plant.mode == "auto" and is_ready and unit not in self._roster.locked_out
        )

    def _rivals(self, name: str, unit: str) -> list[str]:
        return [other for other in self._layout.blocks_of[unit] if other != name]

    def _is_for(self, name: str, unit: str) -> bool:
        """Whether a shared reserve may have been started for this block, and not for another."""
        block = self._layout.plant.blocks[name]
        if (called := self._states.is_called(name)) is not None:
            return called
        if not block.has_one_per_unit(Signal.RUNNING) and self._signals.says(name, Signal.RUNNING):
            return True
        rival_runs = any(
            self._roster.unit(self._roster.active[other]).running
            for other in self._rivals(name, unit)
        )
        meant_to_stop = block.running_when is not None and rival_runs
        longest = _TOGETHER if meant_to_stop else block.command_lifetime
        return self._changed_at(unit) - self._stopped_at(name) <= longest

    def _is_certain(self, name: str, unit: str, now: float, can_ask: bool) -> bool:
        block, active = self._layout.plant.blocks[name], self._roster.active[name]
        for each in (active, unit) if can_ask and block.relays else ():
            if block.relays[each].query_topic and (name, each) in self._relays.unverified:
                return False
        started, stopped = self._changed_at(unit), self._stopped_at(name)
        if self._rivals(name, unit) and started >= stopped:
            # The other block's unit may be about to stop.
            return now - started >= max(block.switch_time, _TOGETHER)
        if not block.relays and started < stopped:
            # The whole block may be stopping, with one signal a little ahead of the other.
            return now - stopped >= max(block.coast, _TOGETHER)
        return True

    def _oddity(self, name: str) -> str | None:
        block, active = self._layout.plant.blocks[name], self._roster.active[name]
        if name in self._roster.open_commands or name in self._roster.unknown:
            return None
        is_off, others = self._is_on(name, active) is False, ", ".join(self._others(name))
        if others and (is_off or self.reserve_is_on(name)):
            what = f"the relay of {others} is on" if block.relays else f"{others} is running"
            return f"{what}, though {active} is in service"
        # Equipment that is known to be stopped is meant to be off.
        says = self._signals.says
        at_rest = False in (says(name, Signal.RUNNING, active), says(name, Signal.DEMAND))
        if is_off and block.relays and not at_rest:
            return f"the relay of {active} is off, and no other is on"
        return None
