"""Failure probabilities of a unit and of the plant, accurate when they are tiny."""

import numpy as np
from numpy.typing import ArrayLike

from survd.arrays import Floats, Ints, normal_cdf, ratio


def outside_limits(mean: Floats, sigma: Floats, low: ArrayLike, high: ArrayLike) -> Floats:
    """The chance that a normal sample lies beyond a limit. NaN is a side with no limit."""

    def tail(excess: Floats) -> Floats:
        # Each side is a lower tail, which keeps 1e-15 from rounding to 0.
        chance = np.where(sigma > 0, normal_cdf(ratio(excess, sigma)), excess >= 0)
        return np.nan_to_num(chance)

    return np.minimum(tail(mean - np.asarray(high)) + tail(np.asarray(low) - mean), 1)


def in_series(p: Floats, groups: Ints, size: int) -> Floats:
    """1 − Π(1 − p) for each of `size` groups."""
    with np.errstate(divide="ignore"):
        survival = np.bincount(groups, np.log1p(-p), minlength=size)
    failure: Floats = np.abs(np.expm1(survival))
    return failure


def plant_probability(block_p: Floats) -> float:
    return float(in_series(block_p, np.zeros(len(block_p), dtype=np.int64), 1)[0])
