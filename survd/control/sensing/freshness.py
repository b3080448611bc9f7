"""When each channel was last heard from, and whether that is too long ago."""

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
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
        self._held_for = 2 * layout.per_block(lambda block: block.coast)[layout.channel_block]
        self._usual_gap = np.full(len(layout.channels), np.nan)
        self.last_heard = np.full(len(layout.channels), np.nan)
        self._excused = np.zeros(len(layout.channels))  # of the silence since then
        self._was_excused = np.zeros(len(layout.channels), dtype=bool)
        self._looked_at = np.full(len(layout.channels), np.nan)
        # Not stored, since no sensor could be heard while survd was down.
        self.awaited_since = np.full(len(layout.channels), np.nan)

    def timeout(self) -> Floats:
        adapted = np.fmax(_MISSED_REPORTS * self._usual_gap, self._shortest)
        stated = np.fmax(self._configured, self._by_max_interval)
        return np.where(np.isnan(stated), adapted, stated) + self._held_for

    def fresh(self, now: Floats) -> Bools:
        fresh: Bools = now - self.last_heard - self._excused <= self.timeout()
        return fresh

    def excuse(self, channels: Bools, now: Floats | float) -> None:
        """Nothing is expected of these channels now, nor of those that were excused last time."""
        passed = np.fmax(now - np.fmax(self._looked_at, self.last_heard), 0)
        self._excused += np.where(
            (channels | self._was_excused) & (self._looked_at < now), passed, 0
        )
        self._was_excused[:], self._looked_at[:] = channels, now

    def excuse_all_since(self, instant: float) -> None:
        self._was_excused[:], self._looked_at[:] = True, instant

    def overdue_by(self, samples: Samples) -> tuple[Ints, Floats]:
        """The channels in which these samples end too long a silence, and its length."""
        first = np.full(len(self.last_heard), np.nan)
        np.fmin.at(first, samples.channel, samples.arrival)
        silence = first - self.last_heard - self._excused
        channels = np.flatnonzero(silence > self.timeout())
        return channels, silence[channels]

    def awaited_for(self, now: Floats) -> Floats:
        """The time since the first snapshot of each channel in its present life."""
        self.awaited_since = np.fmin(self.awaited_since, now)
        awaited: Floats = now - self.awaited_since - self._excused
        return awaited

    def await_afresh(self, channels: Ints) -> None:
        self.awaited_since[channels] = np.nan
        self._excused[channels[np.isnan(self.last_heard[channels])]] = 0

    def hear(self, channels: Ints, arrivals: Floats) -> None:
        order = np.lexsort((arrivals, channels))
        batch, arrivals = Batch.of(channels[order]), arrivals[order]
        rows = batch.channels
        gaps = np.diff(arrivals, prepend=np.nan)
        gaps[batch.firsts] = np.maximum(
            arrivals[batch.firsts] - self.last_heard[rows] - self._excused[rows], 0
        )
        longest = np.fmax.reduceat(gaps, batch.firsts)
        # One outage may stretch the usual gap only so far, and the stretch wears off.
        usual = self._usual_gap[rows]
        longest = np.where(np.isnan(usual), longest, np.fmin(longest, self.timeout()[rows]))
        elapsed = arrivals[batch.lasts] - self.last_heard[rows]
        self._usual_gap[rows] = np.fmax(longest, usual - elapsed / 10)
        self.last_heard[rows], self._excused[rows] = arrivals[batch.lasts], 0

    def state_arrays(self) -> dict[str, Floats]:
        return {
            "last_heard": self.last_heard,
            "usual_gap": self._usual_gap,
            "excused": self._excused,
        }

    def reset(self, channels: Ints) -> None:
        self.last_heard[channels] = self.awaited_since[channels] = np.nan
        self._excused[channels] = 0
