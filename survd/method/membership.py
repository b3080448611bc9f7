"""The fuzzy membership μ(m)."""

import numpy as np
from skfuzzy import interp_membership, trapmf, trimf

from survd.arrays import Floats
from survd.method.zones import B

# The zone coordinate is 0 at nominal, ±1 at c and ±2 at b, so one family of sets serves every
# parameter. The sets and their upper envelope are straight between these points.
_UNIVERSE = np.arange(-2, 2.5, 0.5)
_SETS = [
    trapmf(_UNIVERSE, [-3, -3, -2, -1]),
    trimf(_UNIVERSE, [-2, -1, 0]),
    trimf(_UNIVERSE, [-1, 0, 1]),
    trimf(_UNIVERSE, [0, 1, 2]),
    trapmf(_UNIVERSE, [1, 2, 3, 3]),
]
_LARGEST = np.max(_SETS, axis=0)


def membership(m: Floats, c: Floats) -> Floats:
    """The largest of the five sets' memberships, in [0.5, 1]."""
    size = np.abs(m)
    coordinate = np.sign(m) * np.where(size < c, size / c, 1 + (size - c) / (B - c))
    mu: Floats = interp_membership(_UNIVERSE, _LARGEST, coordinate, zero_outside_x=False)
    return mu
