"""What happens to the demo's plant: its filter clogs, and strains the blocks downstream.

The valve wears too, so that another switch is in sight, but it lasts beyond the demo's end.
"""

from survd.plant.schema import Plant
from survd_sim.scenario import Block, Scenario, Sensor

_SAMPLES_PER_LIFE = 600
_NOISE = 0.05


def scenario_for(plant: Plant, filter_life: float, duration: float) -> Scenario:
    lives, blocks = {"filter": filter_life, "valve": 2.5 * duration}, {}
    for name, block in plant.blocks.items():
        sensors = {
            key: Sensor(nominal=p.nominal or 0, limit=p.high or p.low or 0, noise=_NOISE)
            for key, p in block.parameters.items()
        }
        blocks[name] = Block(
            units=block.units,
            feeds=block.feeds,
            sensors=sensors,
            life=lives.get(name, 150 * filter_life),
            reserve_life=150 * filter_life,
            damage=0.0 if name in lives else 0.24,
            switch_time=block.switch_time / 2,
        )
    return Scenario(
        name=plant.name, sample_period=filter_life / _SAMPLES_PER_LIFE, coupling=3.0, blocks=blocks
    )
