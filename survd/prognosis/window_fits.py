"""The best curve over each of several windows of a life, and whether it shows a drift.

A window counts if its curve explains the bins far better than one step would, and has moved well
beyond anything that the signal has come back from before.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, ratio
from survd.prognosis.curve_fits import GROWTHS, Fits, bend_shape, fit_curves, step_misfit
from survd.prognosis.scaled_profile import ScaledProfile

WINDOWS = np.array([1, 0.7, 0.5, 0.35, 0.25, 0.17, 0.12, 0.08, 0.05, 0.03, 0.015])
_NEWEST_THIRD, _NEWEST_SIXTH = (
    np.minimum(np.arange(len(WINDOWS)) + shorter, len(WINDOWS) - 1) for shorter in (3, 5)
)
# Short windows may not speed up, and no window may do so in its last few bins alone.
_MAY_SPEED_UP = (WINDOWS[:, None] > 0.3) & (WINDOWS[:, None] * GROWTHS <= 5)
_BEND_COST = np.where(GROWTHS < 1, 5, 8)  # the fall in χ² that justifies a bend

_FEWEST_BINS = 8
_ROUGHNESS = 0.003  # no real wear follows a curve more closely than this
_SMALLEST_RISE = 0.05
_REVERSALS = 3  # a drift is this many times the reversal,
_CLEAR_OF_REVERSAL = 0.3  # or, where the reversal is large, this much more than it
_EVIDENCE = 25  # in χ², over the best step: five standard errors
_SHORTFALL = 2  # standard errors


class Curves(NamedTuple):
    """Per [channel, window], described at the newest sample."""

    level: Floats
    slope: Floats
    bend: Floats
    growth: Floats
    bend_weight: Floats  # 1 while the newest samples keep up with the bend, falling to 0
    scatter: Floats  # χ² per degree of freedom, at least 1
    shows_drift: Bools


def least_drift(reversal: Floats) -> Floats:
    return np.maximum(
        _SMALLEST_RISE, np.minimum(_REVERSALS * reversal, reversal + _CLEAR_OF_REVERSAL)
    )


def best_curves(scaled: ScaledProfile) -> tuple[Fits, Curves]:
    weight = 1 / (scaled.error**2 + (scaled.reversal / 3) ** 2 + _ROUGHNESS**2)
    inside = (scaled.x[:, None] >= -WINDOWS[:, None]) & (scaled.samples > 0)[:, None]
    fits = fit_curves(scaled.x, scaled.y, inside * weight[:, None])
    shortfall = _shortfall(fits)
    credible = _credible_bends(fits, scaled.reversal, shortfall)
    net_gain = np.where(credible, fits.bend_gain - _BEND_COST, -np.inf)
    growth, bent = net_gain.argmax(axis=2), net_gain.max(axis=2) > 0
    fits = fits.with_growth(growth)
    shortfall = np.take_along_axis(shortfall, growth[..., None], 2)[..., 0]

    bend = fits.bend * bent
    slope = fits.line_slope - bend * fits.shape_slope
    misfit = fits.line_misfit - fits.bend_gain * bent
    bins = inside.sum(axis=2)
    scatter = np.maximum(ratio(misfit, bins - 3, 1.0), 1)
    change = slope * WINDOWS - bend * bend_shape(GROWTHS[growth], -WINDOWS)
    shows_drift = (
        (bins >= _FEWEST_BINS)
        & (step_misfit(scaled.y, weight, bins) - misfit > _EVIDENCE * scatter)
        & (change * np.sign(fits.line_slope) > least_drift(scaled.reversal))
    )
    level = fits.line_level - bend * fits.shape_level
    bend_weight = np.maximum(1 - (shortfall / _SHORTFALL) ** 2, 0)
    return fits, Curves(level, slope, bend, GROWTHS[growth], bend_weight, scatter, shows_drift)


def _shortfall(fits: Fits) -> Floats:
    """By how many standard errors the newest slopes fall short of what each bend expects.

    On an S-shaped curve the steep middle lends a bend that the newest samples no longer show.
    """
    worst = np.zeros(fits.bend.shape)
    for newest in (_NEWEST_THIRD, _NEWEST_SIXTH):
        expected = fits.line_slope + fits.bend * (fits.shape_slope[:, newest] - fits.shape_slope)
        missing = np.sign(fits.bend) * (expected - fits.line_slope[:, newest])
        worst = np.maximum(worst, missing * np.sqrt(np.abs(fits.spread[:, newest])))
    return worst


def _credible_bends(fits: Fits, reversal: Floats, shortfall: Floats) -> Bools:
    """Slowing down is always credible. Speeding up hastens a switch, so it needs more evidence."""
    slows = (fits.bend * fits.line_slope < 0) & (GROWTHS < 1)
    steeper_lately = fits.bend * (fits.line_slope[:, _NEWEST_THIRD] - fits.line_slope) > 0
    rise = np.sign(fits.bend) * fits.line_slope * WINDOWS[:, None]
    speeds_up = (
        steeper_lately & (rise > _REVERSALS * reversal[..., None]) & (shortfall < _SHORTFALL)
    )
    credible: Bools = slows | speeds_up & _MAY_SPEED_UP
    return credible
