"""Learn an alarm level from lives whose sensors give only a brief or uneven warning."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from survd.arrays import Floats
from survd.prognosis.learned.alarm import MEDIAN_OF, Alarm, log_ratio
from survd.prognosis.tracker import BASELINE_SAMPLES
from survd.study.failures import healthy_level
from survd.study.lives import FAILURE_COST, Life

_AGREE = 0.8  # of the lives must see a sensor go one way by their end
_DEFAULT_D = 0.9


def learn_alarm(lives: list[Life], ends: Floats, names: list[str], lead: float) -> Alarm | None:
    """From lives that failed at the ages `ends`. None if no level beats running to failure."""
    ratios = [_log_ratios(life, names) for life in lives]
    ages = [life.times - life.start for life in lives]
    at_end = np.array([r[a <= end][-1] for r, a, end in zip(ratios, ages, ends, strict=True)])
    weights = 1.0 * ((at_end > 0).mean(axis=0) >= _AGREE) - ((at_end < 0).mean(axis=0) >= _AGREE)
    if not weights.any():
        return None
    weights /= np.abs(weights).sum()
    highest = [np.maximum.accumulate(ratio @ weights) for ratio in ratios]
    in_time = [
        top[age <= end - lead].max(initial=0)
        for top, age, end in zip(highest, ages, ends, strict=True)
    ]
    if not len(levels := np.array([level for level in in_time if level > 0])):
        return None
    switched = np.array(
        [
            np.append(age, np.inf)[np.searchsorted(top, _DEFAULT_D * levels)]
            for top, age in zip(highest, ages, strict=True)
        ]
    )
    late = (switched > ends[:, None] - lead).mean(axis=0)
    used = np.minimum(switched, ends[:, None]).sum(axis=0) / ends.sum()
    cost = (1 + (FAILURE_COST - 1) * late) / np.maximum(used, 1e-9)
    return Alarm(weights, float(levels[cost.argmin()])) if cost.min() < FAILURE_COST / 2 else None


def _log_ratios(life: Life, names: list[str]) -> Floats:
    """[row, input], as the daemon would have seen them."""
    ratios = np.zeros((len(life.times), len(names)))
    for column, name in enumerate(names):
        present = ~np.isnan(values := life.values[name])
        if present.sum() >= BASELINE_SAMPLES:
            medians = np.median(sliding_window_view(values[present], MEDIAN_OF), axis=1)
            count = np.cumsum(present)
            judged = count >= BASELINE_SAMPLES
            level = np.array(healthy_level(values))
            ratios[judged, column] = log_ratio(medians[count[judged] - MEDIAN_OF], level)
    return ratios
