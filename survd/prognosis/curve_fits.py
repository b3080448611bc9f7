"""Weighted least-squares fits of a few curves to the newest part of a life profile.

Time x runs from −1 at the first sample to 0 at the newest. Each curve is

    y = level + slope·x + bend·g(x),    g(x) = (exp(k·x) − 1 − k·x) / k²,

which is a line for bend = 0, a parabola for k → 0, and exponential wear for larger k.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, Ints, ratio

GROWTHS = np.array([0.01, 2, 4, 8])


def bend_shape(growth: Floats, x: Floats) -> Floats:
    kx = growth * x
    shape: Floats = (np.expm1(kx) - kx) / growth**2
    return shape


class Fits(NamedTuple):
    """A line per [channel, window, 1], and on top of it a bend per [channel, window, growth]."""

    weight: Floats  # Σw
    centre: Floats  # weighted mean of x
    spread: Floats  # Σw·(x − centre)²
    line_level: Floats
    line_slope: Floats
    line_misfit: Floats  # χ²
    shape_level: Floats  # the straight part of g, which the line has already absorbed
    shape_slope: Floats
    shape_spread: Floats  # Σw·(the rest of g)²
    bend: Floats
    bend_gain: Floats  # the fall in χ² that the bend brings

    def with_growth(self, index: Ints) -> "Fits":
        """Keep one growth per [channel, window], which leaves every field in that shape."""
        return Fits._make(
            (np.take_along_axis(field, index[..., None], 2) if field.shape[2] > 1 else field)[
                ..., 0
            ]
            for field in self
        )


def fit_curves(x: Floats, y: Floats, weights: Floats) -> Fits:
    """Fit x, y [channel, bin] under each set of weights [channel, window, bin]."""
    x, y = x[..., None], y[..., None]
    g = bend_shape(GROWTHS, x)
    plain = np.concatenate([np.ones_like(x), x, y, x * x, x * y, y * y], axis=2)
    weight, sx, sy, sxx, sxy, syy = np.moveaxis(weights @ plain, 2, 0)[..., None]
    sg, sxg, syg, sgg = (weights @ c for c in (g, x * g, y * g, g * g))

    centre, mean_y, mean_g = (ratio(total, weight, 0.0) for total in (sx, sy, sg))
    spread, xy, xg = sxx - centre * sx, sxy - centre * sy, sxg - centre * sg
    slope, shape_slope = ratio(xy, spread, 0.0), ratio(xg, spread, 0.0)
    # With the line taken out of both y and g, the bend is a regression on one variable.
    shape_spread = sgg - mean_g * sg - shape_slope * xg
    yg = syg - mean_g * sy - shape_slope * xy
    bend = ratio(yg, shape_spread, 0.0)
    return Fits(
        weight=weight,
        centre=centre,
        spread=spread,
        line_level=mean_y - slope * centre,
        line_slope=slope,
        line_misfit=syy - mean_y * sy - slope * xy,
        shape_level=mean_g - shape_slope * centre,
        shape_slope=shape_slope,
        shape_spread=shape_spread,
        bend=bend,
        bend_gain=bend * yg,
    )


def step_misfit(y: Floats, weight: Floats, bins: Ints) -> Floats:
    """The χ² of the best single step between two flat levels, per [channel, window].

    A window is the newest so many `bins`.
    """
    weights, totals, squares = np.cumsum([weight, weight * y, weight * y * y], axis=2)
    ends = np.arange(len(y))[:, None], np.maximum(bins - 1, 0)
    newer = ratio(totals**2, weights, 0.0)[:, None]
    older_weight = weights[ends][..., None] - weights[:, None]
    older = (totals[ends][..., None] - totals[:, None]) ** 2 / np.maximum(older_weight, 1e-100)
    misfit: Floats = squares[ends] - np.where(older_weight > 0, newer + older, 0).max(axis=2)
    return misfit
