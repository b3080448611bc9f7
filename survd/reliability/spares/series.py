"""The best options for independent groups in series.

The loss L(t) = −ln(1 − q(t)) adds up over groups, so dynamic programming finds the least P(T) for
every cost. Q(T) is the mean of 1 − exp(−L(t)), which only nearly adds up; a bound on the difference
leaves a few candidates, and those are checked one by one.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from survd.arrays import Floats, Ints
from survd.reliability.spares.frontier import combine, within

_AT_ONCE = 2000


class Series:
    """Each group has the cost of each option, and its chance of being failed by option and time.
    `weights` take the mean over time. A row of `taken` holds an option for each group."""

    def __init__(self, groups: Sequence[tuple[Floats, Floats]], weights: Floats) -> None:
        losses = [-np.log1p(-np.minimum(failed, 1 - 1e-16)) for _, failed in groups]
        # Only the loss above each group's least is open to choice.
        self._excess = [loss - loss.min(axis=0) for loss in losses]
        floor = np.sum([loss.min(axis=0) for loss in losses], axis=0)
        self._least, self._weights = float(-np.expm1(-floor) @ weights), np.exp(-floor) * weights
        self._tables = [
            (costs, excess @ self._weights)
            for (costs, _), excess in zip(groups, self._excess, strict=True)
        ]

    def frontier(self) -> Ints:
        return combine(self._tables)[2]

    def risks(self, taken: Ints) -> Floats:
        pieces = np.split(taken, range(_AT_ONCE, len(taken), _AT_ONCE))
        totals = (
            reduce(np.add, (excess[n] for excess, n in zip(self._excess, piece.T, strict=True)))
            for piece in pieces
        )
        return self._least + np.concatenate([self._added(total) for total in totals])

    def candidates(self, cost: float, risk: float) -> Ints | None:
        """Every choice that may be within both this cost and this risk; None if too many are."""
        room = risk - self._least
        worst = sum(excess[self._added(excess) <= room].max(initial=0) for excess in self._excess)
        # Up to the worst loss, 1 − exp(−L) lies above its chord.
        return within(self._tables, cost, room * (worst / -np.expm1(-worst) if worst else 1))

    def _added(self, excess: Floats) -> Floats:
        return np.asarray(-np.expm1(-excess) @ self._weights)
