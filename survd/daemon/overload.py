"""Notice that the daemon has no time to spare.

Telemetry then queues in the broker, which drops what does not fit and tells no subscriber.
"""

import time
from pathlib import Path

_WINDOW = 5.0  # seconds
_RAISED_AT, _CLEARED_AT = 0.9, 0.7  # of the time


class OverloadDetector:
    def __init__(self, now: float) -> None:
        self._since, self._busy_then = now, _busy_seconds()
        self._overloaded = False

    def problem(self, now: float) -> str | None:
        if now - self._since >= _WINDOW:
            busy = _busy_seconds()
            share = (busy - self._busy_then) / (now - self._since)
            self._overloaded = share > (_CLEARED_AT if self._overloaded else _RAISED_AT)
            self._since, self._busy_then = now, busy
        if self._overloaded:
            return "survd cannot keep up, so telemetry comes late and the broker may be dropping it"
        return None


def _busy_seconds() -> float:
    """How long this thread has run or, where Linux tells, has waited for a core."""
    try:
        waited = int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9
    except OSError:
        waited = 0.0
    return time.thread_time() + waited
