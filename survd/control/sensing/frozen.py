"""Sensors that keep reporting, but have stuck at one value."""

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.prognosis.sample_batch import Batch

_FEWEST_CHANGES = 20  # before which a sensor's usual runs are not known
_FEWEST_REPEATS = 30
_TIMES_LONGEST = 10


class FrozenSensors:
    """Unless `frozen_after` is set, a run of equal readings is judged by the sensor's own past.

    So a coarse or constant sensor is never suspected, and a lively one soon is.
    """

    def __init__(self, layout: Layout) -> None:
        self._configured = layout.per_block(lambda block: block.frozen_after)[layout.channel_block]
        size = len(layout.channels)
        self._value, self._since = np.full(size, np.nan), np.full(size, np.nan)
        self._run, self._longest, self._changes = np.zeros((3, size))

    def state_arrays(self) -> dict[str, Floats]:
        names = "run_value", "run_since", "run_length", "longest_run", "changes"
        arrays = self._value, self._since, self._run, self._longest, self._changes
        return dict(zip(names, arrays, strict=True))

    def reset(self, channels: Ints) -> None:
        self._value[channels] = self._since[channels] = np.nan
        self._run[channels] = self._longest[channels] = self._changes[channels] = 0

    def hear(self, samples: Samples) -> None:
        order = np.lexsort((samples.time, samples.channel))
        batch, values = Batch.of(samples.channel[order]), samples.value[order]
        rows, place = batch.channels, np.arange(len(values))
        before = np.roll(values, 1)
        before[batch.firsts] = self._value[rows]
        changed = values != before

        start = np.maximum.accumulate(np.where(changed | (batch.rank == 0), place, 0))
        run = place - start + 1 + np.where(changed[start], 0, self._run[rows][batch.group])
        ended = np.roll(run, 1)
        ended[batch.firsts] = self._run[rows]
        longest = np.maximum.reduceat(ended * changed, batch.firsts)
        # One freeze may stretch what is usual only so far, or the next would go unnoticed.
        known = self._changes[rows] >= _FEWEST_CHANGES
        longest = np.where(known, np.minimum(longest, 2 * self._longest[rows]), longest)
        self._longest[rows] = np.maximum(self._longest[rows], longest)

        newest = start[batch.lasts]
        began = samples.arrival[order][newest]
        self._since[rows] = np.where(changed[newest], began, self._since[rows])
        self._changes[rows] += np.bincount(batch.group, changed)
        self._value[rows], self._run[rows] = values[batch.lasts], run[batch.lasts]

    def stuck(self, last_heard: Floats, timeout: Floats) -> Bools:
        lasted = last_heard - self._since
        unusual = self._run >= np.maximum(_FEWEST_REPEATS, _TIMES_LONGEST * self._longest)
        by_history = unusual & (self._changes >= _FEWEST_CHANGES) & (lasted >= timeout)
        stuck: Bools = np.where(np.isnan(self._configured), by_history, lasted >= self._configured)
        return stuck
