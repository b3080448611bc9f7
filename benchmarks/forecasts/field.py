"""survd with no history on untidy lives, and how steady and honest its Ta is on all."""

from pathlib import Path

import numpy as np

from benchmarks.forecasts.records import ONE_PARAMETER, Record, public, simulated
from benchmarks.forecasts.scores import Scores, cells, print_table
from benchmarks.forecasts.signals import MEDIAN_LIFE, WEARING, wearing_lives
from survd.arrays import ratio
from survd.study.backtest import Outcome, backtest
from survd.study.plain_threshold import threshold_age

UNTIDY = ("crack-sparse", "laser", "cutter", "cell-nasa")
_LEAP = 1.25
_HEADINGS = ("Set", "Late", "Life used", "Cost", "Earliest", "Leaps", "Held", "80%: late", "Cost")


def _leaps(outcome: Outcome) -> int:
    """From one Ta to the next, also across a time with none."""
    age, ta = outcome.trace[:, :2].T
    given = ta[~np.isnan(ta) & (age <= (outcome.failure_age or 0))]
    return int((np.abs(np.diff(np.log(given))) > np.log(_LEAP)).sum())


def _held(outcomes: list[Outcome]) -> float:
    """Of the intervals given at each hundredth of each life."""
    _, low, high = np.array([o.forecast_at(at / 100) for o in outcomes for at in range(100)]).T
    return float(((low <= 1) & (high >= 1)).sum() / (~np.isnan(low)).sum())


def _row(record: Record) -> tuple[list[str], Scores]:
    failed = backtest(record.plant, record.lives).failed
    ours, leaps = Scores.of(failed), [_leaps(outcome) for outcome in failed]
    ages = [threshold_age(outcome.life, record.block) for outcome in failed]
    plain = ours._replace(switch_age=np.array([np.inf if age is None else age for age in ages]))
    return [
        record.name,
        *cells(ours)[:3],
        f"{ratio(ours.switch_age, ours.life, 1.0).min():.0%}",
        f"{np.mean(leaps):.1f}, at most {max(leaps)}",
        f"{_held(failed):.0%}",
        *cells(plain)[:3:2],
    ], ours


def _table(records: list[Record]) -> None:
    rows, scores = zip(*map(_row, records), strict=True)
    print_table(_HEADINGS, [*rows, ["all", *cells(*scores)[:3]]])


def field(data: Path, _seed: int) -> None:
    """Every public set that has a limit, beside a plain threshold at 80% of b."""
    for names in (ONE_PARAMETER, UNTIDY):
        _table([public(data, name) for name in names])


def sparse(data: Path, seed: int) -> None:
    """The same for the dense sets, thinned to 9–15 readings a life."""
    _table([public(data, name).thinned(seed) for name in ONE_PARAMETER])


def field_shapes(_data: Path, seed: int) -> None:
    """The same for the simulated kinds of wear."""
    lives = {kind: wearing_lives(kind, 60, seed) for kind in WEARING}
    _table([simulated(kind, own, 0.03 * MEDIAN_LIFE) for kind, own in lives.items()])
