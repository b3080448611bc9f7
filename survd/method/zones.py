"""The state w."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from survd.arrays import Floats, Ints

# The shift multiplies σ by m, so it would depend on the unit of measure without a fixed scale.
B = 0.15


class Zone(IntEnum):
    FAILED = 0
    NORMAL = 1
    DANGEROUS = 2


_BY_SEVERITY = np.array([Zone.NORMAL, Zone.DANGEROUS, Zone.FAILED])
_SEVERITY = np.argsort(_BY_SEVERITY)


def zone_of(m: Floats, c: Floats) -> Ints:
    return np.where(
        np.abs(m) >= B, Zone.FAILED, np.where(np.abs(m) >= c, Zone.DANGEROUS, Zone.NORMAL)
    )


def zone_with_hysteresis(m: Floats, c: Floats, sigma: Floats, previous: Ints) -> Ints:
    """A worse zone is entered at its border, and left only well inside the better one."""
    band = np.minimum(np.fmax(2 * sigma, 0.03 * B), 0.75 * c)
    held = np.minimum(_SEVERITY[previous], _SEVERITY[zone_of(np.abs(m) + band, c)])
    zones: Ints = _BY_SEVERITY[np.maximum(_SEVERITY[zone_of(m, c)], held)]
    return zones


def worst_zone(zones: Ints, groups: ArrayLike, size: int) -> Ints:
    """The worst zone in each of `size` groups; normal for an empty one."""
    severity = np.zeros(size, dtype=np.int64)
    np.maximum.at(severity, np.asarray(groups), _SEVERITY[zones])
    worst: Ints = _BY_SEVERITY[severity]
    return worst
