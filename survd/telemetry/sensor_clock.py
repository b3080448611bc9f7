"""When a reading was taken, by a device whose clock may be unset or wrong."""

from datetime import tzinfo

from survd.telemetry.counters import Counters
from survd.text.dates import to_datetime
from survd.text.numbers import LARGEST, to_number
from survd.text.unix_time import units_per_second

_YEAR_2020 = 1_577_836_800  # a clock that was never set starts in 1970, 2000 or the like
_FURTHEST_AHEAD = 3600
_LEAP = 60
_NUDGE = 1e-6


class SensorClock:
    __slots__ = ("_absorbed", "_counters", "_lead", "_leapt", "_topic", "_zone")

    def __init__(self, topic: str, zone: tzinfo | None, counters: Counters) -> None:
        self._topic, self._zone, self._counters = topic, zone, counters
        self._lead = 0.0  # of the last good time over its arrival
        self._leapt = False  # whether the last time was refused for a leap ahead
        self._absorbed = 0.0  # the leaps that have lasted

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
        elif time - skew - arrival < self._absorbed + _LEAP or self._is_plausible(
            time - skew - arrival
        ):
            time -= skew + self._absorbed
            self._lead, self._leapt = time - arrival, False
            return time
        else:
            problem = "ahead"
        self._counters.note_time_problem(problem, self._topic)
        # The arrival, on the device's own clock: a glitch must not overtake the samples after it.
        self._lead += _NUDGE
        return arrival + self._lead

    def _is_plausible(self, lead: float) -> bool:
        """A clock may creep ahead. One leap is a glitch; if it lasts, it is taken off all times."""
        if lead >= _FURTHEST_AHEAD:
            return False
        if lead - self._absorbed < self._lead + 2 * _LEAP:
            return True
        if self._leapt:
            self._absorbed = lead - max(self._lead, 0)
        self._leapt = not self._leapt
        return not self._leapt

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
