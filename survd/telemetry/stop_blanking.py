"""Keep the readings around a stop from the controller.

Pressure falls before the stop signal comes, so every reading waits here for `coast`. A stop then
blanks the time from `coast` before it until `settle` after the next start.
"""

import math
from collections import deque
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from survd.plant.running_when import RunningWhen

_SPANS_KEPT = 256
_MOST_HELD = 100_000
_TRUSTS_ORDER_FOR = 60.0  # seconds; after that an older time means that the clock was set back


class RunState(Enum):
    UNKNOWN = auto()
    STOPPED = auto()
    SETTLING = auto()
    RUNNING = auto()


class HeldReading(NamedTuple):
    channel: int
    time: float
    value: float
    arrival: float
    same_clock: bool  # as the signal, because they come in the same messages


class _BlankedSpans:
    """Spans of time in which no reading counts."""

    def __init__(self) -> None:
        self._closed: deque[tuple[float, float]] = deque(maxlen=_SPANS_KEPT)
        self._open_since = -math.inf
        self.end = -math.inf  # of the latest

    def open(self, start: float) -> None:
        self._open_since = start

    def close(self, end: float) -> None:
        self.add(self._open_since, end)
        self._open_since, self.end = math.inf, end

    def add(self, start: float, end: float) -> None:
        if self._closed and start <= self._closed[-1][1] and self._closed[-1][0] <= end:
            earlier = self._closed.pop()
            start, end = min(start, earlier[0]), max(end, earlier[1])
        self._closed.append((start, end))
        self.end = max(self.end, end)

    def __contains__(self, time: float) -> bool:
        return time >= self._open_since or (
            time < self.end and any(start <= time < end for start, end in reversed(self._closed))
        )


class RunSignal:
    """One running signal, of a unit or of a whole block, and the readings that wait on it."""

    def __init__(self, block: str, unit: str | None, condition: RunningWhen) -> None:
        self.block, self.unit, self.condition = block, unit, condition
        self.state = RunState.UNKNOWN
        self.held: deque[HeldReading] = deque()
        self.changed_at = math.nan  # when it stopped or will have settled, on the signal's clock
        self._by_time, self._by_arrival = _BlankedSpans(), _BlankedSpans()
        self._signal_time = self._signal_arrival = -math.inf
        self._settles_by_arrival = math.inf

    def hear(self, running: bool, time: float, arrival: float) -> bool:
        """Take in the signal. True if it has stopped, or has started and must settle."""
        coast, settle = self.condition.coast, self.condition.settle
        if time < self._signal_time and arrival < self._signal_arrival + _TRUSTS_ORDER_FOR:
            if not running:  # a backlog tells of a stop that is over
                self._by_time.add(time - coast, math.nextafter(time + settle, math.inf))
            return False
        self._signal_time, self._signal_arrival = time, arrival
        if not running and self.state is not RunState.STOPPED:
            if self.state is not RunState.UNKNOWN:
                self._by_time.open(time - coast)
                self._by_arrival.open(arrival - coast)
            self.state, self.changed_at = RunState.STOPPED, time
            return True
        if running and self.state in (RunState.UNKNOWN, RunState.STOPPED):
            self._by_time.close(time + settle)
            self._by_arrival.close(arrival + settle)
            self.state, self.changed_at = RunState.SETTLING, time + settle
            self._settles_by_arrival = arrival + settle
            return True
        return False

    def settle(self, now: float) -> bool:
        """True if the settling time has just ended, by the signal's clock or by ours."""
        if self.state is RunState.SETTLING and (
            self._signal_time >= self.changed_at or now >= self._settles_by_arrival
        ):
            self.state = RunState.RUNNING
            return True
        return False

    def release(self, now: float) -> Iterator[HeldReading]:
        """The readings that have waited long enough, whether they count or not."""
        held, coast = self.held, self.condition.coast
        while held and (
            held[0].arrival + coast <= now
            or (held[0].same_clock and held[0].time + coast < self._signal_time)
            or len(held) > _MOST_HELD
        ):
            yield held.popleft()

    def passes(self, reading: HeldReading) -> bool:
        return reading.time not in self._by_time and (
            reading.same_clock or reading.arrival not in self._by_arrival
        )
