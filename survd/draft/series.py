"""What has been seen at one place, in little memory."""

import math
from collections import deque
from dataclasses import dataclass, field

from survd.draft.documents import Found
from survd.draft.place import is_path
from survd.plant.parameter import Source
from survd.telemetry.payload_paths import MISSING, look_up
from survd.telemetry.quality import MARKS, fails_quality_path, is_marked_bad
from survd.text.dates import to_datetime
from survd.text.numbers import to_number

_KEPT, _MOST_WORDS, _LONGEST_PATH = 32, 4, 500


@dataclass(slots=True)
class Series:
    message_ids: int = 0
    count: int = 0
    recent: deque[float] = field(default_factory=lambda: deque(maxlen=_KEPT))
    low: float = math.inf
    high: float = -math.inf
    states: list[object] = field(default_factory=list)
    measure: str = ""
    last_arrival: float | None = None  # None while there is only a retained message
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=_KEPT))
    longest_gap: float = 0.0
    time_path: str = ""
    first_time: int = 0  # its hash
    time_moves: bool = False
    lacks_zone: bool = False
    quality: Source | None = None
    quality_was_good: bool = False
    first_quality: str = ""

    def add(self, found: Found, arrival: float | None) -> None:
        self._note_arrival(arrival)
        self.measure = self.measure or found.measure
        self._note_time(found)
        is_good = self._note_quality(found)
        if (number := to_number(found.value)) is None:
            if found.value not in self.states and len(self.states) < _MOST_WORDS:
                self.states.append(found.value)
        elif is_good:
            self._note_number(number)

    def absorb(self, later: "Series") -> None:
        """`later` is of one message."""
        self._note_arrival(later.last_arrival)
        self.time_moves |= later.first_time != self.first_time
        self.quality_was_good |= later.quality_was_good
        for number in later.recent:
            self._note_number(number)

    def _note_arrival(self, arrival: float | None) -> None:
        self.count += 1
        if arrival is not None:
            if self.last_arrival is not None and (gap := arrival - self.last_arrival) > 0:
                self.gaps.append(gap)
                self.longest_gap = max(self.longest_gap, gap)
            self.last_arrival = arrival

    def _note_number(self, number: float) -> None:
        self.recent.append(number)
        self.low, self.high = min(self.low, number), max(self.high, number)

    def _note_time(self, found: Found) -> None:
        if not (time := found.time) or not _is_usable(time.path):
            return
        if not self.time_path:
            self.time_path, self.first_time = time.path, hash(time.value)
            if isinstance(time.value, str) and to_number(time.value) is None:
                self.lacks_zone = bool((moment := to_datetime(time.value)) and not moment.tzinfo)
        self.time_moves |= hash(time.value) != self.first_time

    def _note_quality(self, found: Found) -> bool:
        if self.quality is None and found.quality and _is_usable(found.quality.path):
            self.quality = Source(quality_path=found.quality.path)
            self.first_quality = str(found.quality.value)[:20]
        if self.quality is None:
            path = found.place.path
            return not is_marked_bad(found.record, path, MARKS - {path.rpartition(".")[2]})
        mark = look_up(found.record, self.quality.quality_path or "")
        if mark is MISSING and found.quality:  # it is in the message around the record
            mark = found.quality.value
        is_good = not fails_quality_path(mark, self.quality)
        self.quality_was_good |= is_good
        return is_good


def _is_usable(path: str) -> bool:
    return len(path) <= _LONGEST_PATH and is_path(path)
