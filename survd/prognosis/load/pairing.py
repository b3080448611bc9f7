"""The value of a condition at the moment of a reading, when the two come at different times."""

from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, Ints, ratio

_SMALL_CHANGE = 0.1  # of its value; over a larger one it may have stepped, and nobody knows when


class Reports(NamedTuple):
    series: Ints
    time: Floats
    value: Floats


class Bracket(NamedTuple):
    """Per reading, the reports on each side of it; NaN where there is none."""

    since: Floats  # seconds
    before: Floats
    until: Floats
    after: Floats

    def value(self, period: Floats, scale: Floats) -> Floats:
        """For readings `period` apart, of a condition whose size is about `scale`.

        A report that is nearer than any other reading belongs to this one. Else a small change
        is interpolated, and a large one gives NaN.
        """
        change = self.after - self.before
        between = self.before + change * ratio(self.since, self.since + self.until, 0.0)
        between[np.abs(change) > _SMALL_CHANGE * scale] = np.nan
        nearest = np.fmin(self.since, self.until)
        own = np.where(nearest == self.since, self.before, self.after)
        return np.where(np.isnan(between) & (nearest <= period / 2), own, between)


def bracket(reports: Reports, series: Ints, times: Floats) -> Bracket:
    """The reports may be in any order."""
    # Complex numbers sort by their real part first. The ends make every search find something.
    keys = np.concatenate([[-1 + 0j], reports.series + 1j * reports.time, [np.inf]])
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], np.concatenate([[np.nan], reports.value, [np.nan]])[order]
    wanted, fields = series + 1j * times, []
    for at in (np.searchsorted(keys, wanted, side="right") - 1, np.searchsorted(keys, wanted)):
        own = np.where(keys[at].real == series, 1, np.nan)
        fields += [own * np.abs(keys[at].imag - times), own * values[at]]
    return Bracket(*fields)
