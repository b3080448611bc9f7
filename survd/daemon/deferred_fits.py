"""Make the fits that a tick had no time for, a few at a time, so that no switch waits for them."""

import asyncio
import time

import numpy as np

from survd.arrays import Bools
from survd.control.controller import Controller
from survd.daemon.clock import Clock
from survd.daemon.pace import Pace

_REST = 9  # times as long as the work, or telemetry would queue up behind it
_LEAST_REST = 0.01  # seconds


class DeferredFits:
    def __init__(
        self, controller: Controller, clock: Clock, lock: asyncio.Lock, pace: Pace
    ) -> None:
        self._controller, self._clock, self._lock, self._pace = controller, clock, lock, pace
        self._outdated = np.zeros(0, dtype=bool)
        self._work = asyncio.Event()

    def schedule(self, blocks: Bools) -> None:
        self._outdated = blocks.copy()
        self._work.set()

    async def run(self) -> None:
        took = 0.0
        while await self._work.wait():
            await self._pace.rest(max(_REST * took, _LEAST_REST))
            if not self._outdated.any():
                self._work.clear()
            elif not self._lock.locked():
                started, now = time.thread_time(), self._clock.now()
                snapshot = self._controller.take_snapshot(now, fits=self._pace.batch)
                self._outdated &= snapshot.forecast.outdated
                took = time.thread_time() - started
