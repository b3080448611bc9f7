"""Samples of many channels in one set of arrays, and the last few values of each channel."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from survd.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Batch:
    """How a run of samples, sorted by channel and then by time, divides among the channels."""

    channels: Ints  # each channel that has samples, once
    counts: Ints  # per channel: how many
    group: Ints  # per sample: its place in `channels`
    rank: Ints  # per sample: how many of its channel come before it
    firsts: Ints  # per channel: the place of its first sample
    lasts: Ints

    @classmethod
    def of(cls, sorted_channels: Ints) -> Self:
        begins = np.ones(len(sorted_channels), dtype=bool)
        begins[1:] = sorted_channels[1:] != sorted_channels[:-1]
        firsts, group = np.flatnonzero(begins), np.cumsum(begins) - 1
        counts, rank = np.bincount(group), np.arange(len(group)) - firsts[group]
        return cls(sorted_channels[firsts], counts, group, rank, firsts, firsts + counts - 1)

    def newest(self, flags: Bools) -> Ints:
        """Per sample, the place of its channel's last flagged one so far; −1 if there is none."""
        places = np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -1))
        return np.where(places >= self.firsts[self.group], places, -1)

    def run_lengths(self, flags: Bools, carried: Floats) -> Floats:
        """Per sample, how many flagged ones in a row end with it. `carried` is kept up to date."""
        broken = self.newest(~flags)
        unbroken = carried[self.channels][self.group] + self.rank + 1
        lengths: Floats = np.where(broken < 0, unbroken, np.arange(len(flags)) - broken)
        carried[self.channels] = lengths[self.lasts]
        return lengths


class Tail:
    """The last `length` values of every channel: newest on the right, NaN before the first."""

    def __init__(self, size: int, length: int) -> None:
        self.rows = np.full((size, length), np.nan)

    def push(self, batch: Batch, values: Floats, lookback: int) -> Floats:
        """Append the values. Return a row for each: the `lookback` values that end with it."""
        length = self.rows.shape[1]
        # Lay each channel's old values and then its new ones end to end on one tape.
        starts = np.arange(len(batch.channels)) * length + batch.firsts
        places = starts[batch.group] + length + batch.rank
        tape = np.empty(len(batch.channels) * length + len(values))
        stretch_from = sliding_window_view(tape, length, writeable=True)
        stretch_from[starts] = self.rows[batch.channels]
        tape[places] = values
        self.rows[batch.channels] = stretch_from[starts + batch.counts]
        windows: Floats = stretch_from[places - length + 1, -lookback:]
        return windows
