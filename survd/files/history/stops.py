"""Honour a block's signals in history, as the daemon does: a stop is neither failure nor ageing."""

from dataclasses import replace

import numpy as np

from survd.arrays import Bools, Floats
from survd.files.history.options import ReadOptions
from survd.files.history.series_labels import SIGNALS
from survd.plant.schema import Block, Plant
from survd.plant.signals import Condition, Signal
from survd.study.lives import Life, rows_of


def without_stops(lives: list[Life], plant: Plant, options: ReadOptions) -> list[Life]:
    result = list(lives)
    # Each life carries on its block's clock, so that blocks that stop together stay side by side.
    carried: dict[str, tuple[float, float]] = {}  # the end of the last life, and the idle time
    timed = [number for number, life in enumerate(lives) if len(life.times)]
    for number in sorted(timed, key=lambda number: lives[number].start):
        life = lives[number]
        if not (signals := _signals(life, block := plant.blocks[life.block], options)):
            continue
        end, earlier = carried.get(life.block, (np.inf, 0.0))
        earlier = earlier if end <= life.start else 0.0
        runs, counts = _running_rows(life.times, signals, block)
        idle = np.cumsum(np.diff(life.times, prepend=life.start) * np.append(False, ~runs[:-1]))
        values = {name: np.where(counts, cells, np.nan) for name, cells in life.values.items()}
        counts[runs.argmax()] |= runs.any()  # the age counts from here, though no reading may yet
        result[number] = rows_of(
            replace(life, times=life.times - idle - earlier, values=values), counts
        )
        carried[life.block] = life.end, earlier + idle[-1]
    return result


def _signals(life: Life, block: Block, options: ReadOptions) -> dict[Signal, Floats]:
    """What each last said, at every row; NaN until it has said anything."""
    found: dict[Signal, Floats] = {}
    for label, signal in SIGNALS.items():
        if (condition := block.signals.get(signal)) is None:
            continue
        if not np.isnan(states := _states(life, label, condition)).all():
            rows = np.where(np.isnan(states), 0, np.arange(len(states)))
            found[signal] = states[np.maximum.accumulate(rows)]
        elif signal in (block.stop_signal, Signal.INHIBIT):
            name = condition.parameter or signal
            options.warn(
                f"block {life.block!r} has {signal.key}, but a record lacks that signal, so all "
                f"its readings count; name its column with --column {name}=NAME"
            )
    return found


def _states(life: Life, label: str, condition: Condition) -> Floats:
    values = life.values.get(condition.parameter or label, np.full(len(life.times), np.nan))
    if not condition.parameter:
        return values
    levels, codes = np.unique(values, return_inverse=True)
    met = [None if np.isnan(level) else condition.is_met(level) for level in levels.tolist()]
    states: Floats = np.array(met, dtype=float)[codes]
    return states


def _running_rows(
    times: Floats, signals: dict[Signal, Floats], block: Block
) -> tuple[Bools, Bools]:
    """At which rows the unit runs, and at which its readings count."""
    never = np.zeros(len(times))
    said = signals.get(Signal.RUNNING, signals.get(Signal.DEMAND, never + 1))
    runs = (said == 1) & (signals.get(Signal.FAULT, never) != 1)
    inhibited = signals.get(Signal.INHIBIT, never) == 1
    counts = runs & ~inhibited
    # The first sight of a unit is no start.
    seen_at_rest = ~runs & ~np.isnan(said)
    counts &= ~_within(times, _ends(times, seen_at_rest), block.settle)
    counts &= ~_within(times, _ends(times, inhibited), block.run_up)
    counts &= ~_within(times, _ends(times, signals.get(Signal.DEMAND, never) == 1), block.run_up)
    counts &= ~_within(times, _ends(times, runs & ~inhibited) - block.coast, block.coast)
    return runs, counts


def _ends(times: Floats, flags: Bools) -> Floats:
    """The times of the rows at which a flag has just gone."""
    ends: Floats = times[1:][flags[:-1] & ~flags[1:]]
    return ends


def _within(times: Floats, starts: Floats, length: float) -> Bools:
    latest = np.append(-np.inf, starts)[np.searchsorted(starts, times, side="right")]
    within: Bools = times < latest + length
    return within
