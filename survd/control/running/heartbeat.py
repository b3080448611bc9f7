"""Whether a signal is sent at regular intervals, so that its silence means something.

Only a repeated no shows that. A device that reports on change repeats its yes as well, along with
its readings, and says nothing while it stands still.
"""

import math
from dataclasses import dataclass

_REPEATS_TO_BE_REGULAR = 20
MISSED_REPORTS = 3


@dataclass(slots=True)
class Heartbeat:
    _repeats: int = 0
    _usual_gap: float = 0.0

    @property
    def period(self) -> float:
        """Infinite unless it is regular."""
        return self._usual_gap if self._repeats >= _REPEATS_TO_BE_REGULAR else math.inf

    def repeat(self, gap: float, least_timeout: float) -> None:
        """One outage may stretch the usual gap only so far, and the stretch wears off."""
        longest = max(MISSED_REPORTS * self.period, least_timeout)
        self._usual_gap = max(min(gap, longest), self._usual_gap - gap / 10)
        self._repeats += 1

    def interrupt(self) -> None:
        """The repeats must come in a row, but what they have shown is kept."""
        if self._repeats < _REPEATS_TO_BE_REGULAR:
            self._repeats = 0
