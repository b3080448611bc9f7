"""A law of load that `survd fit` has learned from past lives."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Floats, Ints
from survd.prognosis.load.effect import Effect
from survd.prognosis.load.regression import powers_of


@dataclass(frozen=True, eq=False)
class KnownPoints:
    """The points that were seen: a few fixed ones, each with its own effect, or a range."""

    usual: Floats  # per condition
    width: Floats
    seen: Floats  # [point, condition], in widths from the usual
    reach: float  # in widths; further than this from all of them, nothing is known
    are_fixed: bool

    def features(self, points: Floats) -> Floats:
        """[sample, feature]; NaN at a point that is far from all."""
        scaled = (points - self.usual) / self.width
        distance = np.abs(scaled[:, None] - self.seen).max(axis=2)
        if self.are_fixed:
            features = np.eye(len(self.seen))[distance.argmin(axis=1)]
        else:
            features = powers_of(scaled).reshape(len(points), -1)
        return np.where(distance.min(axis=1, keepdims=True) <= self.reach, features, np.nan)


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """It acts on what the laws in the plant file leave unexplained."""

    conditions: tuple[str, ...]
    reference: Floats  # the point that readings are corrected to
    points: KnownPoints
    parameters: tuple[str, ...]
    gains: Floats  # [parameter, 1 + feature]
    offsets: Floats

    def effect(self, parameters: Ints, points: Floats) -> Effect:
        """For each sample, given its parameter's number."""
        features = np.column_stack([np.ones(len(points)), self.points.features(points)])
        return Effect(*((features * c[parameters]).sum(axis=1) for c in (self.gains, self.offsets)))
