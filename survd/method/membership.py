"""The fuzzy membership μ(m)."""

import numpy as np

from survd.arrays import Floats
from survd.method.zones import B


def membership(m: Floats, c: Floats) -> Floats:
    """The largest of five sets' memberships, in [0.5, 1].

    The sets peak at −b, −c, 0, c and b. Each falls straight to 0 at the next peak, and the outer
    two stay at 1 beyond b. So the largest is that of the nearest peak.
    """
    size = np.abs(m)
    to_next_peak = np.where(size < c, size / c, np.minimum((size - c) / (B - c), 1))
    mu: Floats = np.maximum(to_next_peak, 1 - to_next_peak)
    return mu
