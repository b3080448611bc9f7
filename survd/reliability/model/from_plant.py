"""A plant as a design: each unit fails at the rate that its rated life implies."""

from survd.errors import InputError
from survd.plant.fault_tree import plant_top
from survd.plant.schema import Plant
from survd.reliability.distributions import exponential
from survd.reliability.elements import Element
from survd.reliability.model.design import Design
from survd.reliability.model.schema import YEAR
from survd.reliability.model.shared_reserves import NamedStandby
from survd.reliability.trees.indexed_tree import NamedGate

_NOTE = (
    "of a plant, only units, standby, rated_life, rated_reliability and gates count: "
    "rates are constant, switching never fails, and nothing is repaired"
)


def design_of_plant(plant: Plant) -> Design:
    """Each block is a standby gate over its units, and nothing is repaired."""
    if unrated := [name for name, block in plant.blocks.items() if not block.rated_life]:
        raise InputError(
            f"failure rates come from rated_life, which {', '.join(map(repr, unrated[:20]))} "
            'lacks; add rated_life = "20000h" to the block or to [defaults]'
        )
    gates = {name: NamedGate(gate.inputs, gate.failures) for name, gate in plant.gates.items()}
    in_service = {block.units[0]: name for name, block in plant.blocks.items()}
    elements: dict[str, Element] = {}
    standbys = {}
    for name, block in plant.blocks.items():
        units = [unit for unit in block.units if in_service.get(unit, name) == name]
        for unit in units:
            label = f"{unit} (unit)" if unit in plant.blocks or unit in plant.gates else unit
            elements.setdefault(unit, Element(label, exponential(block.sudden_failure_rate)))
        inputs = [elements[unit].name for unit in units]
        gates[name] = NamedGate(inputs, len(inputs))
        standbys[name] = NamedStandby(inputs, dormancy=0.0 if block.standby == "idle" else 1.0)
    if not (top := plant_top(plant.top, plant.gates)):
        top = plant.name
        while top in gates or top in elements:
            top += " (plant)"
        gates[top] = NamedGate(list(plant.blocks), 1)
    return Design(plant.name, YEAR, [top], list(elements.values()), gates, standbys, notes=[_NOTE])
