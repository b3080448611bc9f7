"""What a model file says to no effect. No input is ignored without a word."""

import math
from collections.abc import Iterator

from survd.plant.errors import Fault
from survd.reliability.model.schema import ModelFile, TypeTable

_FOR_RESERVES = {"dormancy", "switch_reliability", "start_reliability"}
_FOR_SPARES = {"replacement", "spare_failure_rate"}
_FOR_UPKEEP = {"test_interval", "replace_at"}


def find_warnings(model: ModelFile) -> Iterator[Fault]:
    """Likely mistakes, whatever the stocks."""
    used = {element.type for element in model.elements.values()}
    fed = {source for gate in model.gates.values() for source in gate.inputs} | {model.top}
    for name in sorted(kind for kind in used if kind and kind not in model.types):
        yield Fault(("types", name), "is not defined, so its elements have no spares")
    for name, kind in model.types.items():
        if name not in used:
            yield Fault(("types", name), "no element is of this type")
        elif kind.spares and not kind.replacement:
            yield Fault(("types", name), "has no replacement time, so replacement is instant")
        if kind.restock and math.isinf(kind.spares):
            yield Fault(("types", name, "restock"), "has no effect on an unlimited stock")
    for name, element in model.elements.items():
        if model.gates and name not in fed:
            yield Fault(("elements", name), "feeds no gate")
        spares_differ = model.types.get(element.type or "", TypeTable()).spare_failure_rate
        if element.replace_at and not (spares_differ or element.gains_by_renewal):
            problem = "gains nothing, because the failure rate is constant"
            yield Fault(("elements", name, "replace_at"), problem)
    for name, gate in model.gates.items():
        for key in () if gate.reserves or gate.max_reserves else sorted(_FOR_RESERVES):
            if key in gate.model_fields_set:
                yield Fault(("gates", name, key), "has no effect, because every input is needed")
        if "reserve_cost" in gate.model_fields_set and gate.max_reserves is None:
            yield Fault(("gates", name, "reserve_cost"), "has no effect without max_reserves")
    yield from _unlike_ages(model)


def _unlike_ages(model: ModelFile) -> Iterator[Fault]:
    for name, group in model.common_causes.items():
        members = [model.elements[member] for member in group.members if member in model.elements]
        if len({(m.type, m.replace_at) for m in members if m.wears}) > 1:
            problem = (
                "differ in type or replace_at, and so in age, but the cause's rate follows the age "
                "of just one: the first that is always in use"
            )
            yield Fault(("common_causes", name, "members"), problem)


def find_notes(model: ModelFile) -> Iterator[str]:
    """What an empty stock leaves unused. That is no mistake in a model whose stock is sought."""
    for name in dict.fromkeys(element.type for element in model.elements.values() if element.type):
        kind = model.types.get(name)
        if not (kind and kind.is_supplied):
            keys = kind.model_fields_set & _FOR_SPARES if kind else set()
            for element in model.elements.values():
                keys |= element.model_fields_set & _FOR_UPKEEP if element.type == name else set()
            if keys:
                unused = ", ".join(sorted(keys))
                yield f"type {name!r} has no spares and no restock, so nothing uses {unused}"
