"""Lifetimes that are exact, censored or grouped, and watched from new or later, all in one form."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from survd.arrays import Bools, Floats


class Lifetimes:
    """`count` units each failed after `lower` and by `upper`, in any one unit of time.

    The two are equal for an exact life. `upper` is infinite for a unit last seen working.
    `entry` is the age at which they came under watch: one that failed before it left no record.
    """

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, count: ArrayLike = 1, entry: ArrayLike = 0
    ) -> None:
        rows = np.array(np.broadcast_arrays(lower, upper, entry, count), dtype=float).reshape(4, -1)
        lower, upper, entry, count = rows
        last_seen = np.where(np.isinf(upper), lower, upper)
        if not (np.isfinite(lower) & (lower >= 0) & (lower <= upper)).all():
            raise ValueError(
                "a lifetime must be finite, 0 or more, and no longer than its upper end"
            )
        if not (np.isfinite(count) & (count >= 0) & (count == np.round(count))).all():
            raise ValueError("a count must be a whole number, 0 or more")
        if not ((entry >= 0) & (entry <= last_seen)).all():
            raise ValueError("an age at entry must be 0 or more, and within its unit's life")
        if not count[last_seen > entry].any():
            raise ValueError("there must be a unit that has run for some time")
        rows[0] = np.maximum(lower, entry)  # it still worked then
        # Groups with no failure are kept: they are part of the table that the user drew up.
        rows = rows[:, np.lexsort(rows[[2, 0, 1]])]
        firsts = np.flatnonzero(np.append(True, (rows[:3, 1:] != rows[:3, :-1]).any(axis=0)))
        self.lower: Floats = rows[0, firsts]
        self.upper: Floats = rows[1, firsts]
        self.entry: Floats = rows[2, firsts]
        self.count: Floats = np.add.reduceat(rows[3], firsts)

    @classmethod
    def of(
        cls, failures: Sequence[float], censored: Sequence[float] = (), entry: ArrayLike = 0
    ) -> Self:
        """From the ages at failure, and the ages of units that had not failed when last seen.

        `entry` is one age for all, or one for each failure and then each censored unit.
        """
        if np.size(entry) not in (1, len(failures) + len(censored)):
            raise ValueError("there must be one age at entry for all units, or one for each")
        return cls([*failures, *censored], [*failures, *[np.inf] * len(censored)], 1, entry)

    @classmethod
    def grouped(cls, edges: Sequence[float], failed: Sequence[int], survivors: int = 0) -> Self:
        """`failed[i]` failed between `edges[i]` and `edges[i + 1]`; `survivors` outlived all."""
        if len(edges) != len(failed) + 1:
            raise ValueError("there must be one more edge than there are counts")
        return cls(edges, [*edges[1:], np.inf], [*failed, survivors])

    @property
    def is_exact(self) -> Bools:
        exact: Bools = self.lower == self.upper
        return exact

    @property
    def is_censored(self) -> Bools:
        censored: Bools = np.isinf(self.upper)
        return censored

    @property
    def is_grouped(self) -> Bools:
        return ~(self.is_exact | self.is_censored)

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[~self.is_censored].sum())

    @property
    def has_groups(self) -> bool:
        return bool(self.count[self.is_grouped].any())

    @property
    def last_seen(self) -> Floats:
        return np.where(self.is_censored, self.lower, self.upper)

    @property
    def total_time(self) -> float:
        """S, the running time under watch. A grouped failure counts at its group's middle."""
        return float(self.count @ ((self.lower + self.last_seen) / 2 - self.entry))

    @property
    def truncated(self) -> int:
        """How many units came under watch later than new."""
        return int(self.count[self.entry > 0].sum())

    @property
    def first_entry(self) -> float:
        """The data says nothing of younger ages."""
        return float(self.entry[self.count > 0].min())

    def with_survivors(self, units: int, age: float | None = None) -> Self:
        """Make up a test of `units` with ones that still worked at `age`, or at the last record."""
        if units < self.units:
            raise ValueError(f"{units:,} is fewer than the {self.units:,} that are recorded")
        last = float(self.last_seen.max())
        if age is not None and age < last * (1 - 1e-12):
            raise ValueError("the test cannot have ended before its last record")
        if units > self.units and (self.entry[self.count > 0] > self.first_entry).any():
            raise ValueError("the ages at entry differ, so each survivor needs a row with its own")
        return type(self)(
            [*self.lower, max(age or last, last)],
            [*self.upper, np.inf],
            [*self.count, units - self.units],
            [*self.entry, self.first_entry],
        )
