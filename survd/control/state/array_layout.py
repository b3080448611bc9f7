"""Where everything in a plant sits in the controller's arrays.

A *slot* is a unit's place in a block; a shared reserve has a slot in each block that lists it.
A *channel* is one parameter of one slot.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.plant.connection_matrix import Links
from survd.plant.parameter import Parameter
from survd.plant.schema import Block, Plant
from survd.reliability.plant_risk import PlantRisk


class Layout:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.links = Links.of(plant)
        self.block_names = list(plant.blocks)
        self.blocks = {name: number for number, name in enumerate(plant.blocks)}
        self.slots: dict[tuple[str, str], int] = {}
        self.channels: dict[tuple[str, str, str], int] = {}
        for name, block in plant.blocks.items():
            for unit in block.units:
                self.slots[name, unit] = len(self.slots)
                for parameter in block.parameters:
                    self.channels[name, unit, parameter] = len(self.channels)
        self.slot_keys = list(self.slots)
        self.blocks_of: dict[str, list[str]] = {}
        for name, unit in self.slots:
            self.blocks_of.setdefault(unit, []).append(name)
        self.channel_keys = list(self.channels)
        self.slot_block = np.array([self.blocks[name] for name, _ in self.slots], dtype=np.int64)
        self.units = {unit: number for number, unit in enumerate(self.blocks_of)}
        self.unit_names = list(self.units)
        self.slot_unit = np.array([self.units[unit] for _, unit in self.slots], dtype=np.int64)
        self.channel_slot = np.array([self.slots[key[:2]] for key in self.channels], dtype=np.int64)
        self.channel_block = self.slot_block[self.channel_slot]
        self.channel_unit = self.slot_unit[self.channel_slot]
        self._first_channels = self.channel_slot.searchsorted(range(len(self.slots) + 1)).tolist()

    @cached_property
    def shared_sensors(self) -> Bools:
        """Per channel, whether its sensor is one of the position and not of the unit."""
        return self.per_channel(lambda parameter: parameter.follows_service) > 0

    @cached_property
    def structure(self) -> PlantRisk:
        """How the blocks' failures make the plant's: by its fault tree, else in series."""
        return PlantRisk(self.plant.blocks, self.plant.top, self.plant.gates)

    def channels_of(self, block: str, unit: str) -> Ints:
        slot = self.slots[block, unit]
        return np.arange(self._first_channels[slot], self._first_channels[slot + 1])

    def channels_of_unit(self, unit: str) -> Ints:
        return np.concatenate([self.channels_of(block, unit) for block in self.blocks_of[unit]])

    def any_per_block(self, flags: Bools) -> Bools:
        return np.bincount(self.channel_block, flags, minlength=len(self.blocks)) > 0

    def per_block(self, setting: Callable[[Block], float | None]) -> Floats:
        return np.array([setting(block) for block in self.plant.blocks.values()], dtype=float)

    def per_channel(self, setting: Callable[[Parameter], float | None]) -> Floats:
        blocks = self.plant.blocks
        parameters = (blocks[block].parameters[name] for block, _, name in self.channels)
        return np.array([setting(parameter) for parameter in parameters], dtype=float)

    def least_per_block(self, values: Floats) -> Floats:
        """The smallest known value among each block's channels."""
        least = np.full(len(self.blocks), np.nan)
        np.fmin.at(least, self.channel_block, values)
        return least
