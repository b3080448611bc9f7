"""Let a stream of telemetry gather for a moment. Waking costs as much as reading five messages."""

import selectors
import time
from collections.abc import Callable

_GATHER = 0.02  # seconds


class GatheringSelector(selectors.DefaultSelector):
    """For the event loop. It takes only time in which the loop is idle, and delays no timer."""

    def __init__(self) -> None:
        super().__init__()
        self.may_gather: Callable[[], bool] = lambda: False  # asked as the loop falls idle
        self._woke = time.monotonic()

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout == 0:
            return super().select(0)
        if self.may_gather() and (left := self._woke + _GATHER - time.monotonic()) > 0:
            time.sleep(min(left, timeout or left))
            timeout = 0
        ready = super().select(timeout)
        self._woke = time.monotonic()
        return ready
