"""What an alarm with no tuning would have done: switch at the first reading past 80% of b."""

from dataclasses import replace

import numpy as np

from survd.plant.schema import Block, Plant
from survd.study.backtest import Backtest
from survd.study.failures import healthy_level, limits_of
from survd.study.lives import Life

SHARE = 0.8


def by_threshold(result: Backtest, plant: Plant) -> Backtest:
    """The same lives under that alarm, but for those of blocks with no limit."""
    outcomes = [
        replace(outcome, switch_age=threshold_age(outcome.life, block), reason=None)
        for outcome in result.outcomes
        if (block := plant.blocks[outcome.life.block]).has_limit
    ]
    return replace(result, outcomes=outcomes)


def threshold_age(life: Life, block: Block) -> float | None:
    ages = []
    for name, values in life.values.items():
        parameter = block.parameters[name]
        learned = parameter.nominal is None or any(parameter.shares)
        nominal = healthy_level(values) if learned else parameter.nominal
        low, high = SHARE * np.array(limits_of(parameter, values), dtype=float)
        rest = (1 - SHARE) * np.array(nominal)
        ages += list(life.times[(values <= low + rest) | (values >= high + rest)][:1])
    return float(min(ages)) - life.start if ages else None
