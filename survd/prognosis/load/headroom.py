"""Where a limit lies at the harshest load of late, since it also holds for the reading as it is."""

import numpy as np

from survd.arrays import Floats, Ints
from survd.prognosis.load.effect import Effect

_LATELY = 0.2  # of the record; a load is remembered for between one and two such spells


class Headroom:
    """It keeps the corrected readings at which those as they are would be at their limits."""

    def __init__(self, size: int) -> None:
        self._spell = np.full(size, np.nan)
        self._lowest, self._highest = np.full((2, size, 2), np.nan)  # this spell, and the last

    def state_arrays(self) -> dict[str, Floats]:
        return {"spell": self._spell, "floor": self._lowest, "ceiling": self._highest}

    def reset(self, rows: Ints) -> None:
        for array in self.state_arrays().values():
            array[rows] = np.nan

    def add(self, rows: Ints, span: Floats, low: Floats, high: Floats) -> None:
        """Per sample."""
        spell = np.floor(np.log1p(span) / _LATELY)
        turned = rows[spell != self._spell[rows]]
        self._spell[rows] = spell
        for kept in (self._lowest, self._highest):
            kept[turned] = np.column_stack([np.full(len(turned), np.nan), kept[turned, 0]])
        np.fmax.at(self._lowest[:, 0], rows, low)
        np.fmin.at(self._highest[:, 0], rows, high)

    def restate(self, rows: Ints, change: Effect) -> None:
        """For readings that are from now on corrected to another point."""
        for kept in (self._lowest, self._highest):
            kept[rows] = change.reading(kept[rows].T).T

    def limits(self) -> tuple[Floats, Floats]:
        return np.fmax.reduce(self._lowest, axis=1), np.fmin.reduce(self._highest, axis=1)
