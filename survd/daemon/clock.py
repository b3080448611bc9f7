"""The daemon's clock."""

import time


class Clock:
    """Starts at Unix time and then runs steadily, so setting the system clock moves no deadline."""

    def __init__(self) -> None:
        self._origin = time.time() - time.monotonic()
        self._skew = 0.0

    def now(self) -> float:
        return self._origin + time.monotonic()

    def skew(self) -> float:
        """What to add to get Unix time. It changes only when the system clock has been stepped."""
        if abs((skew := time.time() - self.now()) - self._skew) > 0.5:
            self._skew = skew
        return self._skew
