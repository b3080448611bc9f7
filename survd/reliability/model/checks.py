"""From the tables of a model file to a ModelFile, or to every fault in them."""

import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from survd.plant.errors import Fault, Key, PlantError, suggest
from survd.plant.fault_tree import gate_faults
from survd.plant.schema_errors import Hints, from_schema_error
from survd.reliability.distributions import constant_rate
from survd.reliability.model.schema import ElementTable, Markov, ModelFile, ModelGate

_FOR_STANDBY = {"needed", "dormancy", "switch_reliability", "start_reliability"}
_OF_REPAIR = {"mttr", "repair", "repair_time", "repair_rate", "replacement", "restock", "spares"}
_WAY_TO_REPAIR = (
    'repair belongs to a type, so write type = "t" here, and spares and replacement = "8h" '
    "under [types.t]"
)
_HINTS: Hints = {ElementTable: dict.fromkeys(_OF_REPAIR, _WAY_TO_REPAIR)}


def validate(tables: Mapping[str, Any], source: str) -> ModelFile:
    try:
        model = ModelFile.model_validate(tables)
    except ValidationError as invalid:
        faults = [from_schema_error(error, ModelFile, _HINTS) for error in invalid.errors()]
        raise PlantError(source, faults) from None
    if faults := list(_graph_faults(model, model.markov) if model.markov else _tree_faults(model)):
        raise PlantError(source, faults)
    return model


def _graph_faults(model: ModelFile, graph: Markov) -> Iterator[Fault]:
    for key in sorted(model.model_fields_set - {"name", "mission", "markov"}):
        yield Fault((key,), "belongs to a fault tree, but [markov] is a state graph; keep one")
    states = dict.fromkeys(graph.states)
    for key, names in (("initial", graph.initial), ("down", graph.down)):
        for name in names:
            if name not in states:
                problem = f"no transition has the state {name!r}; {suggest(name, states)}"
                yield Fault(("markov", key), problem)
    for number, transition in enumerate(graph.transitions):
        if transition.source == transition.to:
            problem = f"leads from {transition.to!r} to itself; correct or remove it"
            yield Fault(("markov", "transitions", number), problem)


def _tree_faults(model: ModelFile) -> Iterator[Fault]:
    if not model.elements:
        yield Fault(("elements",), "is missing; write [gates] and [elements], or [markov]")
        return
    if not model.gates and model.top is None and len(model.elements) > 1:
        yield Fault(("gates",), 'is missing; write top = { kind = "or", inputs = [...] } under it')
    yield from gate_faults(model.top, model.gates, model.elements, "element")
    for name, gate in model.gates.items():
        yield from _reserve_faults(("gates", name), gate, model)
    for name, element in model.elements.items():
        yield from _element_faults(("elements", name), element, model)
    for name, kind in model.types.items():
        if kind.max_spares is not None and kind.min_spares > kind.max_spares:
            yield Fault(("types", name, "min_spares"), "is above max_spares; correct one of them")
        if kind.spare_failure_rate == 0:
            yield Fault(("types", name, "spare_failure_rate"), "must be above 0")
        if kind.restock and not kind.restock.law():
            problem = 'must be longer than 0; for no wait at all, write spares = "unlimited"'
            yield Fault(("types", name, "restock"), problem)
    yield from _common_cause_faults(model)


def _common_cause_faults(model: ModelFile) -> Iterator[Fault]:
    groups: dict[str, str] = {}
    for name, group in model.common_causes.items():
        key = ("common_causes", name, "members")
        if len(group.members) < 2:
            yield Fault(key, "needs two elements or more")
        for member in group.members:
            if member not in model.elements:
                problem = f"there is no element {member!r}; {suggest(member, model.elements)}"
                yield Fault(key, problem)
            elif member in groups:
                yield Fault(key, f"{member!r} is already in {groups[member]!r}; list it once")
            groups[member] = name
        known = [member for member in group.members if member in model.elements]
        if odd := [
            n for n in known if not _fail_alike(model.elements[n], model.elements[known[0]])
        ]:
            problem = f"{odd[0]!r} does not fail as {known[0]!r} does, and beta is a share of "
            yield Fault(key, problem + "one rate; give them the same rate, life or probability")


def _fail_alike(first: ElementTable, second: ElementTable) -> bool:
    rates = [constant_rate(element.law()) for element in (first, second)]
    return (first.law() == second.law() or math.isclose(*rates)) and first.initial == second.initial


def _reserve_faults(key: Key, gate: ModelGate, model: ModelFile) -> Iterator[Fault]:
    size = len(gate.inputs)
    if gate.kind != "standby":
        for name in sorted(gate.model_fields_set & _FOR_STANDBY):
            yield Fault((*key, name), 'is only for kind = "standby"; remove it')
    elif not 1 <= gate.needed <= size:
        problem = f"is {gate.needed}, but the gate has {size} inputs; write 1 to {size}"
        yield Fault((*key, "needed"), problem)
    if gate.max_reserves is not None:
        if gate.kind == "or":
            yield Fault((*key, "max_reserves"), 'an "or" gate has no reserves; remove it')
        elif gate.inputs[-1] in model.gates:
            problem = "added reserves are copies of the last input, so that must be an element"
            yield Fault((*key, "max_reserves"), problem)


def _element_faults(key: Key, element: ElementTable, model: ModelFile) -> Iterator[Fault]:
    given = sorted(element.model_fields_set & {"failure_rate", "mtbf", "life", "probability"})
    if len(given) > 1:
        yield Fault(key, f"has {' and '.join(given)}; keep one")
    elif not element.model_fields_set - {"type", "test_interval", "replace_at"}:
        yield Fault(key, 'cannot fail; give it failure_rate = "1e-5/h", a life or a probability')
    elif given == ["probability"] and element.dead_on_arrival:
        yield Fault(key, "has probability and dead_on_arrival; keep one")
    if element.life and not element.life.law():
        yield Fault((*key, "life", "mean"), "must be longer than 0")
    for name in sorted(element.model_fields_set & {"test_interval", "replace_at"}):
        if element.initial:
            problem = "does not cover being failed from the start; give that chance to an element "
            yield Fault((*key, name), problem + "of its own, and this one a rate or a life")
    if element.type in model.types:
        if element.initial:
            problem = "can be failed from the start, and spares do not cover that; give that "
            yield Fault(key, problem + "chance to an element of its own, with no type")
    elif element.type and get_close_matches(element.type, model.types, cutoff=0.75):
        problem = (
            f"there is no [types.{element.type}]; add it, or {suggest(element.type, model.types)}"
        )
        yield Fault((*key, "type"), problem)
