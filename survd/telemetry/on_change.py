"""Let the one reading of a device that reports on change confirm a jump.

The tracker believes a jump only after several samples in a row. Such a device sends one, and its
silence then says that the value stands, so the reading is given again after each `min_interval`.
"""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Ints
from survd.control.controller import Controller
from survd.control.state.messages import Samples

_MOST_REPEATS = 4
_FEWEST_FOR_ZONE = 3
_FAR = 0.1  # of the mean's distance from the nearest limit
_NUDGE = 1e-3  # a repeat keeps its reading's time, so that it can overtake no later reading


@dataclass
class _LastReading:
    time: float
    value: float
    arrival: float
    repeats: int = 0


class OnChange:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._interval = controller.layout.per_channel(lambda p: p.max_interval and p.min_interval)
        self._last: dict[int, _LastReading] = {}

    def hear(self, samples: Samples) -> None:
        on_change = ~np.isnan(self._interval[samples.channel])
        rows = zip(*(field[on_change].tolist() for field in samples), strict=True)
        for channel, time, value, arrival in rows:
            last = self._last.get(channel)
            if last is None or time >= last.time or arrival >= last.arrival + 60:
                self._last[channel] = _LastReading(time, value, arrival)

    def forget(self, channels: Ints) -> None:
        for channel in channels.tolist():
            self._last.pop(channel, None)

    def due(self, now: float) -> Samples | None:
        repeats = []
        for channel, last in self._last.items():
            if last.repeats < _MOST_REPEATS and (
                now >= last.arrival + (last.repeats + 1) * self._interval[channel]
            ):
                if self._is_unconfirmed(channel, last.value):
                    last.repeats += 1
                    nudge = last.repeats * _NUDGE
                    repeats.append((channel, last.time + nudge, last.value, last.arrival + nudge))
                else:
                    last.repeats = _MOST_REPEATS
        if not repeats:
            return None
        channels, *rest = np.array(repeats).T
        return Samples(channels.astype(np.int64), *rest)

    def _is_unconfirmed(self, channel: int, value: float) -> bool:
        tracker, limits = self._controller.monitor.tracker, self._controller.limits
        if (count := tracker.count[channel]) < _FEWEST_FOR_ZONE:
            return bool(count)  # with none, the reading belongs to a life that has ended
        mean = tracker.mean[channel]
        room = np.fmin(limits.high[channel] - mean, mean - limits.low[channel])
        return bool(abs(value - mean) > _FAR * abs(room))
