"""Array types and their helpers. Throughout survd, NaN in an array means "not known"."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def known(value: float) -> float | None:
    """A plain float, or None for a figure that is not known."""
    return float(value) if math.isfinite(value) else None


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """numerator / denominator where the denominator is positive, and `otherwise` elsewhere."""
    result = np.empty(np.broadcast(numerator, denominator).shape)
    result.fill(otherwise)
    np.divide(numerator, denominator, out=result, where=np.greater(denominator, 0))
    return result


def normal_cdf(z: Floats) -> Floats:
    """Φ(z), accurate far into the lower tail. SciPy's would cost the daemon 18 MB and 0.2 s."""
    chance = np.heaviside(z, 0.5)
    near = (z > -39) & (z < 9)  # beyond these it rounds to 0 and 1
    chance[near] = np.fromiter(map(math.erfc, (z[near] * -math.sqrt(0.5)).tolist()), float) / 2
    return chance


def any_in_row(flags: Bools) -> Bools:
    return np.asarray(flags.any(axis=1))


def row_median(rows: Floats) -> Floats:
    """Each row's median, ignoring NaN. Far quicker than np.nanmedian, and silent on empty rows."""
    ordered, width = np.sort(rows, axis=1), rows.shape[1]
    middle: Floats = (ordered[:, (width - 1) // 2] + ordered[:, width // 2]) / 2
    if len(gappy := np.isnan(ordered[:, -1]).nonzero()[0]):
        count = width - np.isnan(ordered[gappy]).sum(axis=1)
        middle[gappy] = (ordered[gappy, (count - 1) // 2] + ordered[gappy, count // 2]) / 2
    return middle


def centred_median(values: Floats, width: int) -> Floats:
    """Over an odd `width`, with the first and last values repeated beyond the ends.

    SciPy's median_filter reads and writes out of bounds if there are fewer values than that.
    """
    if not len(values):
        return values
    return row_median(sliding_window_view(np.pad(values, width // 2, mode="edge"), width))
