"""Arrange recorded lives as a plant that one controller can run in shadow mode."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from survd.control.sensing.learned_forecast import Models
from survd.plant.schema import Block, Plant
from survd.prognosis.learned.model import Model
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
    models: Models


def stage(plant: Plant, lives: list[Life], models: Sequence[Model | None]) -> Stage:
    """Keep the plant's links if the record shows it as a whole; else play each life alone.

    `models` has one for each life. Played as a whole, a block can have only one.
    """
    casts = {(life.block, model) for life, model in zip(lives, models, strict=True)}
    one_each = len(casts) == len({life.block for life in lives})
    linked = plant.has_links and one_each and _share_a_timeline(lives)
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
    staged = plant.model_copy(update={"mode": "shadow", "blocks": blocks})
    used = {role.block: model for role, model in zip(roles, models, strict=True) if model}
    return Stage(staged, roles, linked, used)


def _share_a_timeline(lives: list[Life]) -> bool:
    """True if there are several blocks, and each has one unit at a time."""
    ordered = sorted(lives, key=lambda life: (life.block, life.start))
    return ordered[0].block != ordered[-1].block and all(
        earlier.block != later.block or earlier.end <= later.start
        for earlier, later in pairwise(ordered)
    )
