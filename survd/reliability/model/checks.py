"""From the tables of a model file to a ModelFile, or to every fault in them."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from survd.plant.errors import Fault, Key, PlantError, suggest
from survd.plant.fault_tree import gate_faults
from survd.plant.schema_errors import from_schema_error
from survd.reliability.model.schema import ElementTable, Markov, ModelFile, ModelGate


def validate(tables: Mapping[str, Any], source: str) -> ModelFile:
    try:
        model = ModelFile.model_validate(tables)
    except ValidationError as invalid:
        faults = [from_schema_error(error, ModelFile) for error in invalid.errors()]
        raise PlantError(source, faults) from None
    if faults := list(_graph_faults(model, model.markov) if model.markov else _tree_faults(model)):
        raise PlantError(source, faults)
    return model


def find_warnings(model: ModelFile) -> Iterator[Fault]:
    used = {element.type for element in model.elements.values()}
    fed = {source for gate in model.gates.values() for source in gate.inputs} | {model.top}
    for name in sorted(kind for kind in used if kind and kind not in model.types):
        yield Fault(("types", name), "is not defined, so its elements have no spares")
    for name, kind in model.types.items():
        if name not in used:
            yield Fault(("types", name), "no element is of this type")
        elif kind.spares and not kind.replacement:
            yield Fault(("types", name), "has no replacement time, so replacement is instant")
    for name in model.elements:
        if model.gates and name not in fed:
            yield Fault(("elements", name), "feeds no gate")


def _graph_faults(model: ModelFile, graph: Markov) -> Iterator[Fault]:
    for key in sorted(model.model_fields_set & {"top", "gates", "elements", "types"}):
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


def _reserve_faults(key: Key, gate: ModelGate, model: ModelFile) -> Iterator[Fault]:
    if gate.kind != "standby":
        for name in sorted(gate.model_fields_set & {"needed", "dormancy", "switch_reliability"}):
            yield Fault((*key, name), 'is only for kind = "standby"; remove it')
    elif not 1 <= gate.needed <= (size := len(gate.inputs)):
        problem = f"is {gate.needed}, but the gate has {size} inputs; write 1 to {size}"
        yield Fault((*key, "needed"), problem)
    if gate.max_reserves is not None:
        if gate.kind == "or":
            yield Fault((*key, "max_reserves"), 'an "or" gate has no reserves; remove it')
        elif gate.inputs[-1] in model.gates:
            problem = "added reserves are copies of the last input, so that must be an element"
            yield Fault((*key, "max_reserves"), problem)


def _element_faults(key: Key, element: ElementTable, model: ModelFile) -> Iterator[Fault]:
    given = sorted(element.model_fields_set & {"failure_rate", "life", "probability"})
    if len(given) > 1:
        yield Fault(key, f"has {' and '.join(given)}; keep one")
    elif not element.model_fields_set - {"type"}:
        yield Fault(key, 'cannot fail; give it failure_rate = "1e-5/h", a life or a probability')
    elif given == ["probability"] and element.dead_on_arrival:
        yield Fault(key, "has probability and dead_on_arrival; keep one")
    if element.life and not element.life.law():
        yield Fault((*key, "life", "mean"), "must be longer than 0")
    if element.type in model.types:
        if element.initial:
            problem = "can be failed from the start, and spares do not cover that; give that "
            yield Fault(key, problem + "chance to an element of its own, with no type")
    elif element.type and get_close_matches(element.type, model.types, cutoff=0.75):
        problem = (
            f"there is no [types.{element.type}]; add it, or {suggest(element.type, model.types)}"
        )
        yield Fault((*key, "type"), problem)
