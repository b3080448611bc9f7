"""From the posterior over the hypotheses to the time in which a gap will be closed."""

from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, normal_cdf, ratio
from survd.prognosis.wear.hypotheses import Hypotheses
from survd.prognosis.wear.kalman import Posterior
from survd.prognosis.wear.trend import time_to_cover

_GROWTH_KEPT = 0.3  # of a bend's growth, as an exponential is fragile when it is carried far
_FURTHEST = 20  # spans


class TimeLeft(NamedTuple):
    """Per channel. All but the first are given that it wears."""

    wears: Floats  # the chance that it is drifting towards the limit
    rate: Floats
    time: Floats
    faster: Floats  # the standard error of the pace on its fast side, as a share of it
    spread: Floats  # the standard error of ln(time)


def time_left(
    posterior: Posterior, hypotheses: Hypotheses, direction: Floats, gap: Floats, scale: Floats
) -> TimeLeft:
    """Paces are averaged, not times: a hypothesis that barely moves then counts for little."""
    covariance, gap, scale = posterior.covariance, gap[:, None], scale[:, None]
    rate, bend = direction[:, None] * posterior.mean[1:]
    onwards = normal_cdf(rate / np.sqrt(np.abs(covariance[1, 1]) + 1e-12))
    weight = posterior.weight * hypotheses.wears * onwards + 1e-300
    wears = weight.sum(axis=1)

    def mean(values: Floats) -> Floats:
        return ratio((weight * values).sum(axis=1), wears)[:, None]

    time = np.minimum(
        _time_to_cover(gap, np.maximum(rate, 1e-3), bend, hypotheses.growth), _FURTHEST
    )
    pace, midway = gap / time, np.minimum(time, 1) / 2
    of_state = covariance[1, 1] + 2 * midway * covariance[1, 2] + midway**2 * covariance[2, 2]
    of_walks = scale**2 * (hypotheses.rate_walk**2 * time / 3 + hypotheses.level_walk**2 / time)
    variance = np.maximum(of_state + covariance[0, 0] / time**2, 0) + of_walks

    expected, log_time = mean(pace), np.log(time)
    faster = 2 * np.maximum(pace / expected - 1, 0) ** 2 + np.minimum(variance / expected**2, 1)
    spread = (log_time - mean(log_time)) ** 2 + np.log1p(variance / pace**2)
    figures = mean(rate), gap / expected, np.sqrt(mean(faster)), np.sqrt(mean(spread))
    return TimeLeft(wears, *(figure[:, 0] for figure in figures))


def _time_to_cover(gap: Floats, rate: Floats, bend: Floats, growth: Floats) -> Floats:
    """A drift that slows is taken to go on slowing for at most a span, and never to stop."""
    speeding = np.maximum(bend, 0)
    time = time_to_cover(gap, rate, speeding)
    # The mean of an exponential bend over that time, to the second order.
    grown = np.clip(_GROWTH_KEPT * growth * time, 0, 5)
    time = time_to_cover(gap, rate, speeding * (1 + grown / 3 + grown**2 / 12))
    slowed: Floats = time * (1 - np.minimum(bend, 0) / rate * np.minimum(time, 1) / 2)
    return slowed
