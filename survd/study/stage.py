"""Arrange recorded lives as a plant that one controller can run in shadow mode."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from survd.plant.model import Block, Plant
from survd.study.lives import Life


class Role(NamedTuple):
    """Where a life is played: a block and a unit of the staged plant."""

    block: str
    unit: str
    life: Life  # on the staged plant's clock


class Stage(NamedTuple):
    plant: Plant
    roles: list[Role]  # in the order of the lives
    linked: bool


def stage(plant: Plant, lives: list[Life]) -> Stage:
    """Keep the plant's links if the record shows it as a whole; else play each life alone."""
    linked = plant.has_links and _share_a_timeline(lives)
    origin = min(life.start for life in lives)
    roles = [
        Role(
            block=life.block if linked else str(number),
            unit=str(number),
            life=replace(life, times=life.times - (origin if linked else life.start)),
        )
        for number, life in enumerate(lives)
    ]
    units = defaultdict(list)
    for role in roles:
        units[role.block].append(role.unit)

    def cast(name: str, block: Block) -> Block:
        # An idle unit holds the block before its first life, and a spare is always at hand.
        staged_units = [f"idle {name}", f"spare {name}", *units[name]]
        feeds = block.feeds if linked else []
        return block.model_copy(update={"units": staged_units, "feeds": feeds, "age": 0.0})

    originals = plant.blocks if linked else {r.block: plant.blocks[r.life.block] for r in roles}
    blocks = {name: cast(name, block) for name, block in originals.items()}
    return Stage(plant.model_copy(update={"mode": "shadow", "blocks": blocks}), roles, linked)


def _share_a_timeline(lives: list[Life]) -> bool:
    """True if there are several blocks, and each has one unit at a time."""
    ordered = sorted(lives, key=lambda life: (life.block, life.start))
    return ordered[0].block != ordered[-1].block and all(
        earlier.block != later.block or earlier.end <= later.start
        for earlier, later in pairwise(ordered)
    )
