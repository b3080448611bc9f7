"""What an alarm with no tuning would have done: switch at the first reading past 80% of b."""

import numpy as np

from survd.plant.schema import Block
from survd.study.failures import healthy_level, limits_of
from survd.study.lives import Life

SHARE = 0.8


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
