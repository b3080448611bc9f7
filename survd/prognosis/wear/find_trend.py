"""The trend of each channel towards one of its limits, if it is known to have one."""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, ratio
from survd.prognosis.life_profile import Profile
from survd.prognosis.wear.bounds import REVERSALS, bounds, falters
from survd.prognosis.wear.cells import Cells
from survd.prognosis.wear.hypotheses import HYPOTHESES
from survd.prognosis.wear.kalman import filter_cells
from survd.prognosis.wear.time_left import time_left
from survd.prognosis.wear.trend import Z90, Trend

FEWEST_SAMPLES = 3

_LEAST_DRIFT, _PRECISE = 0.1, 0.3  # of b; half will do if ln(time left) is known so well
_ODDS = 40  # on wear, that a switch takes at nominal; they fall in step with the room that is left
_MARGIN = 0.7  # standard errors of the pace, by which a switch is brought forward
_ABRUPT = 0.3  # of the record: a drift this young is abrupt, and may yet be
_ABRUPT_PACE = 3  # so many times faster
_KNEE = 0.25  # spans; it matters less and less once a drift is half way


class Life(NamedTuple):
    """Per channel."""

    profile: Profile
    span: Floats
    mean: Floats
    sigma: Floats
    is_short: Bools  # the profile has its samples one by one
    doubt: Floats  # how much of its drift may be load; NaN for none


class Range(NamedTuple):
    """Per channel; NaN stands for a side with no limit."""

    nominal: Floats
    low: Floats
    high: Floats


def find_trend(life: Life, limits: Range) -> Trend:
    b = np.fmin(limits.high - limits.nominal, limits.nominal - limits.low)
    samples, time, value = life.profile
    scaled = Profile(samples, time, (value - limits.nominal[:, None]) / b[:, None])
    cells = Cells.of(scaled, life.span, life.sigma / b, life.is_short)
    mean = (life.mean - limits.nominal) / b
    # Most channels of a healthy plant have not moved enough to be worth the filters.
    risen = (mean - cells.lowest > _LEAST_DRIFT / 2) & ~np.isnan(limits.high)
    fallen = (cells.highest - mean > _LEAST_DRIFT / 2) & ~np.isnan(limits.low)
    trend = Trend.absent(len(b))
    if len(rows := np.flatnonzero(risen | fallen)):
        cells, limits = Cells._make(f[rows] for f in cells), Range._make(f[rows] for f in limits)
        found = _trend(cells, limits, b[rows], life.span[rows], mean[rows], (life.doubt / b)[rows])
        for field, values in zip(trend, found, strict=True):
            field[rows] = values
    return trend


def _trend(
    cells: Cells, limits: Range, b: Floats, span: Floats, mean: Floats, doubt: Floats
) -> Trend:
    scale = cells.extent + _LEAST_DRIFT
    posterior = filter_cells(cells, scale, HYPOTHESES)
    level, slope, _ = (posterior.weight * posterior.mean).sum(axis=2)
    rises = np.isnan(limits.low) | (slope > 0) & ~np.isnan(limits.high)
    direction, limit = np.where(rises, 1.0, -1.0), np.where(rises, limits.high, limits.low)

    # From here on, levels are distances from nominal towards that limit.
    reach, level, mean = np.abs(limit - limits.nominal) / b, direction * level, direction * mean
    start = np.where(rises, cells.lowest, -cells.highest)
    gap = np.maximum(reach - level, 1e-3)
    left = time_left(posterior, HYPOTHESES, direction, gap, scale)
    # A line leaves its mean level half its length ago.
    abrupt = 2 * (level - direction * cells.usual) < _ABRUPT * left.rate
    odds = ratio(left.wears, 1 - left.wears, np.inf) / np.maximum(1 - mean / reach, 0.05)
    # The mean takes a few samples to follow a law that has just been learned.
    doubt = doubt + np.maximum(mean - level - cells.noise, 0)
    noise_bound, step_bound = np.where(odds < _ODDS, np.nan, bounds(cells, start, reach, doubt))
    noise_bound = np.where(abrupt & falters(cells, direction, left.rate), step_bound, noise_bound)
    setback = (REVERSALS * cells.reversal + cells.noise) / gap
    trend = Trend(
        direction=direction,
        level=limits.nominal + direction * level * b,
        rate=np.maximum(left.rate, 1e-3) * b / span,
        acceleration=0 * b,
        limit=limit,
        early=1 / (1 + 2 * Z90 * left.faster + _ABRUPT_PACE * abrupt),
        late=(1 + abrupt) * (1 + setback) ** 2 * np.exp(Z90 * left.spread),
        cautious=1 / (1 + _MARGIN * left.faster + _ABRUPT_PACE * abrupt),
        knee_in=_KNEE * span * (1 + (np.maximum(level, 0) / gap) ** 3),
        abrupt=1.0 * abrupt,
        speeding=ratio(left.rate, _highest_mean_rate(cells, direction, start), 0.0),
        noise_bound=limits.nominal + direction * noise_bound * b,
        step_bound=limits.nominal + direction * step_bound * b,
    ).arriving_in(left.time * span)
    least = _LEAST_DRIFT * np.where(left.spread < _PRECISE, 1 / 2, 1)
    # A large drift is worth reporting before it is sure enough to act on.
    known = (mean - start > least) & (
        odds * np.maximum((mean - start) / _LEAST_DRIFT, 1) ** 1.5 > _ODDS
    )
    return Trend._make(np.where(known, field, np.nan) for field in trend)


def _highest_mean_rate(cells: Cells, direction: Floats, start: Floats) -> Floats:
    """Since the first sample, up to any cell but the very first."""
    rises = np.where(cells.samples > 0, direction[:, None] * cells.level - start[:, None], 0)
    highest: Floats = (rises / np.maximum(cells.time + 1, _ABRUPT)).max(axis=1)
    return highest
