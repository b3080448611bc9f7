"""What will happen next in a block, and why, for programs and in words."""

import math
from itertools import compress
from typing import TypedDict

from survd.control.controller import Controller
from survd.control.sensing.learned_forecast import ModelStatus
from survd.control.sensing.obstacles import Obstacle
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import EventKind
from survd.control.state.roster import Stage
from survd.plant.quantities import format_duration

_TOLD_AS_NOTES = (EventKind.TRIP, EventKind.POSITION, EventKind.UNGUARDED)


class NextAction(TypedDict):
    action: str
    text: str
    to: str | None
    reason: str | None
    due_in: float | None
    command: str | None


def next_action(
    controller: Controller, snapshot: Snapshot, name: str, reserve: str | None
) -> NextAction:
    if under_way := _switchover(controller, name):
        return under_way
    block, index = controller.plant.blocks[name], controller.layout.blocks[name]
    alarms, reason = controller.alarms.of(name), controller.dispatcher.due.get(name)
    if text := alarms.get(EventKind.INHIBITED):
        return _idle("inhibited", f"INHIBITED: {text}")
    if not reason and not block.has_limit and name not in controller.models:
        return _idle("none", "nothing: no parameter has a limit")
    notes = _sensor_faults(controller, snapshot, name)
    if snapshot.stopped[index] and not reason:
        doubts = [alarms[kind] for kind in _TOLD_AS_NOTES if kind in alarms]
        return _idle("stopped", "; ".join(doubts) or "stopped, so neither ageing nor failing")

    due_in = 0.0 if reason else float(snapshot.plan.switch_age[index] - snapshot.age[index])
    pause = controller.roster.pause_of(name)
    paused = ["PAUSED" + (f" ({pause.note})" if pause.note else "")] if pause else []
    if math.isnan(due_in):
        if notes or paused:
            return _idle("stale" if notes else "paused", "; ".join(paused + notes))
        if note := snapshot.forecast.origin(index)["note"]:
            unfamiliar = snapshot.forecast.model_status[index] == ModelStatus.UNFAMILIAR
            if unfamiliar or not block.has_limit:
                return _idle("none" if unfamiliar else "waiting", f"no forecast: {note}")
        if not snapshot.counting[index]:
            return _idle("waiting", "waiting for readings that count")
        if block.has_limit and not snapshot.slots.judged[snapshot.active_slots[index]]:
            return _idle("waiting", "waiting for telemetry")
        return _idle("none", "no switch: no drift")

    when = "now" if reason else f"in {format_duration(due_in)}"
    reason, hold = reason or snapshot.plan.reason(index), controller.dispatcher.holds.get(name)
    if not reserve:
        action, act = "no_reserve", f"NO FIT RESERVE for the switch due {when}"
    elif pause:
        action, act = "paused", f"no switch to {reserve}, though due {when}"
    elif hold:
        action, act = "held", f"HELD, as {hold.in_words}; a switch to {reserve} is due"
    else:
        verb = "would switch" if controller.plant.mode == "shadow" else "switch"
        action, act = "switch", f"{verb} to {reserve} {when}"
    channels = controller.layout.channels_of(name, controller.roster.active[name])
    tas = zip(block.parameters, snapshot.forecast.drifts.ta[channels].tolist(), strict=True)
    if drifting := {parameter: ta for parameter, ta in tas if not math.isnan(ta)}:
        notes.insert(0, f"{min(drifting, key=drifting.__getitem__)} is drifting")
    if note := snapshot.forecast.origin(index)["note"]:
        notes.append(f"by the trend, as {note}")
    text = "; ".join([*paused, f"{act}: {reason.in_words}", *notes])
    return NextAction(
        action=action, text=text, to=reserve, reason=reason.value, due_in=due_in, command=None
    )


def _idle(action: str, text: str) -> NextAction:
    return NextAction(action=action, text=text, to=None, reason=None, due_in=None, command=None)


def _switchover(controller: Controller, name: str) -> NextAction | None:
    command, found = controller.roster.open_commands.get(name), None
    if why := controller.roster.unknown.get(name):
        text = f"POSITION UNKNOWN: {why}; check the equipment and run `survd settle`"
        found = _idle("unconfirmed", text)
    elif command:
        text = f"switching to {command.target}: {command.reason.in_words}; not yet confirmed"
        found = _idle("switching", text)
    trial = controller.roster.trials.get(name)
    if trial and trial.stage in (Stage.BESIDE, Stage.ALONE) and not why:
        text = f"switching to {trial.unit}: {trial.reason.in_words}; it has yet to prove itself"
        found = _idle("switching", text)
        found.update({"to": trial.unit, "reason": trial.reason.value})
    if found and command:
        found.update({"to": command.target, "reason": command.reason.value, "command": command.id})
    return found


def _sensor_faults(controller: Controller, snapshot: Snapshot, name: str) -> list[str]:
    channels = controller.layout.channels_of(name, controller.roster.active[name])
    parameters = controller.plant.blocks[name].parameters
    faults = (("no telemetry for", snapshot.overdue), ("a frozen reading of", snapshot.frozen))
    notes = [
        f"{fault} {names}, so it is not being guarded"
        for fault, flags in faults
        if (names := ", ".join(compress(parameters, flags[channels].tolist())))
    ]
    for channel, parameter in zip(channels.tolist(), parameters, strict=True):
        if snapshot.obstacle[channel] and not snapshot.unguarded[channel]:
            notes.append(str(Obstacle(snapshot.obstacle[channel]).words(parameter)))
            break
    alarms = controller.alarms.of(name)
    return notes + [alarms[kind] for kind in _TOLD_AS_NOTES if kind in alarms]
