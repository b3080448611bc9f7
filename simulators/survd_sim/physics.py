"""Wear, breakage and sensors. Seeded, and with no clock or network."""

import math
import random
from dataclasses import dataclass

from survd_sim.scenario import Block, Scenario, Sensor

FEEDBACK = 3.0  # accelerating wear: d(damage)/dt grows by e³ from new to failed
_WANDER = 0.15  # random walk: standard deviation of the damage after one life
_BROKEN = 1.5
_TROUBLE_FROM = 0.3  # the damage at which a unit starts to strain those that it feeds

Readings = dict[str, dict[str, float]]  # unit → sensor → value


@dataclass
class _Unit:
    name: str
    life: float
    damage: float
    chance: random.Random  # its own stream, so one block's switch does not change another's luck
    failed: bool = False


class World:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.scenario, self._seed = scenario, seed
        self.time = 0.0
        self.failures = 0
        self.switches = 0
        self._in_service = {
            name: self._new_unit(block, block.units[0], block.life, block.damage)
            for name, block in scenario.blocks.items()
        }
        self._used = {unit.name for unit in self._in_service.values()}

    def active(self, block: str) -> str:
        return self._in_service[block].name

    def damage(self, block: str) -> float:
        return self._in_service[block].damage

    def switch(self, block: str, unit: str) -> bool:
        """Put `unit` in service. False if it is not an unused unit of this block."""
        if unit == self.active(block):
            return True
        spec = self.scenario.blocks[block]
        if unit not in spec.units or unit in self._used:
            return False
        self._in_service[block] = self._new_unit(spec, unit, spec.reserve_life or spec.life, 0.0)
        self._used.add(unit)
        self.switches += 1
        return True

    def switch_time(self, block: str) -> float | None:
        return self.scenario.blocks[block].switch_time if block in self.scenario.blocks else None

    def next_time(self) -> float | None:
        return self.time + self.scenario.sample_period

    def step(self) -> Readings:
        """Advance one sample period, and read the sensors of the units in service."""
        period, blocks = self.scenario.sample_period, self.scenario.blocks
        trouble = dict.fromkeys(blocks, 0.0)
        for name, block in blocks.items():
            own = (min(self.damage(name), 1) - _TROUBLE_FROM) / (1 - _TROUBLE_FROM)
            for fed in block.feeds:
                trouble[fed] = max(trouble[fed], own)
        self.time += period
        readings = {}
        for name, block in blocks.items():
            unit = self._in_service[name]
            self._wear(unit, block, period * (1 + self.scenario.coupling * trouble[name]))
            if self._breaks(unit, block):
                unit.damage = _BROKEN
            if unit.damage >= 1 and not unit.failed:
                unit.failed = True
                self.failures += 1
            readings[unit.name] = {key: self._read(unit, s) for key, s in block.sensors.items()}
        return readings

    def _new_unit(self, block: Block, name: str, life: float | None, damage: float) -> _Unit:
        chance = random.Random(f"{self._seed}/{name}")
        return _Unit(
            name, (life or math.inf) * chance.lognormvariate(0, block.life_spread), damage, chance
        )

    @staticmethod
    def _wear(unit: _Unit, block: Block, strained_time: float) -> None:
        used = strained_time / unit.life
        if block.wear == "accelerating":
            # Damage feeds on itself, as a crack does: d(damage) = k·(damage + seed)·d(life used).
            seed = 1 / math.expm1(FEEDBACK)
            unit.damage += (unit.damage + seed) * math.expm1(FEEDBACK * min(used, 2))
        elif block.wear == "random_walk":
            unit.damage += unit.chance.gauss(used, _WANDER * math.sqrt(used))
        else:
            unit.damage += used
        unit.damage = min(unit.damage, _BROKEN)

    def _breaks(self, unit: _Unit, block: Block) -> bool:
        period = self.scenario.sample_period
        by_chance = unit.chance.random() < -math.expm1(
            -period / (block.mean_time_to_break or math.inf)
        )
        return by_chance or self.time - period < (block.breaks_at or math.inf) <= self.time

    def _read(self, unit: _Unit, sensor: Sensor) -> float:
        level = unit.chance.gauss(unit.damage, sensor.noise)
        level += sensor.cycle * math.sin(math.tau * self.time / sensor.cycle_period)
        if unit.chance.random() < sensor.spike_chance:
            level += unit.chance.choice((-1, 1)) * sensor.spike_size
        return sensor.nominal + level * (sensor.limit - sensor.nominal)
