"""What will happen next in a block, and why, for programs and in words."""

import math
from typing import TypedDict

import numpy as np

from survd.control.controller import Controller
from survd.control.messages import Command
from survd.control.snapshot import Snapshot
from survd.plant.quantities import format_duration


class Outlook(TypedDict):
    action: str
    text: str
    to: str | None
    reason: str | None
    due_in: float | None
    command: str | None


def _idle(action: str, text: str) -> Outlook:
    return Outlook(action=action, text=text, to=None, reason=None, due_in=None, command=None)


def outlook(controller: Controller, snapshot: Snapshot, name: str, reserve: str | None) -> Outlook:
    if command := controller.roster.open_commands.get(name):
        return _open_command(command, snapshot.time)
    block, index = controller.plant.blocks[name], controller.layout.blocks[name]
    if not block.has_limit:
        return _idle("none", "nothing: no parameter has a limit")
    channels = controller.layout.channels_of(name, controller.roster.active[name])
    parameters = np.array(list(block.parameters))
    silent = ", ".join(parameters[snapshot.overdue[channels]])
    unguarded = f"no telemetry for {silent}, so it is not being guarded" if silent else ""

    due_in = float(snapshot.plan.switch_age[index] - snapshot.age[index])
    if math.isnan(due_in):
        if unguarded:
            return _idle("stale", unguarded)
        if not snapshot.seats.judged[snapshot.active_seats[index]]:
            return _idle("waiting", "waiting for telemetry")
        return _idle("none", "no switch: no drift")

    reason = snapshot.plan.reason(index)
    when = "now" if snapshot.plan.due[index] else f"in {format_duration(due_in)}"
    verb = "would switch" if controller.plant.mode == "shadow" else "switch"
    act = f"{verb} to {reserve} {when}" if reserve else f"NO FIT RESERVE for the switch due {when}"
    notes = [f"{act}: {reason.in_words}"]
    if not np.isnan(tas := snapshot.forecast.channel_ta[channels]).all():
        notes.append(f"{parameters[np.nanargmin(tas)]} is drifting")
    return Outlook(
        action="switch" if reserve else "no_reserve",
        text="; ".join([*notes, unguarded] if unguarded else notes),
        to=reserve,
        reason=reason.value,
        due_in=due_in,
        command=None,
    )


def _open_command(command: Command, now: float) -> Outlook:
    if now < command.expires:
        action = "switching"
        text = f"switching to {command.target}: {command.reason.in_words}; not yet acknowledged"
    else:
        action = "unconfirmed"
        text = (
            f"POSITION UNKNOWN: the switch to {command.target} was never acknowledged; "
            f"check the equipment and acknowledge command {command.id}"
        )
    return Outlook(
        action=action,
        text=text,
        to=command.target,
        reason=command.reason.value,
        due_in=None,
        command=command.id,
    )
