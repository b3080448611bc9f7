"""NASA's simulated turbofan engines: 21 sensors, and no limit on any."""

from pathlib import Path

import numpy as np

from benchmarks.forecasts.records import public
from benchmarks.forecasts.scores import HEADINGS, Scores, cells, print_table
from benchmarks.forecasts.wear import fitted_and_tuned
from survd.arrays import Floats
from survd.study.backtest import backtest
from survd.study.endings import Endings
from survd.study.learning.fit import Fit

_CYCLE = 3600.0
_CAP = 125  # cycles: the convention for both the true and the forecast remaining life


def _rmse(forecast: Floats, true: Floats) -> float:
    """No forecast counts as the cap."""
    return float(np.sqrt(np.mean((np.fmin(forecast, _CAP) - np.minimum(true, _CAP)) ** 2)))


def turbofan(data: Path, _seed: int) -> None:
    """The error in remaining life on the simulated turbofan engines."""
    _engines(data, "turbofan-fd001")


def turbofan_load(data: Path, _seed: int) -> None:
    """The same for the engines that work at six operating points."""
    _engines(data, "turbofan-fd002")


def _engines(data: Path, name: str) -> None:
    train, test = public(data, name, "train.csv.gz"), public(data, name, "test.csv.gz")
    fit = Fit(Endings(train.block, train.lives, ends_in_failure=True))
    played = backtest(train.plant, train.lives, models=fit.models_without(), ends_in_failure=True)
    # Test engines stop at some age from 30 cycles on, with up to 150 left.
    age, ta, life = (
        np.concatenate(
            [[*o.trace[:, :2].T, np.full(len(o.trace), o.life.duration)] for o in played.outcomes],
            axis=1,
        )
        / _CYCLE
    )
    like_test = (age >= 30) & (life - age <= 150)
    out_of_fold = _rmse((ta - age)[like_test], (life - age)[like_test])
    print(f"\nRMSE out of fold on the training engines: {out_of_fold:.2f} cycles")

    rows = (data / "lives" / name / "test-remaining.csv").read_text().split()[1:]
    remaining = {unit: float(cycles) for unit, cycles in (row.split(",") for row in rows)}
    true = np.array([remaining[life.unit] for life in test.lives])
    outcomes = backtest(test.plant, test.lives, models=[fit.model] * len(true)).outcomes
    age, ta = np.array([outcome.trace[-1, :2] for outcome in outcomes]).T / _CYCLE
    by_age = np.maximum(np.median([life.duration for life in train.lives]) / _CYCLE - age, 0)
    print(f"RMSE at the last row of each test engine: {_rmse(ta - age, true):.2f} cycles")
    print(f"The same, from the median life alone: {_rmse(by_age, true):.2f}")

    scores = Scores.joined(fitted_and_tuned(*pair, ends_in_failure=True) for pair in train.halves())
    print_table(("Set", "Method", *HEADINGS), [[name, "fit and tune", *cells(scores)]])
