"""A drift, carried forward at its present rate and acceleration."""

from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Floats, ratio

Z90 = 1.645


def time_to_cover(gap: Floats, rate: Floats, acceleration: Floats) -> Floats:
    # The root of rate·t + acceleration·t²/2 = gap, in the form that holds for a line too.
    return ratio(2 * gap, rate + np.sqrt(rate**2 + 2 * acceleration * gap))


class Trend(NamedTuple):
    """Per channel, as of its newest sample; NaN where there is no significant drift."""

    direction: Floats  # +1 rising, −1 falling
    level: Floats
    rate: Floats  # per second, along the direction
    acceleration: Floats  # never negative: a drift that slows is taken at its present rate
    relative_error: Floats  # standard error of the time to the limit, relative to that time
    noise_bound: Floats  # the reading up to which the drift may be noise or a cycle
    step_bound: Floats  # the reading up to which it may be wander, or a step that is under way

    @classmethod
    def absent(cls, size: int) -> Self:
        return cls._make(np.full(size, np.nan) for _ in cls._fields)

    def no_further_back_than(self, mean: Floats, sigma: Floats) -> Self:
        """After a recovery, a curve through the whole life lags the signal."""
        lag = np.maximum(self.direction * (mean - self.level) - sigma, 0)
        return self._replace(level=self.level + self.direction * lag)

    def time_to(self, target: Floats) -> Floats:
        """Seconds until the drift reaches `target`; 0 if it is already there."""
        gap = np.maximum(self.direction * (target - self.level), 0)
        return time_to_cover(gap, self.rate, self.acceleration)

    def earliest(self, time_left: Floats) -> Floats:
        """The early end of the 90% interval: the drift is faster by its margin of error."""
        return time_left / (1 + Z90 * self.relative_error)

    def latest(self, time_left: Floats) -> Floats:
        """The late end. It is skewed outwards, as a slower drift adds time without bound."""
        return time_left * np.exp(Z90 * self.relative_error)
