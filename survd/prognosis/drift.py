"""Find the drift in a life profile, if there is one.

Curves are fitted over windows from the whole record down to its last 1.5%. A window counts if
its curve explains the bins far better than one step would, and has moved well beyond anything
that the signal has come back from before. The one that fits best, with a lean towards long
ones, gives the trend. Levels are in units of b and times in units of the record's span, so the
constants below hold for any sensor and any length of life.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio
from survd.prognosis.bins import Profile
from survd.prognosis.curves import GROWTHS, Fits, bend_shape, fit_curves, step_misfit
from survd.prognosis.trend import Trend

_WINDOWS = np.array([1, 0.7, 0.5, 0.35, 0.25, 0.17, 0.12, 0.08, 0.05, 0.03, 0.015])
_NEWEST_THIRD, _NEWEST_SIXTH = (
    np.minimum(np.arange(len(_WINDOWS)) + shorter, len(_WINDOWS) - 1) for shorter in (3, 5)
)
# Short windows get no bend, and no window gets one that is confined to its last few bins.
_MAY_BEND = (_WINDOWS[:, None] > 0.3) & (_WINDOWS[:, None] * GROWTHS <= 5)
_BEND_COST = np.where(GROWTHS < 1, 5, 8)  # the fall in χ² that justifies a bend

_FEWEST_BINS = 8
_ROUGHNESS = 0.003  # no real wear follows a curve more closely than this
_SMALLEST_RISE = 0.05
_SWINGS_TO_DRIFT = 3
_SWINGS_TO_ACCELERATE = 6
_EVIDENCE = 25  # in χ², over the best step: five standard errors
_LEAN_TO_LONG = 0.6
_FURTHEST = 20  # a limit more spans away than this is beyond what the record can tell
_CHANGE_DOUBT = 0.35  # a drift that has changed its rate may change it again


class _Curves(NamedTuple):
    """The best curve per [channel, window], described at the newest sample."""

    level: Floats
    slope: Floats
    bend: Floats
    scatter: Floats  # χ² per degree of freedom, at least 1
    counts: Bools


def find_drift(
    profile: Profile, sigma: Floats, span: Floats, low: Floats, high: Floats, b: Floats
) -> Trend:
    """The trend of each channel towards `low` or `high`; NaN stands for a side with no limit."""
    rows, filled = np.arange(len(b)), profile.samples > 0
    newest = profile.value[rows, filled.argmax(axis=1)]
    x = np.where(filled, ratio(profile.time, span[:, None], 1.0) - 1, 0.0)
    y = np.where(filled, (profile.value - newest[:, None]) / b[:, None], 0.0)
    noise = (sigma / b)[:, None]

    swing = _largest_swing(profile.samples, y, noise)[:, None]
    variance = ratio(noise**2, profile.samples, np.inf) + (swing / 3) ** 2 + _ROUGHNESS**2
    weights = (x[:, None] >= -_WINDOWS[:, None]) / variance[:, None]
    fits, curves = _best_curves(x, y, weights, swing)
    window = np.where(curves.counts, curves.scatter / _WINDOWS**_LEAN_TO_LONG, np.inf).argmin(1)
    fit = Fits._make(field[rows, window] for field in fits)
    level, slope, bend, scatter, counts = (field[rows, window] for field in curves)

    direction = np.sign(fit.line_slope)
    slope_variance = ratio(1, fit.spread) + (bend != 0) * ratio(
        fit.shape_slope**2, fit.shape_spread
    )
    still_moving = direction * slope > 3 * np.sqrt(scatter * slope_variance)
    trend = Trend(
        direction=direction,
        level=newest + level * b,
        rate=ratio(np.abs(slope) * b, span),
        acceleration=ratio(np.maximum(direction * bend, 0) * b, span**2),
        doubt=np.zeros(len(b)),
    )
    time_left = trend.time_to(np.where(direction > 0, high, low))
    ahead = np.minimum(ratio(time_left, span), _FURTHEST)
    trend = trend._replace(doubt=_doubt(fit, slope, bend, scatter, window, ahead))
    significant = counts & still_moving & (ahead < _FURTHEST)
    return Trend._make(np.where(significant, field, np.nan) for field in trend)


def _largest_swing(count: Floats, y: Floats, noise: Floats) -> Floats:
    """How far the signal has moved both up and down beyond its noise: cycles and recoveries."""

    def swing(count: Floats, y: Floats) -> Floats:
        margin = 2.5 * ratio(noise, np.sqrt(count), np.inf)
        fall = (y - margin - np.minimum.accumulate(y + margin, axis=1)).max(axis=1)
        climb = (np.maximum.accumulate(y - margin, axis=1) - y - margin).max(axis=1)
        both: Floats = np.maximum(np.minimum(fall, climb), 0)
        return both

    # Three bins pooled show a swing that noise hides in single ones.
    pooled, total = (array.reshape(len(y), -1, 3).sum(axis=2) for array in (count, count * y))
    return np.maximum(swing(count, y), swing(pooled, ratio(total, pooled, 0.0)))


def _best_curves(x: Floats, y: Floats, weights: Floats, swing: Floats) -> tuple[Fits, _Curves]:
    fits = fit_curves(x, y, weights)
    profit = np.where(_credible_bends(fits, swing), fits.bend_gain - _BEND_COST, -np.inf)
    growth, bent = profit.argmax(axis=2), profit.max(axis=2) > 0
    fits = fits.with_growth(growth)

    bend = fits.bend * bent
    slope = fits.line_slope - bend * fits.shape_slope
    misfit = fits.line_misfit - fits.bend_gain * bent
    bins = np.count_nonzero(weights, axis=2)
    scatter = np.maximum(ratio(misfit, bins - 3, 1.0), 1)
    change = slope * _WINDOWS - bend * bend_shape(GROWTHS[growth], -_WINDOWS)
    counts = (
        (bins >= _FEWEST_BINS)
        & (step_misfit(y, weights) - misfit > _EVIDENCE * scatter)
        & (change * np.sign(fits.line_slope) > np.maximum(_SMALLEST_RISE, _SWINGS_TO_DRIFT * swing))
    )
    return fits, _Curves(fits.line_level - bend * fits.shape_level, slope, bend, scatter, counts)


def _credible_bends(fits: Fits, swing: Floats) -> Bools:
    """Slowing down is always credible. Speeding up hastens a switch, so it needs more proof."""
    slows = (fits.bend * fits.line_slope < 0) & (GROWTHS < 1)
    steeper_lately = fits.bend * (fits.line_slope[:, _NEWEST_THIRD] - fits.line_slope) > 0
    rise = np.sign(fits.bend) * fits.line_slope * _WINDOWS[:, None]
    speeds_up = steeper_lately & (rise > _SWINGS_TO_ACCELERATE * swing[..., None])
    # On an S-shaped curve the steep middle lends a bend that the newest samples no longer show.
    for newest in (_NEWEST_THIRD, _NEWEST_SIXTH):
        expected = fits.line_slope + fits.bend * (fits.shape_slope[:, newest] - fits.shape_slope)
        shortfall = np.sign(fits.bend) * (expected - fits.line_slope[:, newest])
        speeds_up &= shortfall * np.sqrt(np.abs(fits.spread[:, newest])) < 2  # standard errors
    credible: Bools = _MAY_BEND & (slows | speeds_up)
    return credible


def _doubt(
    fit: Fits, slope: Floats, bend: Floats, scatter: Floats, window: Ints, ahead: Floats
) -> Floats:
    """The curve's standard error where it meets the limit, as a share of the time to there."""
    bend_variance = ratio(
        (ahead**2 / 2 - fit.shape_level - fit.shape_slope * ahead) ** 2, fit.shape_spread
    )
    # A bend too slight to fit may still be there, so a line carries part of its variance.
    variance = (
        ratio(1, fit.weight)
        + ratio((ahead - fit.centre) ** 2, fit.spread)
        + np.where(bend != 0, 1, 0.1) * bend_variance
    )
    final_slope = np.abs(slope) + np.maximum(np.sign(slope) * bend, 0) * ahead
    from_noise = ratio(np.sqrt(scatter * variance), final_slope * ahead, 0.0)
    has_changed = (window > 0) | (bend != 0)
    from_change = _CHANGE_DOUBT * has_changed * np.sqrt(np.maximum(ahead, 1))
    doubt: Floats = np.minimum(np.hypot(from_noise, from_change), 2)
    return doubt
