"""Carry out an operator's action, or say why not."""

from collections.abc import Collection

from survd.control.controller import Controller
from survd.control.operators import actions
from survd.control.state.messages import WHOLE_PLANT, Event, EventKind, Reason
from survd.control.state.overrides import tune
from survd.control.state.roster import Pause
from survd.control.state.unit import RETIRED, UnitState
from survd.control.switching.switchover import Phase, Trigger
from survd.errors import InputError, RefusedError
from survd.plant.errors import suggest
from survd.plant.quantities import format_duration

_CAN_BE_FORCED = (UnitState.WORN, UnitState.STALE, UnitState.SUSPECT, *RETIRED)


def carry_out(controller: Controller, action: actions.Action, now: float) -> Event:
    """The event that records it, which also comes with the next evaluation."""
    event = _Handler(controller, action.reason, now).take(action)
    controller.event_queue.add(event)
    controller.catch_up(now)
    return event


class _Handler:
    def __init__(self, controller: Controller, note: str, now: float) -> None:
        self._controller, self._roster = controller, controller.roster
        self._switchovers, self._note, self._now = controller.switchovers, note, now
        self._because = f"; reason: {note}" if note else ""

    def take(self, action: actions.Action) -> Event:
        layout = self._controller.layout
        if (block := getattr(action, "block", None)) is not None:
            _require(block, layout.blocks, "the plant has no block")
        match action:
            case actions.Switch():
                return self._switch(action, Reason.MANUAL)
            case actions.Rotate():
                switch = actions.Switch.model_validate(
                    {"block": action.block, "from": action.source}
                )
                return self._switch(switch, Reason.ROTATION)
            case actions.Settle():
                return self._settle(action.block, action.unit)
            case actions.Pause():
                return self._pause(action.block or WHOLE_PLANT, action.seconds)
            case actions.Resume():
                return self._resume(action.block or WHOLE_PLANT)
            case actions.Repaired():
                return self._repaired(action.unit)
            case actions.Lockout():
                return self._lock_out(action.unit)
            case actions.Unlock():
                return self._unlock(action.unit)
            case actions.Tune():
                return self._tune(action)
        raise TypeError(action)

    def _switch(self, action: actions.Switch, reason: Reason) -> Event:
        controller, block = self._controller, action.block
        if controller.plant.mode == "shadow":
            raise RefusedError("the plant is in shadow mode, which sends no command")
        if not self._switchovers.allows(block, Trigger.OPEN):
            raise RefusedError(self._why_busy(block))
        if action.source not in (None, active := self._roster.active[block]):
            raise RefusedError(f"{active} is in service, not {action.source}; look again")
        reserves = controller.reserves(snapshot := controller.take_snapshot(self._now))
        states = reserves.states(block)
        if (target := action.to or reserves.choose(block, reason)) is None:
            listed = ", ".join(f"{unit} is {_words(state)}" for unit, state in states.items())
            raise RefusedError(f"{block} has no fit reserve: {listed}")
        _require(target, states, f"{block} has no unit")
        can_force = states[target] in _CAN_BE_FORCED
        if can_force and (bar := reserves.bar(block, target)):
            raise RefusedError(f"{target} is {_words(bar)}")
        if reason is Reason.ROTATION and controller.run_states.is_inhibited(block, self._now):
            raise RefusedError(f"{block} is inhibited; rotate once that has ended")
        if states[target] is not UnitState.READY and not (action.force and can_force):
            hint = "; force the switch to take it all the same" if can_force else ""
            raise RefusedError(f"{target} is {_words(states[target])}{hint}")
        return controller.dispatcher.command(block, target, reason, snapshot, self._because)

    def _settle(self, block: str, unit: str) -> Event:
        _require(unit, self._controller.plant.blocks[block].units, f"{block} has no unit")
        if (holder := self._holder(unit)) not in (None, block):
            raise RefusedError(f"{unit} is held by {holder}; settle that block first")
        is_sent = not self._switchovers.allows(block, Trigger.SETTLE)
        if is_sent and self._roster.open_commands[block].target != unit:
            raise RefusedError(f"{self._why_busy(block)}, and may yet be carried out")
        self._controller.forget_relays(block)  # an operator's word outranks what they last said
        if is_sent:
            self._switchovers.confirm(self._roster.open_commands[block], self._now)
        else:
            self._switchovers.settle(block, unit, self._now, spends=True)
        return self._record(block, EventKind.SETTLED, f"an operator says that {unit} is in service")

    def _pause(self, block: str, seconds: float | None) -> Event:
        self._roster.paused[block] = Pause(self._note, seconds and self._now + seconds)
        text = "automatic switching is paused"
        text += f" for {format_duration(seconds)}" if seconds else " until it is resumed"
        blocks = [block] if block else self._controller.plant.blocks
        if any(self._switchovers.phase(name) is Phase.SENT for name in blocks):
            text += ", but a switch that is under way will be finished"
        return self._record(block, EventKind.PAUSED, text)

    def _resume(self, block: str) -> Event:
        roster = self._roster
        if block and WHOLE_PLANT in roster.paused and block not in roster.paused:
            raise RefusedError("the whole plant is paused; resume it, with no block named")
        roster.paused.pop(block, None)
        roster.automatic_switches.pop(block, None)
        text = "automatic switching is resumed"
        if not block and (left := roster.paused.keys() & self._controller.plant.blocks.keys()):
            text += f", except in {', '.join(sorted(left))}, paused by name"
        elif roster.pause_of(block):
            text = "its own pause is lifted, but the whole plant is still paused"
        return self._record(block, EventKind.RESUMED, text)

    def _repaired(self, unit: str) -> Event:
        roster, block = self._roster, self._holder(unit)
        if block and self._switchovers.phase(block) is not Phase.IDLE:
            raise RefusedError(self._why_busy(block))
        self._controller.new_lives.repair(unit, self._now)
        if block and (age := roster.unit(unit).age(self._now)) > 0:
            text = (
                f"{unit} was seen to be renewed {format_duration(age)} ago, and keeps that age; "
                "say so again if it has been renewed since"
            )
        elif block:
            text = f"{unit} is as new, and stays in service at age 0"
        else:
            locked = ", once it is unlocked" if unit in roster.locked_out else ""
            text = f"{unit} is as new, and a reserve again{locked}"
        return self._record(self._home(unit), EventKind.REPAIRED, text)

    def _lock_out(self, unit: str) -> Event:
        block = self._holder(unit)
        self._roster.locked_out[unit] = self._note
        text = f"{unit} is locked out, and will not be switched in"
        if block and unit == self._roster.active[block]:
            text += "; it is in service now, and stays so until a switch"
        elif block and self._switchovers.allows(block, Trigger.EXPIRE):
            self._switchovers.expire(self._roster.open_commands[block], self._now)
            text += ", but a command to do so is already out; check the equipment"
        return self._record(self._home(unit), EventKind.LOCKED_OUT, text)

    def _unlock(self, unit: str) -> Event:
        home = self._home(unit)
        if self._roster.locked_out.pop(unit, None) is None:
            raise RefusedError(f"{unit} is not locked out")
        return self._record(home, EventKind.UNLOCKED, f"{unit} is no longer locked out")

    def _tune(self, action: actions.Tune) -> Event:
        controller, name = self._controller, action.block
        before = controller.plant.blocks[name]
        tune(self._roster, name, controller.written.blocks[name], action.d, action.kp)
        controller.configure(controller.written, controller.models)
        after = controller.plant.blocks[name]
        text = f"d = {after.d} and kp = {after.kp:g}, in place of {before.d} and {before.kp:g}"
        return self._record(name, EventKind.TUNED, text)

    def _holder(self, unit: str) -> str | None:
        blocks_of, blocks = self._controller.layout.blocks_of, self._controller.plant.blocks
        if unit in blocks and unit not in blocks_of:
            units = ", ".join(blocks[unit].units)
            raise InputError(f"{unit} is a block; name one of its units: {units}")
        _require(unit, blocks_of, "the plant has no unit")
        return self._roster.holder_among(blocks_of[unit], unit)

    def _home(self, unit: str) -> str:
        return self._holder(unit) or self._controller.layout.blocks_of[unit][0]

    def _why_busy(self, block: str) -> str:
        if self._switchovers.phase(block) is Phase.UNKNOWN:
            return f"the position of {block} is unknown; check it and run `survd settle` first"
        return f"a switch of {block} to {self._roster.open_commands[block].target} is under way"

    def _record(self, block: str, kind: EventKind, text: str) -> Event:
        return Event(self._now, block, kind, text + self._because, reason=Reason.MANUAL)


def _require(name: str, known: Collection[str], lack: str) -> None:
    if name not in known:
        raise InputError(f"{lack} {name!r}; {suggest(name, known)}")


def _words(state: UnitState) -> str:
    return "held by another block" if state is UnitState.TAKEN else state.replace("_", " ")
