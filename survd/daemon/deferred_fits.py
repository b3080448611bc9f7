"""Make the fits that a tick had no time for, a few at a time, so that no switch waits for them."""

import asyncio

import numpy as np

from survd.arrays import Bools
from survd.control.controller import Controller
from survd.daemon.clock import Clock

_REST = 9  # times as long as the work, or telemetry would queue up behind it
_AFTER_A_CYCLE = 0.01  # seconds, in which its commands get out


class DeferredFits:
    def __init__(self, controller: Controller, clock: Clock, lock: asyncio.Lock) -> None:
        self._controller, self._clock, self._lock = controller, clock, lock
        self._outdated = np.zeros(0, dtype=bool)
        self._work = asyncio.Event()
        self._resumes = 0.0

    def schedule(self, blocks: Bools) -> None:
        self._outdated = blocks.copy()
        self._work.set()

    def give_way(self) -> None:
        self._resumes = max(self._resumes, self._clock.now() + _AFTER_A_CYCLE)

    async def run(self) -> None:
        while await self._work.wait():
            now = self._clock.now()
            if not self._outdated.any():
                self._work.clear()
            elif now < self._resumes or self._lock.locked():
                await asyncio.sleep(_AFTER_A_CYCLE)
            else:
                self._outdated &= self._controller.take_snapshot(now).forecast.outdated
                self._resumes = now + (1 + _REST) * (self._clock.now() - now)
