"""A drift, as a level that is carried forward at a rate and an acceleration."""

from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Floats, ratio

Z90 = 1.645
_SMOOTHING = 0.08  # of the time left: how long a new forecast takes to replace the last
_NEWS = 3  # a time left that has changed by this factor is taken as it is


def time_to_cover(gap: Floats, rate: Floats, acceleration: Floats) -> Floats:
    # The root of rate·t + acceleration·t²/2 = gap, in the form that holds for a line too.
    return ratio(2 * gap, rate + np.sqrt(rate**2 + 2 * acceleration * gap))


class Trend(NamedTuple):
    """Per channel, as of its newest sample; NaN where no drift is known."""

    direction: Floats  # +1 rising, −1 falling
    level: Floats
    rate: Floats  # per second, along the direction
    acceleration: Floats  # never negative
    limit: Floats  # the one that it is heading for
    # Factors on the time left.
    early: Floats  # the 5% quantile, unless a knee comes
    late: Floats  # the 95% quantile
    cautious: Floats  # what a switch is timed for
    knee_in: Floats  # the time in which a knee that nothing shows yet may end the life
    # What makes it more than a step, a cycle or a warm-up. With no bounds, it is too unsure.
    abrupt: Floats  # 1 if it began only lately, else 0
    speeding: Floats  # its present rate over the highest mean rate that it has had
    noise_bound: Floats  # the reading up to which it may be noise or a cycle
    step_bound: Floats  # and up to which it may be a step that is under way

    @classmethod
    def absent(cls, size: int) -> Self:
        return cls._make(np.full(size, np.nan) for _ in cls._fields)

    def time_to(self, target: Floats, start: Floats | None = None) -> Floats:
        """Seconds until the drift reaches `target`; 0 if it is already there."""
        gap = np.maximum(self.direction * (target - (self.level if start is None else start)), 0)
        return time_to_cover(gap, self.rate, self.acceleration)

    def earliest(self, time_left: Floats) -> Floats:
        return np.minimum(self.early * time_left, self.knee_in)

    def latest(self, time_left: Floats) -> Floats:
        return self.late * time_left

    def arriving_in(self, time_left: Floats) -> Self:
        """Bent so as to reach its limit then. One that would have to slow down goes straight."""
        pace = ratio(np.maximum(self.direction * (self.limit - self.level), 0), time_left, 0.0)
        rate = np.where(pace > 0, np.minimum(self.rate, pace), self.rate)
        return self._replace(
            rate=rate, acceleration=ratio(2 * np.maximum(pace - rate, 0), time_left, 0.0)
        )

    def following(self, earlier: Self, elapsed: Floats) -> Self:
        """Smoothed with the trend of so long ago, so that a far limit does not jump about."""
        new, old = self.time_to(self.limit), earlier.time_to(earlier.limit) - elapsed
        alike = (earlier.direction == self.direction) & (new < _NEWS * old) & (old < _NEWS * new)
        kept = np.exp(-ratio(elapsed, _SMOOTHING * np.minimum(new, old), np.inf))
        delay = np.where(alike, ratio(old, new), 1) ** np.where(alike, kept, 0)
        # The margin is measured from the earlier of the two, so that smoothing delays no switch.
        hurry = 1 / np.maximum(delay, 1)
        smoothed = self._replace(early=hurry * self.early, cautious=hurry * self.cautious)
        return smoothed.arriving_in(delay * new)
