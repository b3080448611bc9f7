"""survd on wearing units, with no history and with one, beside the baselines."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from scipy.stats import gmean

from benchmarks.forecasts.baselines import BASELINES, best_line_errors
from benchmarks.forecasts.records import ONE_PARAMETER, Record, public, simulated
from benchmarks.forecasts.scores import HEADINGS, Scores, cells, percents, print_table
from benchmarks.forecasts.signals import MEDIAN_LIFE, WEARING, wearing_lives
from survd.study.backtest import Outcome, backtest
from survd.study.endings import Endings
from survd.study.learning.fit import Fit
from survd.study.lives import FAILURE_COST
from survd.study.tune import tune

Method = Callable[[Record], Scores]


def no_history(record: Record) -> Scores:
    return Scores.of(backtest(record.plant, record.lives).outcomes)


def fitted_and_tuned(known: Record, unseen: Record, *, ends_in_failure: bool = False) -> Scores:
    """As `survd fit` and `survd tune --write` on one half, and `survd backtest` on the other."""
    return Scores.of(taught_by(known, ends_in_failure=ends_in_failure)(unseen))


def taught_by(known: Record, *, ends_in_failure: bool = False) -> Callable[[Record], list[Outcome]]:
    fit = Fit(endings := Endings(known.block, known.lives, ends_in_failure=ends_in_failure))
    play = partial(backtest, ends_in_failure=ends_in_failure)
    played = play(known.plant, endings.with_margin, models=fit.models_without(), rough=True)
    best = tune(endings, played.outcomes, known.plant.tick, FAILURE_COST).recommended

    def outcomes(unseen: Record) -> list[Outcome]:
        plant = unseen.with_settings(d=best.d, kp=best.kp).plant
        return play(plant, unseen.lives, models=[fit.model] * len(unseen.lives)).outcomes

    return outcomes


def both_ways(method: Callable[[Record, Record], Scores]) -> Method:
    return lambda record: Scores.joined(method(*halves) for halves in record.halves())


def _compare(records: list[Record], methods: dict[str, Method]) -> dict[str, list[Scores]]:
    found: dict[str, list[Scores]] = {name: [] for name in methods}

    def rows() -> Iterator[list[str]]:
        for record in records:
            for name, method in methods.items():
                found[name].append(method(record))
                yield [record.name, name, *cells(found[name][-1])]
        yield from (["all", name, *cells(*sets)] for name, sets in found.items())

    print_table(("Set", "Method", *HEADINGS), rows())
    return found


def _public(data: Path) -> list[Record]:
    return [public(data, name) for name in ONE_PARAMETER]


def _shapes(seed: int, count: int) -> list[Record]:
    switch_time = 0.03 * MEDIAN_LIFE
    return [simulated(kind, wearing_lives(kind, count, seed), switch_time) for kind in WEARING]


def baselines(data: Path, _seed: int) -> None:
    """Replacement by age, a threshold on the mean and a straight line, on the public sets."""
    _compare(_public(data), {name: both_ways(method) for name, method in BASELINES.items()})


def trend(data: Path, _seed: int) -> None:
    """survd with no history and its default settings, on the public sets."""
    records = _public(data)
    (scores,) = _compare(records, {"no history": no_history}).values()
    lines = [best_line_errors(record) for record in records]
    for record, errors in zip(records, lines, strict=True):
        print(f"Best straight line in hindsight, {record.name}: {percents(errors, 1)}")
    ratios = [ours.errors[1] / line[1] for ours, line in zip(scores, lines, strict=True)]
    print(f"Error at 70% of life over that line's, geometric mean: {gmean(ratios):.3f}")


def learned(data: Path, _seed: int) -> None:
    """survd after fit and tune, on units of the public sets that neither has seen."""
    _compare(_public(data), {"fit and tune": both_ways(fitted_and_tuned)})


def shapes(_data: Path, seed: int) -> None:
    """Simulated kinds of wear, with no history, beside a tuned threshold."""
    threshold = both_ways(BASELINES["threshold"])
    _compare(_shapes(seed, 60), {"threshold": threshold, "no history": no_history})


def learned_shapes(_data: Path, seed: int) -> None:
    """Simulated kinds of wear, after fit and tune on 30 other lives of the kind."""
    _compare(_shapes(seed, 60), {"fit and tune": lambda r: fitted_and_tuned(*next(r.halves()))})
