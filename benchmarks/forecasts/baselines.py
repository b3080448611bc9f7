"""What people use today, each with the settings that were cheapest on the other half of a set."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.forecasts.records import Record
from benchmarks.forecasts.scores import Scores
from survd.arrays import Floats, ratio
from survd.study.failures import failure_age
from survd.study.lives import LIFE_SHARES

_MEAN_OF = (1, 3, 9, 27)  # samples
_LEVELS = np.arange(50, 100) / 100  # of b
_LINE_THROUGH = (5, 10, 20, 40, 80, 160, 320, 640)  # samples
_LEADS = np.array([1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 8])  # in switch times


class _Run(NamedTuple):
    """A life that failed."""

    age: Floats
    wear: Floats  # 0 at nominal and 1 at the limit
    life: float
    switch_time: float


def _runs(record: Record) -> list[_Run]:
    ((name, parameter),) = record.block.parameters.items()
    nominal, limit = np.array([parameter.nominal, parameter.high or parameter.low], dtype=float)
    return [
        _Run(
            life.times - life.start,
            (life.values[name] - nominal) / (limit - nominal),
            age,
            record.block.switch_time,
        )
        for life in record.lives
        if (age := failure_age(life, record.block)) is not None
    ]


def _trailing_mean(values: Floats, samples: int) -> Floats:
    total = lfilter(np.ones(samples), 1, values)
    return ratio(total, np.minimum(np.arange(len(values)) + 1, samples))


def _line(run: _Run, samples: int) -> Floats:
    """At each sample, the age at which a line through the last so many reaches the limit."""
    x, y = run.age, run.wear
    mean_x, mean_y, xx, xy = (_trailing_mean(v, samples) for v in (x, y, x * x, x * y))
    return mean_x + ratio(1 - mean_y, ratio(xy - mean_x * mean_y, xx - mean_x**2))


def _first_age(run: _Run, signal: Floats, levels: Floats) -> Floats:
    """When the signal first reaches each level."""
    highest = np.maximum.accumulate(np.nan_to_num(signal, nan=-np.inf))
    ages: Floats = np.append(run.age, np.inf)[np.searchsorted(highest, levels)]
    return ages


def _scores(runs: list[_Run], switch_age: Floats, ta: Floats | float = np.nan) -> Scores:
    life, switch_time = np.array([(run.life, run.switch_time) for run in runs]).T
    forecasts = np.full((len(runs), len(LIFE_SHARES), 3), np.nan)
    forecasts[..., 0] = ta / life[:, None]
    return Scores(life, switch_age, switch_time, forecasts)


def _tuned(known: list[_Run], unseen: list[_Run], switch_ages: Callable[[_Run], Floats]) -> Floats:
    """`switch_ages` gives one for each setting."""
    tried = np.array([switch_ages(run) for run in known])
    best = np.argmin([_scores(known, column).cost for column in tried.T])
    return np.array([switch_ages(run)[best] for run in unseen])


def by_age(known: Record, unseen: Record) -> Scores:
    """Its forecast is the median life."""
    learned, scored = _runs(known), _runs(unseen)
    ages = np.array([run.life - run.switch_time for run in learned])
    median = float(np.median([run.life for run in learned]))
    return _scores(scored, _tuned(learned, scored, lambda _: ages), median)


def by_threshold(known: Record, unseen: Record) -> Scores:
    def switch_ages(run: _Run) -> Floats:
        return np.ravel([_first_age(run, _trailing_mean(run.wear, n), _LEVELS) for n in _MEAN_OF])

    return _scores(_runs(unseen), _tuned(_runs(known), _runs(unseen), switch_ages))


def by_line(known: Record, unseen: Record) -> Scores:
    """It switches when the line leaves so many switch times. Its forecast has its own window."""

    def switch_ages(run: _Run) -> Floats:
        short_of = [
            np.where(run.wear > 0.3, run.age - _line(run, n), np.nan) for n in _LINE_THROUGH
        ]
        return np.ravel([_first_age(run, s, -_LEADS * run.switch_time) for s in short_of])

    learned, scored = _runs(known), _runs(unseen)
    window = _LINE_THROUGH[int(_line_errors(learned).sum(axis=1).argmin())]
    return _scores(scored, _tuned(learned, scored, switch_ages), _line_forecasts(scored, window))


def best_line_errors(record: Record) -> Floats:
    """At each checkpoint, the error of the window that is best there in hindsight."""
    errors: Floats = _line_errors(_runs(record)).min(axis=0)
    return errors


def _line_errors(runs: list[_Run]) -> Floats:
    never = np.full(len(runs), np.inf)
    return np.array([_scores(runs, never, _line_forecasts(runs, n)).errors for n in _LINE_THROUGH])


def _line_forecasts(runs: list[_Run], samples: int) -> Floats:
    shares = np.array(LIFE_SHARES)
    return np.array(
        [_line(r, samples)[np.searchsorted(r.age, shares * r.life, side="right") - 1] for r in runs]
    )


BASELINES = {"age": by_age, "threshold": by_threshold, "straight line": by_line}
