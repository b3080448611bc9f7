"""What the controller has to tell: switches, and notice of planned ones."""

from collections.abc import Iterator

import numpy as np

from survd.control.controller import Controller
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import Event, EventKind
from survd.notify.item import Item, Tone
from survd.plant.quantities import format_duration

_SWITCHES = EventKind.COMMAND, EventKind.SWITCHED, EventKind.ADOPTED, EventKind.SHADOW


def switches(events: list[Event]) -> Iterator[Item]:
    for event in (event for event in events if event.kind in _SWITCHES):
        is_done = event.kind is EventKind.SWITCHED
        why = f" ({event.reason.in_words})" if is_done and event.reason else ""
        yield Item(event.time, event.block, Tone.SWITCH, event.kind, event.text + why)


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
            left = format_duration(float(due_in[number]))
            text = f"{unit} is wearing, and {verb} switched out in about {left} of running"
            advice = f"See that a reserve is fit, and plan the repair of {unit}."
            yield Item(now, block, Tone.NOTICE, EventKind.ZONE, text, advice)
    for unit in [unit for unit, last in given.items() if now - last > ahead]:
        del given[unit]
