"""How the loop's time is shared between decisions and routine work: tracking, fits and reports.

An urgent sample waits for whatever batch is under way, but small batches cost three times the CPU.
So they are small only for a while after such a sample, as a failure takes several to confirm.
"""

import asyncio
import math
from collections.abc import Callable

_ALERT_FOR = 60.0  # seconds
_ON_ALERT = 0.25  # of the usual batch
_AFTER_A_CYCLE = 0.01  # seconds, in which its commands get out
_MOST_WAITS = 25  # of that length, or a signal that chatters would stop all routine work


class Pace:
    def __init__(self, now: Callable[[], float], request_cycle: Callable[[], None]) -> None:
        """`request_cycle` asks for a cycle ahead of the tick."""
        self._now, self._request_cycle = now, request_cycle
        self._alert_until = self._clear_from = -math.inf
        self.batch = 1.0  # as a share of the usual one

    @property
    def is_alert(self) -> bool:
        return self._now() < self._alert_until

    def hurry(self) -> None:
        """Something has come that may call for a command."""
        self._alert_until, self._clear_from = self._now() + _ALERT_FOR, math.inf
        self._request_cycle()

    def end_cycle(self) -> None:
        self._clear_from = self._now() + _AFTER_A_CYCLE
        self.batch = _ON_ALERT if self.is_alert else 1.0

    async def rest(self, seconds: float) -> None:
        """Between batches of routine work: so long, and then while a decision is on its way."""
        await asyncio.sleep(seconds)
        for _ in range(_MOST_WAITS):
            if self._now() >= self._clear_from:
                return
            await asyncio.sleep(_AFTER_A_CYCLE)
