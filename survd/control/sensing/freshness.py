"""When each channel was last heard from, and whether that is too long ago."""

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.state.array_layout import Layout
from survd.prognosis.sample_batch import Batch

_MISSED_REPORTS = 3
_SHORTEST_TIMEOUT = 10.0
_OVERRUN = 1.1  # by which a device that reports on change may miss its max_interval


class Freshness:
    """Unless `stale_after` is set, the timeout adapts to each sensor's usual gaps."""

    def __init__(self, layout: Layout) -> None:
        self._configured = layout.per_block(lambda block: block.stale_after)[layout.channel_block]
        self._shortest = max(_SHORTEST_TIMEOUT, _MISSED_REPORTS * layout.plant.tick)
        self._by_max_interval = (
            _OVERRUN * layout.per_channel(lambda p: p.max_interval) + self._shortest
        )
        # The intake drops the readings of this long before a stop, and holds the next as long.
        coast = layout.per_block(
            lambda block: block.running_when.coast if block.running_when else 0
        )
        self._held_for = 2 * coast[layout.channel_block]
        self._usual_gap = np.full(len(layout.channels), np.nan)
        self.last_heard = np.full(len(layout.channels), np.nan)
        # Not stored, since no sensor could be heard while survd was down.
        self.awaited_since = np.full(len(layout.channels), np.nan)

    def timeout(self) -> Floats:
        adapted = np.fmax(_MISSED_REPORTS * self._usual_gap, self._shortest)
        stated = np.fmax(self._configured, self._by_max_interval)
        return np.where(np.isnan(stated), adapted, stated) + self._held_for

    def fresh(self, now: Floats) -> Bools:
        fresh: Bools = now - self.last_heard <= self.timeout()
        return fresh

    def awaited_for(self, now: Floats) -> Floats:
        """The time since the first snapshot of each channel in its present life."""
        self.awaited_since = np.fmin(self.awaited_since, now)
        awaited: Floats = now - self.awaited_since
        return awaited

    def hear(self, channels: Ints, arrivals: Floats) -> None:
        order = np.lexsort((arrivals, channels))
        batch, arrivals = Batch.of(channels[order]), arrivals[order]
        rows = batch.channels
        gaps = np.diff(arrivals, prepend=np.nan)
        gaps[batch.firsts] = arrivals[batch.firsts] - self.last_heard[rows]
        longest = np.fmax.reduceat(gaps, batch.firsts)
        # One outage may stretch the usual gap only so far, and the stretch wears off.
        usual = self._usual_gap[rows]
        longest = np.where(np.isnan(usual), longest, np.fmin(longest, self.timeout()[rows]))
        elapsed = arrivals[batch.lasts] - self.last_heard[rows]
        self._usual_gap[rows] = np.fmax(longest, usual - elapsed / 10)
        self.last_heard[rows] = arrivals[batch.lasts]

    def state_arrays(self) -> dict[str, Floats]:
        return {"last_heard": self.last_heard, "usual_gap": self._usual_gap}

    def reset(self, channels: Ints) -> None:
        self.last_heard[channels] = self.awaited_since[channels] = np.nan
