"""Let the one reading of a device that reports on change confirm a jump.

The tracker believes a jump only after several samples in a row. Such a device sends one, and its
silence then says that the value stands, so the reading is given again after each `min_interval`.
So is one that came during a run-up, once that is over.
"""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.controller import Controller
from survd.control.state.limits import Limits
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

    def end(self, channel: int) -> None:
        self._last.pop(channel, None)

    def due(self, now: float) -> Samples | None:
        repeats, states = [], self._controller.run_states
        for channel, last in self._last.items():
            waited = now >= last.arrival + (last.repeats + 1) * self._interval[channel]
            if last.repeats >= _MOST_REPEATS or not waited:
                continue
            unit = self._controller.layout.channel_unit[channel]
            if last.arrival < states.clocks.changed[unit]:
                last.repeats = _MOST_REPEATS
            elif states.clocks.running[unit] and last.arrival < states.blanking.end[unit]:
                if now >= states.blanking.end[unit]:
                    last.time, last.arrival = last.time + now - last.arrival, now
                    repeats.append((channel, last.time, last.value, now))
            elif self._is_unconfirmed(channel, last.value, bool(states.clocks.running[unit])):
                last.repeats += 1
                nudge = last.repeats * _NUDGE
                repeats.append((channel, last.time + nudge, last.value, last.arrival + nudge))
            else:
                last.repeats = _MOST_REPEATS
        if not repeats:
            return None
        channels, *rest = np.array(repeats).T
        return Samples(channels.astype(np.int64), *rest)

    def _is_unconfirmed(self, channel: int, value: float, running: bool) -> bool:
        monitor, limits = self._controller.monitor, self._controller.limits
        known = monitor.tracker if running else monitor.resting
        if (count := known.count[channel]) < _FEWEST_FOR_ZONE:
            return bool(count)  # with none, the reading belongs to a life that has ended
        return bool(
            is_far(known.mean[[channel]], np.array([value]), limits, np.array([channel]))[0]
        )


def is_far(mean: Floats, value: Floats, limits: Limits, channels: Ints) -> Bools:
    room = np.fmin(limits.high[channels] - mean, mean - limits.low[channels])
    far: Bools = np.abs(value - mean) > _FAR * np.abs(room)
    return far
