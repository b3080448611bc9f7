"""Find the drift in a life profile, if there is one.

The trend is a blend of the windows that show a drift, weighted to those that fit best and to long
ones. Levels are in units of b and times in units of the record's span, so the constants here hold
for any sensor and any length of life.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, Ints, ratio
from survd.prognosis.curve_fits import Fits
from survd.prognosis.life_profile import Profile
from survd.prognosis.scaled_profile import ScaledProfile
from survd.prognosis.trend import Trend, time_to_cover
from survd.prognosis.window_fits import WINDOWS, Curves, best_curves, least_drift

_SHARPNESS = 3  # a window that fits half as well for its length weighs 2⁻³ as much
_FURTHEST = 20  # a limit more spans away than this is beyond what the record can tell
_MOST_GROWTH = 2  # of the acceleration, on average over the time left
_GROWTH_REACH = 0.7  # in spans: beyond this, growth is believed less and less
_ERROR_PER_CHANGE = (
    0.35  # a drift that has changed its rate may change it again; a sharp turn, twice
)
_STEADY = 0.02  # of b: a larger reversal is such a change
_NEAR = 0.5  # in spans: beyond this, even a drift that has never changed may do so

_HEALTHY = 0.6  # of b: a step or a cycle can bring a signal this far with no wear
_MOST_HEALTHY = 0.75  # and noise or wander on top of them, this far
_LEAST_NOISE_BOUND = 0.3  # however quiet the signal
_MOST_NOISE_BOUND = 0.85  # however noisy the signal
_WANDER = 5  # a signal that has wandered may yet stray this many times as far
_ABRUPT = 0.15  # in spans: at its present rate, it would have left its usual level only so lately


class Range(NamedTuple):
    """Per channel; NaN stands for a side with no limit."""

    nominal: Floats
    low: Floats
    high: Floats


def find_drift(profile: Profile, sigma: Floats, span: Floats, limits: Range) -> Trend:
    """The trend of each channel towards one of its limits."""
    b = np.fmin(limits.high - limits.nominal, limits.nominal - limits.low)
    scaled = ScaledProfile.of(profile, sigma, span, b)
    # Most channels of a healthy plant have not moved enough for any curve to matter.
    moved = np.flatnonzero(np.ptp(scaled.y, axis=1) > 0.8 * least_drift(scaled.reversal[:, 0]))
    trend = Trend.absent(len(b))
    if len(moved):
        scaled, limits = (
            ScaledProfile._make(f[moved] for f in scaled),
            Range._make(f[moved] for f in limits),
        )
        found = _trend(scaled, sigma[moved], span[moved], b[moved], limits)
        for field, values in zip(trend, found, strict=True):
            field[moved] = values
    return trend


def _trend(scaled: ScaledProfile, sigma: Floats, span: Floats, b: Floats, limits: Range) -> Trend:
    fits, curves = best_curves(scaled)
    score = np.where(curves.shows_drift, curves.scatter / WINDOWS, np.inf)
    rows, window = np.arange(len(b)), score.argmin(axis=1)
    fit = Fits._make(field[rows, window] for field in fits)
    best = Curves._make(field[rows, window] for field in curves)
    direction = np.sign(fit.line_slope)
    limit = np.where(direction > 0, limits.high, limits.low)

    agrees = np.sign(fits.line_slope) == direction[:, None]
    weights = agrees * (best.scatter[:, None] / score) ** _SHARPNESS
    weights = ratio(weights, weights.sum(axis=1, keepdims=True), 0.0)
    y = (weights * curves.level).sum(axis=1)
    rate = direction * (weights * curves.slope).sum(axis=1)
    gap = np.maximum(direction * ((limit - scaled.newest) / b - y), 0)
    acceleration = (weights * _acceleration(curves, direction[:, None], gap[:, None])).sum(axis=1)
    ahead = np.minimum(time_to_cover(gap, rate, acceleration), _FURTHEST)

    bend_variance = (best.bend != 0) * ratio(fit.shape_slope**2, fit.shape_spread)
    slope_error = np.sqrt(best.scatter * (ratio(1, fit.spread) + bend_variance))
    still_moving = (direction * best.slope > 3 * slope_error) & (rate > 0)

    reach = direction * (limit - limits.nominal)
    excursion = np.maximum(
        _far_side(scaled, direction, b, limits.nominal), scaled.reversal[:, 0] * b
    )
    cycle = np.minimum(2 * excursion, _HEALTHY * reach) + sigma
    noise_bound = np.maximum(
        cycle, np.clip(3 * sigma, _LEAST_NOISE_BOUND * reach, _MOST_HEALTHY * reach)
    )
    usual = (scaled.samples * scaled.y).sum(axis=1) / scaled.samples.sum(axis=1)
    abrupt = direction * (y - usual) < _ABRUPT * rate
    step_bound = np.maximum(_WANDER * excursion, abrupt * _HEALTHY * reach) + sigma
    has_changed = (window > 0) | (best.bend != 0) | (scaled.reversal[:, 0] > _STEADY)
    changes = has_changed * np.where(abrupt & (acceleration > 0), 2, 1)
    trend = Trend(
        direction=direction,
        level=scaled.newest + y * b,
        rate=ratio(rate * b, span),
        acceleration=ratio(acceleration * b, span**2),
        relative_error=_relative_error(fit, best, changes, ahead),
        noise_bound=limits.nominal + direction * np.minimum(noise_bound, _MOST_NOISE_BOUND * reach),
        step_bound=limits.nominal + direction * np.minimum(step_bound, _MOST_HEALTHY * reach),
    )
    significant = best.shows_drift & still_moving & (ahead < _FURTHEST)
    return Trend._make(np.where(significant, field, np.nan) for field in trend)


def _acceleration(curves: Curves, direction: Floats, gap: Floats) -> Floats:
    """The steady acceleration that stands for each curve's over the time that is left.

    Exponential wear speeds up ever faster. That is believed where the curve fits closely and the
    limit is near, as an exponential is fragile when it is carried far.
    """
    present = np.maximum(direction * curves.bend, 0) * curves.bend_weight
    left = time_to_cover(gap, np.maximum(direction * curves.slope, 1e-3), present)
    # 0.7, because the growth itself shortens the time left.
    kt = np.clip(0.7 * curves.growth * left, 1e-3, 5)
    growth = np.minimum(2 * (np.expm1(kt) - kt) / kt**2, _MOST_GROWTH)
    grown: Floats = present * growth ** (1 / curves.scatter / np.maximum(left / _GROWTH_REACH, 1))
    return grown


def _far_side(scaled: ScaledProfile, direction: Floats, b: Floats, nominal: Floats) -> Floats:
    """How far the signal has been on the other side of nominal. A cycle goes as far on this one."""
    behind = direction[:, None] * ((nominal - scaled.newest)[:, None] - scaled.y * b[:, None])
    furthest: Floats = np.maximum((behind - 2 * scaled.error * b[:, None]).max(axis=1), 0)
    return furthest


def _relative_error(fit: Fits, curve: Curves, changes: Ints, ahead: Floats) -> Floats:
    """The curve's standard error where it meets the limit, as a share of the time to there."""
    bend_variance = ratio(
        (ahead**2 / 2 - fit.shape_level - fit.shape_slope * ahead) ** 2, fit.shape_spread
    )
    # A bend too slight to fit may still be there, so a line carries part of its variance.
    variance = (
        ratio(1, fit.weight)
        + ratio((ahead - fit.centre) ** 2, fit.spread)
        + np.where(curve.bend != 0, 1, 0.1) * bend_variance
    )
    final_slope = np.abs(curve.slope) + np.maximum(np.sign(curve.slope) * curve.bend, 0) * ahead
    from_noise = ratio(np.sqrt(curve.scatter * variance), final_slope * ahead, 0.0)
    from_change = _ERROR_PER_CHANGE * (changes + np.maximum(ahead - _NEAR, 0))
    relative_error: Floats = np.minimum(np.hypot(from_noise, from_change), 2)
    return relative_error
