"""What the HTTP routes need of the running service."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Protocol

from aiohttp import web

from survd.control.controller import Controller
from survd.control.operators.actions import Action
from survd.control.reporting.json_documents import Document
from survd.control.reporting.report import Report
from survd.control.state.messages import Event

_BLOCKS_BETWEEN_PAUSES = 3


class Clock(Protocol):
    def now(self) -> float: ...

    def skew(self) -> float: ...


class Backend(Protocol):
    controller: Controller
    report: Report
    token: str | None
    steady: asyncio.Event  # await it after any pause, as a reload may have the controller

    @property
    def clock(self) -> Clock: ...

    def summary(self) -> Document: ...

    def health(self) -> Document: ...

    def events(self, limit: int, block: str | None = None) -> list[Event]: ...

    def events_in_pieces(self, limit: int, block: str | None) -> Iterator[list[Event]]: ...

    async def act(self, action: Action) -> Event: ...


BACKEND = web.AppKey("backend", Backend)


async def entries(backend: Backend, names: Iterable[str]) -> AsyncIterator[tuple[str, Document]]:
    """Blocks' entries, a few at a time, so that asking about a large plant delays no decision."""
    for number, name in enumerate(names, 1):
        await backend.steady.wait()
        if name in backend.report.layout.blocks:  # a reload may come between the pieces
            yield name, backend.report.block(name)
        if number % _BLOCKS_BETWEEN_PAUSES == 0:
            await asyncio.sleep(0)
    await backend.steady.wait()
