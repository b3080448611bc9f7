"""The shifted mean m*, and where it meets the limit."""

import numpy as np

from survd.arrays import Floats, Ints, ratio
from survd.method.zones import B, Zone


def shifted_mean(m: Floats, sigma: Floats, w: Ints, u: Floats, mu: Floats) -> Floats:
    return m + sigma * w * u * m * mu


def mean_that_shifts_to_limit(c: Floats, sigma: Floats, u: Floats) -> Floats:
    """The smallest m in the dangerous zone whose m* reaches b."""
    gain = sigma * Zone.DANGEROUS * u
    middle = (B + c) / 2
    # Above the middle μ = (m − c)/(b − c), so with k = gain/(b − c): k·m² + (1 − k·c)·m = b.
    k = gain / (B - c)
    upper = ratio(2 * B, 1 - k * c + np.sqrt((1 - k * c) ** 2 + 4 * k * B))
    # Below it μ = (b − m)/(b − c), and m* − b = (b − m)·(k·m − 1). Only a huge σ gets here.
    lower = np.maximum(ratio(1, k, np.inf), c)
    return np.where(lower <= middle, lower, upper)
