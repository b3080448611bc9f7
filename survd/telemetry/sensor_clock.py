"""When a reading was taken, by a device whose clock may be unset or wrong."""

import math
from datetime import tzinfo
from itertools import islice

from survd.telemetry.counters import Counters
from survd.text.dates import to_datetime
from survd.text.numbers import LARGEST, to_number
from survd.text.unix_time import units_per_second

_YEAR_2020 = 1_577_836_800  # a clock that was never set starts in 1970, 2000 or the like
_FURTHEST_AHEAD = 3600
_LEAP, _LEAP_IF_STEADY = 120, 5  # seconds by which one time may be further ahead than the last
_JITTER, _STEADY_AFTER = 1.5, 3.0  # seconds
_NUDGE = 1e-6
_TIME_KEYS = "timestamp", "ts", "t", "time", "datetime", "date", "sourcetimestamp", "received_at"


def time_key_in(held: object) -> str | None:
    """The key under which an object plainly has a time."""
    if not isinstance(held, dict):
        return None
    keys = {key.lower(): key for key in islice(held, 100) if isinstance(key, str)}
    for key in filter(None, map(keys.get, _TIME_KEYS)):
        if (number := to_number(held[key])) is not None:
            if _YEAR_2020 < number / units_per_second(number) < 2 * _YEAR_2020:
                return key
        elif isinstance(held[key], str) and to_datetime(held[key]):
            return key
    return None


class SensorClock:
    def __init__(self, topic: str, zone: tzinfo | None, counters: Counters) -> None:
        self._topic, self._zone, self._counters = topic, zone, counters
        self._lead = 0.0  # of the last good time over its arrival
        self._leapt: float | None = None  # the lead of the last time, if it was refused for that
        self._absorbed = 0.0  # the leaps that have lasted
        self._run, self._run_lead, self._run_from = 0, 0.0, 0.0  # of times with much the same lead
        self._steady_lead: float | None = 0.0  # None while the lead is changing
        self._highest_steady = -math.inf

    def read(self, written: object, arrival: float, skew: float) -> float:
        """`arrival` and the result are on the daemon's clock, `skew` behind Unix time."""
        if (type(written) is float or type(written) is int) and 0 < written < LARGEST:
            time: float | str = written if written < 1e11 else written / units_per_second(written)
        else:
            time = self._instant(written, arrival + skew)
        if isinstance(time, str):
            problem = time
        elif not time > _YEAR_2020:
            problem = "unset"
        elif self._is_plausible(time - skew - arrival - self._absorbed):
            time -= skew + self._absorbed
            self._note(time - arrival, arrival)
            return time
        else:
            problem = "ahead"
        self._counters.note_time_problem(problem, self._topic)
        # The arrival, on the device's own clock: a glitch must not overtake the samples after it.
        self._lead += _NUDGE
        return arrival + self._lead

    def past(self, milliseconds: int, skew: float) -> float:
        """For a time that is known to be old, and so says nothing of the clock."""
        time = milliseconds / 1000
        return time - skew - self._absorbed if time > _YEAR_2020 else math.inf

    def _note(self, lead: float, arrival: float) -> None:
        if not self._run or not -_JITTER < lead - self._run_lead < _JITTER:
            self._run, self._run_lead, self._run_from = 0, lead, arrival
        self._run, self._lead, self._leapt = self._run + 1, lead, None
        is_right = self._run > 1 and -_JITTER < self._run_lead < _JITTER
        if is_right or (self._run > 2 and arrival - self._run_from >= _STEADY_AFTER):
            # A backlog that catches up comes back to the highest lead, and no further.
            self._steady_lead = self._highest_steady = max(self._highest_steady, self._run_lead)
        else:
            self._steady_lead = None

    def _is_plausible(self, lead: float) -> bool:
        """A clock may creep ahead. One leap is a glitch; if it lasts, it is taken off all times."""
        if self._steady_lead is not None:
            if lead < self._steady_lead + _LEAP_IF_STEADY:
                return True
        elif lead < _LEAP / 2:
            return True
        if lead + self._absorbed >= _FURTHEST_AHEAD:
            return False
        is_small = lead < self._lead + _LEAP
        if is_small and self._steady_lead is None:
            return True
        if self._leapt is None:
            self._leapt = lead
            return False
        if not is_small or abs(lead - self._leapt) < _LEAP_IF_STEADY:
            self._absorbed += lead - (
                self._lead if self._steady_lead is not None else max(self._lead, 0)
            )
        return True

    def _instant(self, written: object, arrival: float) -> float | str:
        """Unix seconds, or else the problem."""
        if (number := to_number(written)) is not None:
            return number / units_per_second(number)
        if not isinstance(written, str) or not (moment := to_datetime(written.strip())):
            return "unreadable"
        if moment.year < 2019:
            return "unset"
        if moment.tzinfo:
            return moment.timestamp()
        if self._zone is None:
            return "no_zone"
        # When summer time ends an hour comes twice; take the one that goes on from the last.
        first, second = (
            moment.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1)
        )
        expected = arrival + self._lead + self._absorbed
        return first if abs(first - expected) <= abs(second - expected) else second
