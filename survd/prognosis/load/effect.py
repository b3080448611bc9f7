"""What an operating point does to a reading. Every law, given or learned, comes to this form."""

from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Floats, ratio

MOST_GAIN = 100  # a point that mutes or magnifies a reading more than this says nothing of wear


class Effect(NamedTuple):
    """reading = gain · level + offset. NaN where the law does not hold."""

    gain: Floats
    offset: Floats

    @classmethod
    def of_formula(cls, points: Floats, powers: Floats, slopes: Floats) -> Self:
        """Π x^power and Σ slope·x, over the conditions on the last axis."""
        bases = np.where(powers == 0, 1.0, np.where(points > 0, points, np.nan))
        return cls(np.exp((powers * np.log(bases)).sum(axis=-1)), (slopes * points).sum(axis=-1))

    def level(self, reading: Floats) -> Floats:
        return ratio(reading - self.offset, self.gain)

    def reading(self, level: Floats) -> Floats:
        return self.gain * level + self.offset

    def after(self, inner: "Effect") -> "Effect":
        return Effect(self.gain * inner.gain, self.reading(inner.offset))

    def relative_to(self, reference: "Effect") -> "Effect":
        """With the level taken as the reading at the point of `reference`."""
        gain = ratio(self.gain, reference.gain)
        gain[(gain < 1 / MOST_GAIN) | (gain > MOST_GAIN)] = np.nan
        return Effect(gain, self.offset - gain * reference.offset)
