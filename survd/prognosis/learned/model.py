"""From a unit's summaries to Ta, its interval, and whether the unit is like those learned from."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Bools, Floats
from survd.plant.quantities import Share
from survd.plant.schema import Block
from survd.prognosis.learned.alarm import Alarm
from survd.prognosis.learned.fusion import Fusion
from survd.prognosis.learned.regressors import Forest, Smoother
from survd.prognosis.load.fitted_law import FittedLaw

FEWEST_LIVES = 5  # with an end, to learn from
_LEAST_SHARE = 0.01
_TRIMMED = 0.3  # of the votes at each end, so that a minority of another kind does not pull
_SMOOTHER_WEIGHT = 0.6
_DISAGREEMENT = 0.03  # in share of life: at this distance from the forest, that weight is halved


class RawEstimate(NamedTuple):
    share: Floats  # age / T
    early: Floats  # a measure of how much smaller ln T may be, before calibration
    late: Floats  # and of how much larger
    strangeness: Floats  # the distance to the nearest landmark


@dataclass(frozen=True)
class Estimator:
    fusion: Fusion
    forest: Forest
    smoother: Smoother

    def estimate(self, summaries: Floats, age: Floats) -> RawEstimate:
        features = self.fusion.features(summaries, age)
        votes = np.sort(np.clip(self.forest.votes(features), _LEAST_SHARE, 1), axis=1)
        cut, tail = int(_TRIMMED * votes.shape[1]), votes.shape[1] // 10
        majority = votes[:, cut : votes.shape[1] - cut].mean(axis=1)
        least, most = votes[:, tail], votes[:, -1 - tail]
        distances = self.smoother.distances(features)
        # The smoother refines. Where it differs much, it is blurring two kinds of unit.
        gap = self.smoother.answer(distances) - majority
        pull = _SMOOTHER_WEIGHT * gap / (1 + (gap / _DISAGREEMENT) ** 2)
        share = np.clip(majority + pull, _LEAST_SHARE, 1)
        # Trees can agree by chance, so some error always stays.
        least_error = 0.005 + 0.1 * (1 - share)
        early, late = np.maximum(np.log([most / share, share / least]), 0) + least_error
        return RawEstimate(share, early, late, distances.min(axis=1))


@dataclass(frozen=True)
class Calibration:
    """What forecasts of lives that were left out of the learning showed, by share of life used."""

    shares: Floats
    early: Floats  # ln(Ta / ta_low), per unit of the estimate's own measure
    late: Floats  # ln(ta_high / Ta), likewise
    strangest: Floats  # a unit further than this from every landmark is unlike them all


class Input(NamedTuple):
    """A parameter, as it was set when the model was learned."""

    name: str
    unit: str
    low: float | str | None  # text for a share, such as "250%"
    high: float | str | None
    corrected: str = ""  # to which point, and by which given laws

    @classmethod
    def of(cls, block: Block, name: str) -> Self:
        parameter = block.parameters[name]
        low, high = (
            str(limit) if isinstance(limit, Share) else limit
            for limit in (parameter.written_low, parameter.written_high)
        )
        return cls(name, parameter.unit, low, high, block.correction_of(name))


class Prediction(NamedTuple):
    ta: Floats
    ta_low: Floats
    ta_high: Floats
    familiar: Bools


@dataclass(frozen=True, eq=False)
class Model:
    inputs: tuple[Input, ...]
    estimator: Estimator
    calibration: Calibration
    shortest: float  # the range of lives that it may forecast
    longest: float
    fingerprints: frozenset[int] = frozenset()  # of the lives that it learned from
    ends_in_failure: bool = False  # whether each of those was taken to fail at its last row
    law: FittedLaw | None = None  # if the block has conditions
    alarm: Alarm | None = None  # if it has no limit, and Ta is too vague to switch by

    def predict(self, summaries: Floats, age: Floats) -> Prediction:
        """For summaries [unit, input, column], with no NaN, taken at these ages."""
        estimate = self.estimator.estimate(summaries, age)
        table = self.calibration
        early, late, strangest = (
            np.interp(estimate.share, table.shares, column)
            for column in (table.early, table.late, table.strangest)
        )
        ta = age / estimate.share
        ta_high = ta * np.exp(late * estimate.late)
        # Early in a life Ta is a weak guess, and is too short only if all of its interval is.
        long_enough = np.where(estimate.share < 0.5, ta_high, ta) >= self.shortest
        return Prediction(
            ta=ta,
            ta_low=np.maximum(ta * np.exp(-early * estimate.early), age),
            ta_high=ta_high,
            familiar=(estimate.strangeness <= strangest) & long_enough & (age <= self.longest),
        )
