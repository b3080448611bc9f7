"""Which fits to do again: those whose record has grown or moved enough, the most pressing first.

The fits see a life through bins that widen with age, so one more sample of a long life cannot
change them. Their cost per second therefore falls as a unit ages.
"""

import numpy as np

from survd.arrays import Bools, Floats, Ints

_TINY = 1e-100


class Grid:
    """Steps of a record's growth. Fixed ones make the moments of fitting outlast a restart."""

    def __init__(self, growth: float) -> None:
        self._steps = round(np.log(2) / growth)  # in each doubling, as the bins go by powers of 2

    def step_of(self, span: Floats | float) -> Floats:
        step: Floats = np.floor(np.log2(np.maximum(span, _TINY)) * self._steps)
        return step

    def span_after(self, span: float, steps: Ints) -> Floats:
        """Where each of so many further steps begins."""
        spans: Floats = 2 ** ((self.step_of(span) + steps) / self._steps)
        return spans


class RefitSchedule:
    def __init__(self, size: int, growth: float) -> None:
        self._grid = Grid(growth)
        self._step = np.full(size, np.nan)
        self.fitted_span = np.full(size, np.nan)
        self.outdated = np.zeros(size, dtype=bool)  # due at the last call, but put off

    def due(
        self,
        span: Floats,
        wanted: Bools,
        most: int,
        first: Bools,
        time_left: Floats,
        moved: Bools | bool = False,
        steps: Floats | int = 1,
    ) -> Ints:
        """Those to fit now: all that come `first`, and at `most` so many more.

        A fit lasts for so many `steps` of growth, unless its mean has `moved`.
        A fit is the more pressing the older it is for the `time_left` that it gave, or for the
        record's span if that is less. Waiting only adds to this, so none waits for ever.
        """
        step = self._grid.step_of(span)
        self.outdated = wanted & (~(np.abs(step - self._step) < steps) | moved)
        others = np.flatnonzero(self.outdated & ~first)
        if len(others) > most:
            scale = np.maximum(np.fmin(time_left[others], span[others]), 0.01 * span[others])
            urgency = (span - self.fitted_span)[others] / np.maximum(scale, _TINY)
            urgency += np.broadcast_to(moved, span.shape)[others]
            others = others[np.argsort(np.nan_to_num(-urgency, nan=-np.inf))[:most]]
        due = np.concatenate([np.flatnonzero(self.outdated & first), others])
        self._step[due], self.fitted_span[due], self.outdated[due] = step[due], span[due], False
        return due

    def reset(self, rows: Ints) -> None:
        self._step[rows] = self.fitted_span[rows] = np.nan
