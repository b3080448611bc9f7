"""After a gap in a running unit's readings, fresh ones must bear out what was known before.

Meanwhile the unit may have been renewed, or have stood idle while its age ran on.
"""

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio, row_median
from survd.control.state.limits import Limits
from survd.prognosis.outliers import JUMP_RUN
from survd.prognosis.tracker import Tracks

_FEWEST = 2  # so that one wild sample bears out nothing
ENOUGH = JUMP_RUN + 1  # after which the mean has followed any jump
_CLEARLY_WORN = 0.3  # of b


class Gaps:
    def __init__(self, size: int, limits: Limits) -> None:
        self._limits = limits
        self._mean_before = np.full(size, np.nan)  # NaN where there is no gap to get over
        self._stretch = np.zeros(size)  # the gap, as a share of the record before it
        self._count_before = np.zeros(size)

    def state_arrays(self) -> dict[str, Floats]:
        return {
            "gap_mean": self._mean_before,
            "gap_stretch": self._stretch,
            "gap_count": self._count_before,
        }

    def reset(self, channels: Ints) -> None:
        self._mean_before[channels] = np.nan

    def open(self, tracks: Tracks, channels: Ints, lengths: Floats) -> None:
        """Before the tracks have the samples that end the gap."""
        new = np.isnan(self._mean_before[channels])
        rows = channels[new]
        self._mean_before[rows], self._count_before[rows] = tracks.mean[rows], tracks.count[rows]
        self._stretch[rows] = ratio(lengths[new], tracks.span[rows], 0.0)

    def review(self, tracks: Tracks) -> tuple[Bools, Bools]:
        """Per channel: it is still in doubt, and its trend is disproved."""
        doubted, disproved = np.zeros((2, len(self._stretch)), dtype=bool)
        if not len(rows := np.flatnonzero(~np.isnan(self._mean_before))):
            return doubted, disproved
        since = (tracks.count - self._count_before)[rows]
        fresh = tracks.mean.copy()
        fresh[rows] = row_median(tracks.latest(rows, np.minimum(since, ENOUGH)))
        nominal = self._limits.nominal(tracks.baseline)
        before, now = self._limits.wear(nominal, self._mean_before, fresh)[:, rows]
        fell_back = now < before / 2
        stood_still = (before * (1 + self._stretch[rows]) >= 1) & (now < before + (1 - before) / 4)
        against = (before >= _CLEARLY_WORN) & (fell_back | (stood_still & (before < 1)))
        agrees = (since >= _FEWEST) & ~against & (now > before - _CLEARLY_WORN / 3)
        doubted[rows], disproved[rows] = (since < ENOUGH) & ~agrees, (since >= ENOUGH) & against
        self.reset(rows[(since >= ENOUGH) & ~against])
        return doubted | disproved, disproved
