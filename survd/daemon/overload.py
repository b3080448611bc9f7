"""Notice that telemetry comes faster than the daemon reads it.

It then queues in the broker, which drops what does not fit and tells no subscriber. Being busy is
no sign of that: a slow or shared core is busy with no telemetry at all. The sign is a backlog,
which lasts while each few turns of the event loop bring a batch of messages that takes a while.
"""

import asyncio
from collections.abc import Callable

_WINDOW = 10.0  # seconds
_RAISED_AT, _CLEARED_AT = 0.9, 0.7  # of the time, with a backlog
_CALM = 60.0  # seconds below that before the alarm clears, so that bursts are one alarm
_QUIET_TURNS = 3  # what is in the socket takes two to get through the client
_A_WHILE = 0.002  # seconds; in a steady stream that is kept up with, every turn has a few messages
_LOOK_EVERY = 0.1  # seconds; a look takes turns of its own, which is too much for each message


class OverloadDetector:
    def __init__(self, now: Callable[[], float], heard: Callable[[], int]) -> None:
        """`heard` counts the messages so far."""
        self._now, self._heard = now, heard
        self._window_began, self._backlog_seconds = now(), 0.0
        self._stands_until = -float("inf")

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            began = self._now()
            while await self._more_comes():
                now = self._now()
                self._backlog_seconds, began = self._backlog_seconds + now - began, now

    def problem(self) -> str | None:
        now = self._now()
        if (length := now - self._window_began) >= _WINDOW:
            limit = _CLEARED_AT if now < self._stands_until else _RAISED_AT
            if self._backlog_seconds > limit * length:
                self._stands_until = now + _CALM
            self._window_began, self._backlog_seconds = now, 0.0
        if now < self._stands_until:
            return "survd cannot keep up, so telemetry comes late and the broker may be dropping it"
        return None

    async def _more_comes(self) -> bool:
        before, began = self._heard(), self._now()
        for _ in range(_QUIET_TURNS):
            await asyncio.sleep(0)
        return self._heard() > before and self._now() - began > _A_WHILE
