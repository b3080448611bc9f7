"""Arrange recorded lives as a plant that one controller can run in shadow mode."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from survd.control.sensing.learned_forecast import Models
from survd.plant.schema import Block, Plant
from survd.plant.signals import Signal
from survd.prognosis.learned.model import Model
from survd.study.lives import Life

# A life has had its stops cut out already, and is scored on its wear alone.
_AS_RECORDED: dict[str, object] = {
    **dict.fromkeys(signal.key for signal in Signal),
    **{"age": 0.0, "start_time": 0.0, "rotate_every": None, "relays": {}},
}


class Placement(NamedTuple):
    """Where a life is played: a block and a unit of the replay plant."""

    block: str
    unit: str
    life: Life  # on the replay plant's clock


class ReplayPlant(NamedTuple):
    plant: Plant
    placements: list[Placement]  # in the order of the lives
    linked: bool
    models: Models


def arrange(plant: Plant, lives: list[Life], models: Sequence[Model | None]) -> ReplayPlant:
    """Keep the plant's links if the record shows it as a whole; else play each life alone.

    `models` has one for each life. Played as a whole, a block can have only one.
    """
    block_models = {(life.block, model) for life, model in zip(lives, models, strict=True)}
    one_each = len(block_models) == len({life.block for life in lives})
    linked = plant.has_links and one_each and _share_a_timeline(lives)
    origin = min(life.start for life in lives)
    placements = [
        Placement(
            block=life.block if linked else str(number),
            unit=str(number),
            life=replace(life, times=life.times - (origin if linked else life.start)),
        )
        for number, life in enumerate(lives)
    ]
    units = defaultdict(list)
    for placement in placements:
        units[placement.block].append(placement.unit)

    def for_replay(name: str, block: Block) -> Block:
        # An idle unit holds the block before its first life, and a spare is always at hand.
        units_in_order = [f"idle {name}", f"spare {name}", *units[name]]
        feeds = block.feeds if linked else []
        summed = {  # a life holds a counter's sums
            key: parameter.model_copy(update={"counter": False})
            for key, parameter in block.parameters.items()
        }
        own = {"units": units_in_order, "feeds": feeds, "parameters": summed}
        return block.model_copy(update=_AS_RECORDED | own)

    originals = (
        plant.blocks if linked else {r.block: plant.blocks[r.life.block] for r in placements}
    )
    blocks = {name: for_replay(name, block) for name, block in originals.items()}
    arranged = plant.model_copy(update={"mode": "shadow", "blocks": blocks})
    used = {
        placement.block: model for placement, model in zip(placements, models, strict=True) if model
    }
    return ReplayPlant(arranged, placements, linked, used)


def _share_a_timeline(lives: list[Life]) -> bool:
    """True if there are several blocks, and each has one unit at a time."""
    ordered = sorted(lives, key=lambda life: (life.block, life.start))
    return ordered[0].block != ordered[-1].block and all(
        earlier.block != later.block or earlier.end <= later.start
        for earlier, later in pairwise(ordered)
    )
