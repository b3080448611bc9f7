"""Samples of many channels in one set of arrays, and the last few values of each channel."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survd.arrays import Floats, Ints


@dataclass(frozen=True)
class Batch:
    """How a run of samples, sorted by channel and then by time, divides among the channels."""

    channels: Ints  # each channel that has samples, once
    counts: Ints  # per channel: how many
    group: Ints  # per sample: its place in `channels`
    rank: Ints  # per sample: how many of its channel come before it

    @classmethod
    def of(cls, sorted_channels: Ints) -> Self:
        channels, firsts, counts = np.unique(sorted_channels, return_index=True, return_counts=True)
        group = np.repeat(np.arange(len(channels)), counts)
        return cls(channels, counts, group, np.arange(len(group)) - firsts[group])

    @property
    def firsts(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @property
    def lasts(self) -> Ints:
        return np.cumsum(self.counts) - 1


class Tail:
    """The last `length` values of every channel: newest on the right, NaN before the first."""

    def __init__(self, size: int, length: int) -> None:
        self.rows = np.full((size, length), np.nan)

    def push(self, batch: Batch, values: Floats, lookback: int) -> Floats:
        """Append the values. Return a row for each: the `lookback` values that end with it."""
        length = self.rows.shape[1]
        columns = np.arange(length)
        # Lay each channel's old values and then its new ones end to end on one tape.
        starts = np.arange(len(batch.channels)) * length + batch.firsts
        places = starts[batch.group] + length + batch.rank
        tape = np.empty(len(batch.channels) * length + len(values))
        tape[starts[:, None] + columns] = self.rows[batch.channels]
        tape[places] = values
        self.rows[batch.channels] = tape[(starts + batch.counts)[:, None] + columns]
        windows: Floats = tape[places[:, None] + np.arange(1 - lookback, 1)]
        return windows
