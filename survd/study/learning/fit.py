"""Learn a block's model, and find out how well it does on lives that it has not seen."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.errors import InputError
from survd.plant.schema import Block
from survd.prognosis.learned.alarm import Alarm
from survd.prognosis.learned.model import Estimator, Input, Model, Prediction, RawEstimate
from survd.prognosis.load.fitted_law import FittedLaw
from survd.study.endings import Endings
from survd.study.failures import limit_ages
from survd.study.learning.alarm_level import learn_alarm
from survd.study.learning.calibration import calibrate
from survd.study.learning.examples import Examples, collect_examples
from survd.study.learning.training import train
from survd.study.lives import Life
from survd.study.load import corrected
from survd.study.load_law import learn_law

_FOLDS = 5
_AT_ONCE = 2  # folds: one's trees grow on all cores while another's serial steps run
_MOST_DECISIVE = 3
_RECORDED = 0.8  # a sensor is used if it was there in this share of the lives
_ALL_LOAD = 1e-5  # of a sensor's spread is left after the correction, at most
_NEAR_THE_END = 0.9  # of life
_OF_AGE_ALONE = 2 / 3  # of the error of a guess from age, which a forecast has to stay under
_BEYOND_LEARNED = 1.5  # a life this many times outside the learned range is unlike them


@dataclass(frozen=True)
class Score:
    """Out-of-fold forecasts at one share of life, scored as the backtest scores them."""

    error: float | None
    coverage: float
    given: float  # the share of the units that the model took for familiar


class Fit:
    """`progress` is given the share of the work done so far."""

    def __init__(
        self, endings: Endings, progress: Callable[[float], None] = lambda _: None
    ) -> None:
        self.endings, block, lives = endings, endings.block, endings.as_expected
        self._law = law = endings.law or (
            learn_law(block, lives, block.corrected) if lives else None
        )
        self.failure_ages = endings.ages
        _require(endings.shortage())

        self._block, self._corrected = block, [corrected(life, block, law) for life in lives]
        ends = np.fmin(self.failure_ages, [life.duration for life in lives])
        seen = collect_examples(block, self._corrected, ends)
        self.ignored = _useless_sensors(block, seen, lives)
        used = np.array([name not in self.ignored for name in block.parameters])
        seen = seen.of_sensors(used)
        self._examples = seen.where(np.flatnonzero(~np.isnan(seen.summaries).any(axis=(1, 2))))
        self.used: Bools = np.isin(np.arange(len(lives)), self._examples.life) & used.any()
        failed = self.used & ~np.isnan(self.failure_ages)
        _require(endings.shortage(self.used))
        self._names = [name for name in block.parameters if name not in self.ignored]
        self._decisive = _decisive(block, lives, self._names, law)

        # Dealt out in order of length, so that each fold spans the short and the long.
        self._fold: Ints = np.argsort(np.lexsort((self.failure_ages, ~failed))) % _FOLDS
        self._estimators = []
        estimates = np.empty((len(RawEstimate._fields), len(self._examples.age)))
        folds = [self._fold[self._examples.life] == fold for fold in range(_FOLDS)]
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            trained = pool.map(self._train, (self._examples.where(~fold) for fold in folds))
            for left_out, estimator in zip(folds, trained, strict=True):
                self._estimators.append(estimator)
                unseen = self._examples.where(left_out)
                estimates[:, left_out] = estimator.estimate(unseen.summaries, unseen.age)
                progress(len(self._estimators) / (_FOLDS + 1))
        self._true_share = self._examples.age / self.failure_ages[self._examples.life]
        doubt = np.array([end.error if end else 0 for end in endings.ends])[self._examples.life]
        self._calibration = calibrate(
            RawEstimate(*estimates), self._true_share, doubt, int(failed.sum())
        )

    @cached_property
    def model(self) -> Model:
        lives = compress(self.endings.lives, self.used)
        known = frozenset(life.fingerprint(self._names) for life in lives)
        model = replace(self._model(self._train(self._examples)), alarm=self._alarm(self.used))
        return replace(model, fingerprints=known, ends_in_failure=self.endings.ends_in_failure)

    def models_without(self) -> list[Model]:
        """For each life, a model that has not learned from it."""
        models = [
            replace(self._model(estimator), alarm=self._alarm(self.used & (self._fold != fold)))
            for fold, estimator in enumerate(self._estimators)
        ]
        return [models[fold] for fold in self._fold]

    @cached_property
    def forecasts(self) -> bool:
        """Whether, near the end of a life, it knows the time left, and not from age alone."""
        score, lives = self.score_at(_NEAR_THE_END), self.failure_ages[self.failure_ages > 0]
        by_age = [np.median(lives[lives > _NEAR_THE_END * life]) / life - 1 for life in lives]
        left = 1 - _NEAR_THE_END
        good_enough = np.clip(np.median(np.abs(by_age)) * _OF_AGE_ALONE, left / 4, left)
        return score.error is not None and score.error <= good_enough and score.given >= 1 / 2

    def score_at(self, share: float) -> Score:
        by_then = np.flatnonzero(self._true_share <= share)
        rows = self._examples.where(by_then[self._examples.where(by_then).lasts])
        models, lives = list(map(self._model, self._estimators)), self.failure_ages[rows.life]
        forecasts = [
            models[self._fold[life]].predict(rows.summaries[[row]], rows.age[[row]])
            for row, life in enumerate(rows.life)
        ]
        if not forecasts:
            return Score(None, 0.0, 0.0)
        ta, low, high, familiar = Prediction._make(
            map(np.concatenate, zip(*forecasts, strict=True))
        )
        held = (low <= lives) & (lives <= high)
        error = float(np.median(np.abs(ta / lives - 1)))
        return Score(error, float(held.mean()), float(familiar.mean()))

    def _train(self, chosen: Examples) -> Estimator:
        return train(chosen, self.failure_ages, self._decisive)

    def _alarm(self, chosen: Bools) -> Alarm | None:
        """Limits are a better alarm, and so is a forecast."""
        if self._block.has_limit or self.forecasts:
            return None
        chosen = chosen & ~np.isnan(self.failure_ages)
        lives = list(compress(self._corrected, chosen))
        return learn_alarm(lives, self.failure_ages[chosen], self._names, self._block.switch_time)

    def _model(self, estimator: Estimator) -> Model:
        shortest = float(np.nanmin(self.failure_ages[self.used])) / _BEYOND_LEARNED
        longest = float(self._examples.age.max()) * _BEYOND_LEARNED
        inputs = tuple(Input.of(self._block, name) for name in self._names)
        return Model(inputs, estimator, self._calibration, shortest, longest, law=self._law)


def _require(shortage: str | None) -> None:
    if shortage:
        raise InputError(f"too few lives to learn from: {shortage}")


def _useless_sensors(block: Block, seen: Examples, lives: list[Life]) -> dict[str, str]:
    """The reason for each."""
    useless = {}
    present = ~np.isnan(seen.summaries[seen.lasts, :, 0])
    present = present[present.any(axis=1)]
    for number, name in enumerate(block.parameters):
        level: Floats = seen.summaries[:, number, 0]
        if name in block.conditions and not block.parameters[name].has_limit:
            useless[name] = "a condition"
        elif not len(present) or present[:, number].mean() < _RECORDED:
            useless[name] = "missing"
        elif np.nanmax(level) - np.nanmin(level) <= 1e-9 * np.nanmax(np.abs(level)):
            useless[name] = "constant"
        elif name in block.corrected and np.nanstd(level) <= _ALL_LOAD * _spread(lives, name):
            useless[name] = "follows the conditions alone"
    return useless


def _spread(lives: list[Life], name: str) -> float:
    return float(
        np.nanstd(np.concatenate([one.values[name] for one in lives if name in one.values]))
    )


def _decisive(
    block: Block, lives: list[Life], names: list[str], law: FittedLaw | None
) -> list[int]:
    """The sensors whose limits ended most lives."""
    ended = np.zeros(len(names))
    for life in lives:
        if ages := limit_ages(life, block, law):
            ended += np.array(names) == min(ages, key=ages.__getitem__)
    return [int(n) for n in np.argsort(-ended, kind="stable")[:_MOST_DECISIVE] if ended[n]]
