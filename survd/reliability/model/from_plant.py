"""A plant as a design: each unit fails at the rate that its rated life implies."""

import math
from collections import defaultdict

from survd.errors import InputError
from survd.plant.fault_tree import plant_top
from survd.plant.schema import Plant
from survd.reliability.distributions import exponential
from survd.reliability.model.design import Design
from survd.reliability.model.schema import YEAR
from survd.reliability.system import Element
from survd.reliability.trees.indexed_tree import NamedGate


def design_of_plant(plant: Plant) -> Design:
    """Reserves are hot and nothing is repaired. A shared reserve goes to the first block, in file
    order, that needs it."""
    if unrated := [name for name, block in plant.blocks.items() if not block.rated_life]:
        raise InputError(
            f"failure rates come from rated_life, which {', '.join(map(repr, unrated[:20]))} "
            'lacks; add rated_life = "20000h" to the block or to [defaults]'
        )
    gates = {name: NamedGate(gate.inputs, gate.failures) for name, gate in plant.gates.items()}
    in_service = {block.units[0]: name for name, block in plant.blocks.items()}
    elements: dict[str, Element] = {}
    claims: dict[str, list[str]] = defaultdict(list)  # events in which an earlier block needs it
    for name, block in plant.blocks.items():
        rate = -math.log(block.rated_reliability) / (block.rated_life or math.inf)
        lost: list[str] = []
        for unit in (unit for unit in block.units if in_service.get(unit, name) == name):
            label = f"{unit} (unit)" if unit in plant.blocks or unit in plant.gates else unit
            elements.setdefault(unit, Element(label, exponential(rate)))
            gates[needed := f"{name}\0needs\0{unit}"] = NamedGate(list(lost), len(lost))
            gates[gone := f"{name}\0lacks\0{unit}"] = NamedGate([label, *claims[unit]], 1)
            claims[unit].append(needed)
            lost.append(gone)
        gates[name] = NamedGate(lost, len(lost))
    if not (top := plant_top(plant.top, plant.gates)):
        top = plant.name
        while top in gates or top in elements:
            top += " (plant)"
        gates[top] = NamedGate(list(plant.blocks), 1)
    return Design(plant.name, YEAR, [top], list(elements.values()), gates)
