"""What the controller has to tell: switches, planned switches, and which alarms stand."""

from collections.abc import Iterator

import numpy as np

from survd.arrays import Bools
from survd.control.controller import Controller
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import Event, EventKind
from survd.control.state.unit import RETIRED
from survd.control.switching.holds import Hold
from survd.notify.advice import command
from survd.notify.alarm_rules import Alarm
from survd.notify.item import Item, Tone
from survd.plant.quantities import format_duration

_SWITCHES = EventKind.COMMAND, EventKind.SWITCHED, EventKind.ADOPTED, EventKind.SHADOW


def switches(controller: Controller, events: list[Event], plant_path: str) -> Iterator[Item]:
    for event in events:
        if event.kind in _SWITCHES and event.block in controller.plant.blocks:
            is_done = event.kind is EventKind.SWITCHED
            why = f" ({event.reason.in_words})" if is_done and event.reason else ""
            advice = _after_a_switch(controller, event, plant_path)
            yield Item(event.time, event.block, Tone.SWITCH, event.kind, event.text + why, advice)


def _after_a_switch(controller: Controller, event: Event, plant_path: str) -> str:
    if event.kind is EventKind.COMMAND:
        return "Nothing yet. Word follows when it is done, or if it is not."
    if event.kind is EventKind.SHADOW:
        return "This is shadow mode, so nothing was sent. Look at the unit."
    units = controller.plant.blocks[event.block].units
    spent = [unit for unit in units if controller.roster.unit(unit).state in RETIRED]
    steps = (f"Repair {u}. Then run: {command('repaired', plant_path, u)}" for u in spent)
    return " ; ".join(steps) or "Nothing. The old unit is a reserve."


def block_alarms(
    controller: Controller, snapshot: Snapshot, events: list[Event], earlier: dict[Alarm, str]
) -> tuple[dict[Alarm, str], dict[Alarm, str]]:
    """Those that stand, of the `earlier` and the new; and the new ones that do not."""
    where = _where_alarms_stand(controller, snapshot)
    standing = {alarm: text for alarm, text in earlier.items() if alarm.block in where[alarm.kind]}
    # No event repeats this one after a restart or a takeover.
    for block in controller.roster.unknown.keys() & controller.plant.blocks.keys():
        standing.setdefault(Alarm(block, EventKind.UNCONFIRMED), controller.roster.unknown[block])
    passing = {}
    for event in (event for event in events if event.alarm and event.block):
        if event.block in where[event.kind]:
            standing[Alarm(event.block, event.kind)] = event.text
        else:
            passing[Alarm(event.block, event.kind, event.text)] = event.text
    return standing, passing


def _where_alarms_stand(controller: Controller, snapshot: Snapshot) -> dict[str, set[str]]:
    layout, holds = controller.layout, controller.dispatcher.holds

    def blocks(channels: Bools) -> set[str]:
        return {layout.block_names[n] for n in np.flatnonzero(layout.any_per_block(channels))}

    # A start or a reload begins the wait for telemetry afresh, but only a reading ends the alarm.
    in_service = layout.channel_slot == snapshot.active_slots[layout.channel_block]
    unheard = in_service & snapshot.counting[layout.channel_block] & ~snapshot.channels.fresh
    return {
        **{kind: set(controller.alarms.blocks_with(kind)) for kind in EventKind},
        EventKind.UNCONFIRMED: set(controller.roster.unknown),
        EventKind.BUDGET: set(controller.roster.paused),
        EventKind.NO_RESERVE: {name for name, hold in holds.items() if hold is Hold.NO_RESERVE},
        EventKind.HELD: {name for name, hold in holds.items() if hold is not Hold.NO_RESERVE},
        EventKind.STALE: blocks(snapshot.overdue | unheard),
        EventKind.FROZEN: blocks(snapshot.frozen),
    }


def notices(
    controller: Controller, snapshot: Snapshot, ahead: float, given: dict[str, float]
) -> Iterator[Item]:
    """One for each unit whose switch comes within `ahead`.

    `given` has, by unit, when its switch was last that near. A forecast wavers, so the notice is
    given again only once the unit has left service, or its switch has been far off for as long.
    """
    now, due_in, plant = snapshot.time, snapshot.plan.switch_age - snapshot.age, controller.plant
    for number in np.flatnonzero(due_in <= ahead).tolist():
        block = controller.layout.block_names[number]
        unit = controller.roster.active[block]
        is_new = given.get(unit, -np.inf) < controller.roster.renewed.get(unit, -np.inf)
        is_new, given[unit] = is_new or now - given.get(unit, -np.inf) > ahead, now
        if is_new and due_in[number] > 0 and block not in controller.roster.open_commands:
            verb = "would be" if plant.mode == "shadow" else "is to be"
            reason = snapshot.plan.reason(number)
            text = (
                f"{unit} {verb} switched out in about {format_duration(float(due_in[number]))} "
                f"({reason.in_words})"
            )
            advice = f"See that a reserve is fit, and plan the repair of {unit}."
            yield Item(now, block, Tone.NOTICE, EventKind.ZONE, text, advice)
    for unit in [unit for unit, last in given.items() if now - last > ahead]:
        del given[unit]
