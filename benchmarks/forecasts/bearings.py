"""Bearings, which have no limit and give little warning. Each is left out in turn."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.forecasts.records import Record, public
from benchmarks.forecasts.scores import Scores, cells, print_table
from benchmarks.forecasts.wear import fitted_and_tuned
from survd.arrays import Floats, Ints
from survd.study.lives import LIFE_SHARES, Life

_TIMES = np.geomspace(1.1, 30, 70)
_MEDIAN_OF = (1, 3, 7)


def _switch_ages(life: Life, sensors: list[str]) -> Floats:
    """For each sensor, median, kind of baseline and factor."""
    ages, found = np.append(life.times - life.start, np.inf), []
    for values in (life.values[name] for name in sensors):
        running = np.array([np.median(values[: row + 1]) for row in range(len(values))])
        for width in _MEDIAN_OF:
            padded = np.pad(values, (width - 1, 0), "edge")
            level = np.median(sliding_window_view(padded, width), axis=1)
            for baseline in (running[np.minimum(np.arange(len(values)), 15)], running):
                found.append(ages[np.searchsorted(np.maximum.accumulate(level / baseline), _TIMES)])
    return np.concatenate(found)


def _by_baseline(record: Record) -> tuple[Scores, Scores]:
    """Tuned on the other bearings, and tuned in hindsight on all."""
    sensors = [name for name in record.block.parameters if name not in record.block.conditions]
    tried = np.array([_switch_ages(life, sensors) for life in record.lives])
    lives, everyone = np.array([life.duration for life in record.lives]), np.arange(len(tried))

    def scores(ages: Floats, of: Floats) -> Scores:
        no_forecasts = np.full((len(of), len(LIFE_SHARES), 3), np.nan)
        return Scores(of, ages, np.full(len(of), record.block.switch_time), no_forecasts)

    def best(known: Ints) -> int:
        return int(np.argmin([scores(ages, lives[known]).cost for ages in tried[known].T]))

    left_out = [tried[one, best(np.delete(everyone, one))] for one in everyone]
    return scores(np.array(left_out), lives), scores(tried[:, best(everyone)], lives)


def _each_left_out(record: Record) -> Iterator[Scores]:
    for life in record.lives:
        others = record._replace(lives=[other for other in record.lives if other is not life])
        yield fitted_and_tuned(others, record._replace(lives=[life]), ends_in_failure=True)


def bearings(data: Path, _seed: int) -> None:
    """Bearings after fit and tune, beside the best rule of k times a unit's own baseline."""

    def rows() -> Iterator[list[str]]:
        for record in (public(data, name) for name in ("bearing-femto", "bearing-speed")):
            tuned, in_hindsight = _by_baseline(record)
            yield [record.name, "k × baseline, tuned", *cells(tuned)[:3]]
            yield [record.name, "k × baseline, in hindsight", *cells(in_hindsight)[:3]]
            yield [record.name, "fit and tune", *cells(Scores.joined(_each_left_out(record)))[:3]]

    print_table(("Set", "Method", "Late", "Life used", "Cost"), rows())
