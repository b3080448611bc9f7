"""Let the one reading of a device that reports on change confirm a jump.

The tracker believes a jump only after several samples in a row. Such a device sends one, and its
silence then says that the value stands, so the reading is given again after each `min_interval`.
"""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Ints
from survd.control.controller import Controller
from survd.control.state.messages import Samples

_MOST_ECHOES = 4
_FEWEST_FOR_ZONE = 3
_FAR = 0.1  # of the mean's distance from the nearest limit
_NUDGE = 1e-3  # an echo keeps its reading's time, so that it can overtake no later reading


@dataclass
class _Standing:
    time: float
    value: float
    arrival: float
    echoes: int = 0


class Echoes:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._interval = controller.layout.per_channel(lambda p: p.max_interval and p.min_interval)
        self._standing: dict[int, _Standing] = {}

    def hear(self, samples: Samples) -> None:
        on_change = ~np.isnan(self._interval[samples.channel])
        rows = zip(*(field[on_change].tolist() for field in samples), strict=True)
        for channel, time, value, arrival in rows:
            last = self._standing.get(channel)
            if last is None or time >= last.time or arrival >= last.arrival + 60:
                self._standing[channel] = _Standing(time, value, arrival)

    def forget(self, channels: Ints) -> None:
        for channel in channels.tolist():
            self._standing.pop(channel, None)

    def due(self, now: float) -> Samples | None:
        echoes = []
        for channel, last in self._standing.items():
            if last.echoes < _MOST_ECHOES and (
                now >= last.arrival + (last.echoes + 1) * self._interval[channel]
            ):
                if self._is_unconfirmed(channel, last.value):
                    last.echoes += 1
                    nudge = last.echoes * _NUDGE
                    echoes.append((channel, last.time + nudge, last.value, last.arrival + nudge))
                else:
                    last.echoes = _MOST_ECHOES
        if not echoes:
            return None
        channels, *rest = np.array(echoes).T
        return Samples(channels.astype(np.int64), *rest)

    def _is_unconfirmed(self, channel: int, value: float) -> bool:
        tracker, limits = self._controller.monitor.tracker, self._controller.limits
        if (count := tracker.count[channel]) < _FEWEST_FOR_ZONE:
            return bool(count)  # with none, the reading belongs to a life that has ended
        mean = tracker.mean[channel]
        room = np.fmin(limits.high[channel] - mean, mean - limits.low[channel])
        return bool(abs(value - mean) > _FAR * abs(room))
