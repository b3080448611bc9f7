"""A short row for every block, from which the page draws its list and its graph.

Working out a thousand rows each second would take a tenth of the daemon's time. So a refresh takes
the blocks that have news, those that go next, and some of the rest in turn; and a page is sent only
the rows that it has not had. While no page is open, nothing is done.
"""

import asyncio
import contextlib
import math
import uuid

import numpy as np

from survd.control.reporting.json_documents import Document, encode
from survd.control.reporting.report import Report
from survd.control.state.messages import Event
from survd.control.state.roster import Stage
from survd.errors import StorageError
from survd.web.backend import Backend, entries

_SOONEST, _IN_TURN = 20, 100  # blocks per refresh
_SHORTEST_GAP = 0.2  # seconds between refreshes, however many pages ask
_OUT_OF_DATE = 10.0  # seconds without a refresh, after which every row is worked out
_EVENTS = 50


class BlockRows:
    def __init__(self, backend: Backend) -> None:
        self._backend, self._lock = backend, asyncio.Lock()
        self._report: Report | None = None
        self._refreshed, self._turn = -math.inf, 0
        self._rows: dict[str, tuple[int, str]] = {}  # the revision that wrote it, and its JSON
        self.edition = ""  # names a set of blocks; a page with another must start afresh
        self.revision = 0
        self.events: list[Event] = []

    def rows_after(self, edition: str, revision: int) -> list[str]:
        had = revision if edition == self.edition else 0
        return [row for written, row in self._rows.values() if written > had]

    async def refresh(self) -> None:
        async with self._lock:
            backend, now = self._backend, self._backend.clock.now()
            if backend.report is self._report and now - self._refreshed < _OUT_OF_DATE:
                return
            await asyncio.sleep(self._refreshed + _SHORTEST_GAP - now)
            await backend.steady.wait()
            earlier, report, news = self._report, backend.report, self._read_news()
            names = report.layout.block_names
            if earlier is None or earlier.layout is not report.layout:
                self.edition, self._rows = uuid.uuid4().hex, {}
            elif news is not None and now - self._refreshed < _OUT_OF_DATE:
                names = self._worth_refreshing(report, earlier, news)
            self.revision += 1
            async for name, entry in entries(backend, names):
                self._rows[name] = self.revision, encode(row_of(backend, name, entry))
            self._report, self._refreshed = report, backend.clock.now()

    def _read_news(self) -> set[str] | None:
        """The blocks that have new events; None if that may be any of them."""
        seen = set(self.events)
        # A failing disk has an alarm of its own, which the page must go on to show.
        with contextlib.suppress(StorageError):
            self.events = self._backend.events(_EVENTS)
        blocks = [event.block for event in self.events if event not in seen]
        return set(blocks) if all(blocks) and len(blocks) < _EVENTS else None

    def _worth_refreshing(self, report: Report, earlier: Report, news: set[str]) -> list[str]:
        names, snapshot = report.layout.block_names, report.snapshot
        wanted = report.changed_since(earlier)
        wanted[np.argsort(snapshot.plan.switch_age - snapshot.age)[:_SOONEST]] = True
        wanted[(self._turn + np.arange(_IN_TURN)) % len(names)] = True
        self._turn += _IN_TURN
        return [name for name, chosen in zip(names, wanted, strict=True) if chosen or name in news]


def row_of(backend: Backend, name: str, entry: Document) -> Document:
    """Instants are Unix time, so that a row stays true while it waits for its turn."""
    report, next_action = backend.report, entry["next"]
    block = report.layout.plant.blocks[name]
    evaluated = report.snapshot.time + backend.clock.skew()
    ready = (unit for unit, state in entry["units"].items() if state == "ready")
    trial = backend.controller.roster.trials.get(name)
    return {
        "name": name,
        **{key: entry[key] for key in ("active", "zone", "u", "paused", "alarms", "reserves")},
        "alarm_texts": backend.controller.alarms.of(name),
        "counting": bool(report.snapshot.counting[report.layout.blocks[name]]),
        "proving": trial is not None and trial.stage in (Stage.BESIDE, Stage.ALONE),
        "rotation_in": entry["rotation_in"],
        "feeds": block.feeds,
        "pulls": [fed for fed in block.feeds if block.gains.get(fed, 1) > 0],
        "limited": block.has_limit,
        "action": next_action["action"],
        "reason": next_action["reason"],
        "text": next_action["text"],
        "due": None if next_action["due_in"] is None else evaluated + next_action["due_in"],
        "reserve": next_action["to"] or next(ready, None),
        "redundant": len(entry["units"]) > 1,
        "worn": max(map(way_to_limit, entry["parameters"].values()), default=0),
    }


def way_to_limit(parameter: Document) -> float:
    """0 at nominal and 1 at the limit."""
    mean, nominal = parameter["mean"], parameter["nominal"]
    if mean is None or nominal is None:
        return 0
    limit = parameter["b_high" if mean >= nominal else "b_low"]
    return 0 if limit in (None, nominal) else round(min((mean - nominal) / (limit - nominal), 9), 3)
