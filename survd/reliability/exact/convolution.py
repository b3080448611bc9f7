"""The life of elements that take over from one another, for any distributions.

A reserve that has waited for τ has aged by dormancy·τ. So the first k elements are all spent by t
if the first k − 1 are spent at some τ ≤ t, and the next one's life is under t − (1 − dormancy)·τ.
"""

from collections.abc import Callable, Sequence

import numpy as np

from survd.arrays import Floats
from survd.reliability.elements import Element
from survd.reliability.errors import NoExactMethod

Tails = Callable[[Floats], Floats]

_GRID_STEPS, _TABLE_POINTS = 2048, 1200
_NARROWEST = 1.02  # the ratio of a life's quartiles that the grid still resolves
_TOLERANCE = 3e-5  # on the difference from a grid half as fine
_NEGLIGIBLE = 1e-25  # a chance whose digits are not worth a finer grid


class Convolution:
    def __init__(self, elements: Sequence[Element], dormancy: float) -> None:
        self._elements, self._dormancy = elements, dormancy
        quartiles = [e.life.outlasted(np.array([0.75, 0.5, 0.25])) for e in elements if e.life]
        if any(high < _NARROWEST * low for low, _, high in quartiles):
            raise self._too_sharp()
        self._typical = np.sum(quartiles, axis=0)
        self.tails = _in_turn(elements, dormancy, 1.0)

    def refine(self, mission: float) -> None:
        """Make the grid fine enough at the end of the mission and at typical ages, or raise."""
        times = np.r_[mission, self._typical]
        rough = _in_turn(self._elements, self._dormancy, 0.5)(times)[0]
        for finer in (2, 4, None):
            fine = self.tails(times)[0]
            if (np.abs(fine - rough) <= _TOLERANCE * np.r_[fine[0] + _NEGLIGIBLE, 1, 1, 1]).all():
                return
            if finer:
                rough, self.tails = fine, _in_turn(self._elements, self._dormancy, finer)
        raise self._too_sharp()

    def _too_sharp(self) -> NoExactMethod:
        name = self._elements[0].name
        return NoExactMethod(f"the lives of {name!r} and its reserves end too sharply to convolve")


def _in_turn(elements: Sequence[Element], dormancy: float, fineness: float) -> Tails:
    # Shares of t, crowded towards both ends, where a density may be unbounded.
    grid = 1 / (1 + np.exp(-np.sinh(np.linspace(-4.2, 4.2, int(_GRID_STEPS * fineness) + 1))))
    grid[[0, -1]], points = (0, 1), int(_TABLE_POINTS * fineness)
    ends = np.array([1 - 1e-12, 1e-18])
    spans = np.array([element.life.outlasted(ends) for element in elements if element.life])
    longest = 1.1 * spans[:, 1].sum()
    times = np.geomspace(max(spans[:, 0].min(), 1e-30 * longest), longest, points)
    tails: Tails = elements[0].tails
    for number, element in enumerate(elements[1:]):
        before = _tabulated(tails, times) if number else tails
        tails = _followed(before, element, dormancy, grid)
    return tails


def _followed(before: Tails, reserve: Element, dormancy: float, grid: Floats) -> Tails:
    def at(time: float) -> Floats:
        failed, working = before(time * grid)
        after = reserve.tails(time * (1 - (1 - dormancy) * grid))
        sums = []
        for every in (1, 2):
            q, r, next_ = failed[::every], working[::every], after[:, ::every]
            mass = np.where(q[1:] < 0.5, np.diff(q), -np.diff(r))
            sums.append((next_[:, 1:] + next_[:, :-1]) @ mass / 2)
        # Richardson's step takes out the trapezium rule's error.
        total = (4 * sums[0] - sums[1]) / 3 + failed[0] * after[:, 0] + [0, working[-1]]
        return np.asarray(np.clip(total, 0, 1))

    return lambda times: np.column_stack([at(time) for time in times])


def _tabulated(tails: Tails, times: Floats) -> Tails:
    """Interpolated on Weibull paper, where a life is nearly a straight line."""
    from scipy.interpolate import Akima1DInterpolator

    failed, working = np.clip(tails(times), 1e-300, 1)
    hazard = np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(working))
    line = Akima1DInterpolator(np.log(times), np.log(hazard))
    slope = np.log(hazard[1] / hazard[0]) / np.log(times[1] / times[0])

    def interpolated(at: Floats) -> Floats:
        within = np.clip(at, times[0], times[-1])
        hazard = np.exp(line(np.log(within), extrapolate=True))
        hazard *= np.minimum(at / within, 1) ** slope
        if working[-1] < 1e-15:  # or else some never fail
            hazard *= np.maximum(at / within, 1)
        return np.stack([-np.expm1(-hazard), np.exp(-hazard)])

    return interpolated
