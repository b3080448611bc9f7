"""When a block would be switched under another d or kp, by asking a second controller.

That one gets the block, the blocks that can shift its mean, and a copy of what has been tracked.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import known
from survd.control.controller import Controller
from survd.control.operators.actions import Tune
from survd.control.sensing.checkpoint import Checkpoint
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Reason
from survd.control.state.overrides import tune
from survd.plant.schema import Plant


class PreviewResult(NamedTuple):
    """Service ages, as in a block's entry. With no switch in sight, `due_in` is None."""

    age: float | None
    tp: float | None
    due_in: float | None
    reason: Reason | None


class Preview:
    """Making one copies all that it needs, so `run` may be called later or on another thread."""

    def __init__(self, controller: Controller, settings: Tune, now: float) -> None:
        layout, roster, name = controller.layout, controller.roster.copy(), settings.block
        tune(roster, name, controller.written.blocks[name], settings.d, settings.kp)
        self._roster, self._name, self._now, self._models = roster, name, now, controller.models
        self._written, self._names = controller.written, _with_upstream(layout, name)
        wanted = [layout.blocks[name] for name in self._names]
        channels = np.flatnonzero(np.isin(layout.channel_block, wanted))
        self._checkpoint = Checkpoint.of(controller.monitor, layout, np.inf, channels)

    def run(self) -> PreviewResult:
        trial = Controller(_part(self._written, self._names), self._roster, models=self._models)
        trial.restore(self._checkpoint)
        snapshot, index = trial.take_snapshot(self._now), trial.layout.blocks[self._name]
        plan, age = snapshot.plan, snapshot.age[index]
        due_in = None if snapshot.stopped[index] else known(plan.switch_age[index] - age)
        reason = None if due_in is None else plan.reason(index)
        return PreviewResult(known(age), known(plan.tp[index]), due_in, reason)


def _with_upstream(layout: Layout, name: str) -> list[str]:
    number, links = layout.blocks[name], layout.links
    numbers = sorted({number, *links.source[links.target == number]})
    return [layout.block_names[number] for number in numbers]


def _part(plant: Plant, names: list[str]) -> Plant:
    blocks = {name: plant.blocks[name] for name in names}
    for name, block in blocks.items():
        feeds = [fed for fed in block.feeds if fed in blocks]
        blocks[name] = block.model_copy(update={"feeds": feeds})
    return plant.model_copy(update={"blocks": blocks, "top": None, "gates": {}})
