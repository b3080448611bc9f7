"""Simulated lives whose true length is known, and a model learned from some."""

from functools import cache

import numpy as np

from survd.study.endings import Endings
from survd.study.learning.fit import Fit
from tests.support import block, life, plant

PUMP = block(settings='switch_time = "3s"')


def curve(share):
    """Slow at first, so that a trend forecasts far too long a life; 100 at the end."""
    return 20 * share + 80 * share**5


def worn(length, unit="a", seed=0, until=1.08):
    ages = np.arange(int(until * length))
    return life(curve(ages / length) + np.random.default_rng(seed).normal(0, 0.2, len(ages)), unit)


def fleet(count, seed):
    lengths = np.random.default_rng(seed).uniform(70, 130, count)
    return [worn(length, f"u{n}", [seed, n]) for n, length in enumerate(lengths)]


@cache
def learned():
    return Fit(Endings(plant(PUMP).blocks["pump"], fleet(20, seed=1)))


def write_history(path, lives):
    rows = [
        ",".join(map(str, [time, one.unit, *values]))
        for one in lives
        for time, *values in zip(one.times, *one.values.values(), strict=True)
    ]
    path.write_text("\n".join([",".join(["time", "unit", *lives[0].values]), *rows]))
