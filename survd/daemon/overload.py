"""Notice that telemetry comes faster than the daemon reads it.

It then queues in the broker, which drops what does not fit and tells no subscriber. Being busy is
no sign of that: a slow or shared core is busy with no telemetry at all. The sign is a backlog,
which lasts from a message until a turn of the event loop finds no other waiting.
"""

import asyncio
from collections.abc import Callable

from survd.services.mqtt.clients import Receiver

_WINDOW = 10.0  # seconds
_RAISED_AT, _CLEARED_AT = 0.9, 0.7  # of the time, with a backlog
_CALM = 60.0  # seconds below that before the alarm clears, so that bursts are one alarm


class OverloadDetector:
    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._heard = False  # in this turn of the loop
        self._backlog_began: float | None = None
        self._window_began, self._backlog_seconds = now(), 0.0
        self._stands_until = -float("inf")

    def watch(self, receiver: Receiver) -> Receiver:
        def receive(topic: str, payload: bytes, retained: bool) -> None:
            self._heard = True
            if self._backlog_began is None:
                self._backlog_began = self._now()
                asyncio.get_running_loop().call_soon(self._end_turn)
            receiver(topic, payload, retained)

        return receive

    def problem(self) -> str | None:
        now = self._now()
        if (length := now - self._window_began) >= _WINDOW:
            self._count_backlog(now)
            limit = _CLEARED_AT if now < self._stands_until else _RAISED_AT
            if self._backlog_seconds > limit * length:
                self._stands_until = now + _CALM
            self._window_began, self._backlog_seconds = now, 0.0
        if now < self._stands_until:
            return "survd cannot keep up, so telemetry comes late and the broker may be dropping it"
        return None

    def _end_turn(self) -> None:
        if self._heard:
            self._heard = False
            asyncio.get_running_loop().call_soon(self._end_turn)
        else:
            self._count_backlog(self._now())
            self._backlog_began = None

    def _count_backlog(self, now: float) -> None:
        if self._backlog_began is not None:
            self._backlog_seconds += now - self._backlog_began
            self._backlog_began = now
