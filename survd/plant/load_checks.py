"""Faults in `conditions` and `follows`, and in limits that are a share of the healthy level."""

from collections.abc import Iterator

from survd.plant.errors import Fault, Key, suggest
from survd.plant.parameter import Law
from survd.plant.schema import Block

_HIGHEST_POWER = 10


def load_faults(key: Key, block: Block) -> Iterator[Fault]:
    for name in block.conditions:
        if name not in block.parameters:
            fix = suggest(name, block.parameters)
            yield Fault((*key, "conditions"), f"the block has no parameter {name!r}; {fix}")
    for name, parameter in block.parameters.items():
        here = (*key, "parameters", name, "follows")
        if parameter.follows and name in block.conditions:
            yield Fault(here, f"{name!r} is itself a condition, and is not corrected; remove it")
            continue
        for condition, law in parameter.follows.items():
            if problem := _law_problem(block, condition, law):
                yield Fault((*here, condition), problem)


def load_warnings(key: Key, block: Block) -> Iterator[Fault]:
    if block.conditions and not block.corrected:
        yield Fault((*key, "conditions"), "names every parameter, so nothing is corrected")
    for name, parameter in block.parameters.items():
        if any(parameter.shares) and parameter.nominal is not None:
            problem = "is not used, as a limit is a share of the unit's own level"
            yield Fault((*key, "parameters", name, "nominal"), problem)


def _law_problem(block: Block, condition: str, law: Law) -> str | None:
    if condition not in block.conditions:
        return f"{condition!r} is not among the block's conditions; add it to them"
    if (law.power is None) == (law.slope is None):
        return "needs either a power or a slope, as in { power = 2 }"
    if law.power and abs(law.power) > _HIGHEST_POWER:
        return f"a power of {law.power:g} is beyond ±{_HIGHEST_POWER}; correct it"
    if law.power and (point := block.conditions[condition]) is not None and point <= 0:
        return f"a power needs {condition} above 0, and conditions has {point:g}; use a slope"
    return None
