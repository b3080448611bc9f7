"""A plant as a design: each unit fails at the rate that its rated life implies."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from survd.errors import InputError
from survd.plant.fault_tree import plant_top
from survd.plant.schema import Block, Plant
from survd.reliability.distributions import exponential
from survd.reliability.elements import Element
from survd.reliability.model.design import Design
from survd.reliability.model.schema import YEAR
from survd.reliability.model.shared_reserves import NamedStandby
from survd.reliability.trees.indexed_tree import NamedGate
from survd.text.lists import first_few

_NOTE = (
    "of a plant, only units, standby, rated_life, rated_reliability and gates count: "
    "rates are constant, switching never fails, and nothing is repaired"
)


def design_of_plant(plant: Plant) -> Design:
    """Each block is a standby gate over its units, and nothing is repaired."""
    if unrated := [name for name, block in plant.blocks.items() if not block.rated_life]:
        raise InputError(
            f"failure rates come from rated_life, which {first_few(map(repr, unrated), 20)} "
            'lacks; add rated_life = "20000h" to the block or to [defaults]'
        )
    gates = {name: NamedGate(gate.inputs, gate.failures) for name, gate in plant.gates.items()}
    in_service = {block.units[0]: name for name, block in plant.blocks.items()}
    served: dict[str, dict[str, Block]] = defaultdict(dict)  # the blocks that can get each unit
    for name, block in plant.blocks.items():
        for unit in block.units:
            if in_service.get(unit, name) == name:
                served[unit][name] = block
    elements, standbys = {}, {}
    for unit, blocks in served.items():
        label = f"{unit} (unit)" if unit in plant.blocks or unit in plant.gates else unit
        rate = max(block.sudden_failure_rate for block in blocks.values())
        elements[unit] = Element(label, exponential(rate))
    for name, block in plant.blocks.items():
        inputs = [elements[unit].name for unit in block.units if name in served[unit]]
        gates[name] = NamedGate(inputs, len(inputs))
        standbys[name] = NamedStandby(inputs, dormancy=0.0 if block.standby == "idle" else 1.0)
    if not (top := plant_top(plant.top, plant.gates)):
        top = plant.name
        while top in gates or top in elements:
            top += " (plant)"
        gates[top] = NamedGate(list(plant.blocks), 1)
    warnings = [text for unit, blocks in served.items() for text in _disagreements(unit, blocks)]
    units = list(elements.values())
    return Design(plant.name, YEAR, [top], units, gates, standbys, warnings, notes=[_NOTE])


def _disagreements(reserve: str, blocks: Mapping[str, Block]) -> Iterator[str]:
    """A shared reserve is one element, so it takes the worst that its blocks say of it."""
    if len({block.sudden_failure_rate for block in blocks.values()}) > 1:
        worst = max(blocks, key=lambda name: blocks[name].sudden_failure_rate)
        yield f"the blocks that share {reserve!r} rate it differently; it fails as {worst!r} says"
    if len({block.standby for block in blocks.values()}) > 1:
        yield f"only some of the blocks that share {reserve!r} keep it idle, so it ages as if hot"
