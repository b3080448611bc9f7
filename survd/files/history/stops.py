"""Honour `running_when` in history, as the daemon does: a stop is neither a failure nor ageing."""

from dataclasses import replace

import numpy as np

from survd.arrays import Bools, Floats
from survd.files.history.options import ReadOptions
from survd.files.history.series_labels import RUNNING
from survd.files.history.split_lives import rows_of
from survd.plant.running_when import RunningWhen
from survd.plant.schema import Plant
from survd.study.lives import Life


def without_stops(lives: list[Life], plant: Plant, options: ReadOptions) -> list[Life]:
    result = list(lives)
    # Each life carries on its block's clock, so that blocks that stop together stay side by side.
    carried: dict[str, tuple[float, float]] = {}  # the end of the last life, and the idle time
    timed = [number for number, life in enumerate(lives) if len(life.times)]
    for number in sorted(timed, key=lambda number: lives[number].start):
        life = lives[number]
        if (condition := plant.blocks[life.block].running_when) is None:
            continue
        signal = _signal(life, condition)
        if np.isnan(signal).all():
            name = condition.parameter or "running"
            options.warn(
                f"block {life.block!r} has running_when, but a record lacks that signal and is "
                f"taken to be running throughout; name its column with --column {name}=NAME"
            )
            continue
        end, earlier = carried.get(life.block, (np.inf, 0.0))
        earlier = earlier if end <= life.start else 0.0
        counts, idle = _running_rows(life.times, signal, condition)
        values = {name: np.where(counts, cells, np.nan) for name, cells in life.values.items()}
        counts[0] |= signal[0] == 1  # the age counts from here, though the reading must settle
        result[number] = rows_of(
            replace(life, times=life.times - idle - earlier, values=values), counts
        )
        carried[life.block] = life.end, earlier + idle[-1]
    return result


def _signal(life: Life, condition: RunningWhen) -> Floats:
    values = life.values.get(condition.parameter or RUNNING, np.full(len(life.times), np.nan))
    if not condition.parameter:
        return values
    levels, codes = np.unique(values, return_inverse=True)
    met = [None if np.isnan(level) else condition.is_met(level) for level in levels.tolist()]
    states: Floats = np.array(met, dtype=float)[codes]
    return states


def _running_rows(times: Floats, signal: Floats, condition: RunningWhen) -> tuple[Bools, Floats]:
    """Which rows count, and the idle time before each."""
    known = ~np.isnan(signal)
    changed = np.diff(signal[known], prepend=0) != 0
    changes = times[known][changed]  # a start, a stop, a start, …
    starts, stops = (
        changes[::2] + condition.settle,
        np.append(changes[1::2], np.inf)[: len(changes[::2])],
    )
    if not len(starts):
        return np.zeros(len(times), dtype=bool), np.zeros(len(times))
    run = np.searchsorted(starts, times, side="right") - 1
    counts = (run >= 0) & (times < stops[run] - condition.coast)
    idle = np.cumsum([0, *(starts[1:] - np.maximum(stops[:-1], starts[:-1]))])
    return counts, idle[np.maximum(run, 0)]
