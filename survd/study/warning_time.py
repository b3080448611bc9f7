"""How long before a failure the readings showed anything at all."""

from collections.abc import Iterable

import numpy as np

from survd.arrays import Floats
from survd.plant.schema import Block
from survd.study.failures import at_operating_point, smoothed
from survd.study.lives import Life

_YOUTH = 0.25  # of a life: its readings then are the usual ones
_CLEAR = 2  # times as far from their median as nine in ten of them
_LEAST_CHANGE = 0.1  # of the change by the end


def warning_time(life: Life, block: Block, failure_age: float) -> float:
    """In hindsight: for how long its clearest sensor had left its usual level for good."""
    at_point = at_operating_point(life, block).values
    judged = [name for name in life.values if name not in block.conditions]
    limited = [name for name in judged if block.parameters[name].has_limit]
    series = (
        life.values[name] if np.isnan(at_point[name]).all() else at_point[name]
        for name in limited or judged
    )
    return max((_warning(life, values, failure_age) for values in series), default=0.0)


def usual_warning(lives: list[Life], block: Block, failure_ages: Iterable[float | None]) -> float:
    """The median over the lives that failed."""
    failed = ((life, age) for life, age in zip(lives, failure_ages, strict=True) if age and age > 0)
    return float(np.median([warning_time(life, block, age) for life, age in failed] or [0]))


def _warning(life: Life, values: Floats, end: float) -> float:
    ages, level = smoothed(life, values)
    kept = np.searchsorted(ages, end) + 1
    ages, level = ages[:kept], level[:kept]
    if not (young := ages <= _YOUTH * end).any():
        return 0.0
    away = np.abs(level - np.median(level[young]))
    usual = away <= max(_CLEAR * np.quantile(away[young], 0.9), _LEAST_CHANGE * away[-1])
    left_at = ages[min(np.flatnonzero(usual)[-1] + 1, len(ages) - 1)]
    return max(end - float(left_at), 0.0)
