"""P(V) and the risk since the daemon started, in constant memory: a peak per stretch of time."""

import asyncio
from collections import deque
from typing import NamedTuple

from survd.control.reporting.json_documents import Document
from survd.web.backend import Backend

SPANS = (300, 3600, 86400, 7 * 86400)

_POINTS = 300  # per span
_FASTEST, _SLOWEST = 0.1, 1.0  # seconds between looks


class _Peak(NamedTuple):
    start: float
    p: float
    risk: float


class RiskHistory:
    def __init__(self) -> None:
        self._peaks = {span: deque[_Peak](maxlen=_POINTS) for span in SPANS}

    def add(self, time: float, p: float, risk: float) -> None:
        for span, peaks in self._peaks.items():
            start = time - time % (span / _POINTS)
            same = peaks.pop() if peaks and peaks[-1].start == start else _Peak(start, 0, 0)
            peaks.append(_Peak(start, max(p, same.p), max(risk, same.risk)))

    def over(self, span: int | None, skew: float) -> Document:
        """With no span, the shortest that holds all there is. Times are Unix time."""
        span = span or next((s for s in SPANS if len(self._peaks[s]) < _POINTS), SPANS[-1])
        points = [
            (round(start + skew), _short(p), _short(risk)) for start, p, risk in self._peaks[span]
        ]
        return {"span": span, "spans": SPANS, "points": points}

    async def follow(self, backend: Backend) -> None:
        while True:
            await asyncio.sleep(min(max(backend.controller.plant.tick, _FASTEST), _SLOWEST))
            figures = backend.report.plant()
            self.add(backend.clock.now(), figures["p"], figures["risk"])


def _short(probability: float) -> float:
    return float(f"{probability:.3g}")
