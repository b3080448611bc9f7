"""The operator's page: its files, and the routes that only it uses."""

import asyncio
from collections.abc import AsyncIterator
from importlib import resources
from typing import Any

from aiohttp import web
from pydantic import ValidationError

from survd.control.operators.actions import Tune
from survd.control.operators.preview import Preview
from survd.control.reporting.json_documents import encode, event_document
from survd.errors import InputError
from survd.web.backend import Backend
from survd.web.block_detail import detail
from survd.web.block_rows import BlockRows
from survd.web.risk_history import SPANS, RiskHistory

# Not left to `mimetypes`: it reads the machine's tables, and a browser refuses a mistyped module.
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class Page:
    def __init__(self, backend: Backend) -> None:
        self._backend, self._rows, self._history = backend, BlockRows(backend), RiskHistory()
        self._previewing = asyncio.Lock()
        folder = resources.files(__package__).joinpath("static")
        # Read now, so that an upgrade on disk cannot pair a new page with the running daemon.
        self._files = {
            file.name: (file.read_bytes(), kind)
            for file in folder.iterdir()
            if (kind := _TYPES.get(file.name.rpartition(".")[2]))
        }

    def add_to(self, application: web.Application) -> None:
        application.router.add_get("/", self._file)
        application.router.add_get("/page/overview", self._overview)
        application.router.add_get("/page/preview", self._preview)
        application.router.add_get("/page/{name}", self._file)
        application.cleanup_ctx.append(self._keep_history)

    async def _keep_history(self, _: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(self._history.follow(self._backend))
        yield
        task.cancel()

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info.get("name", "index.html")) not in self._files:
            raise web.HTTPNotFound
        body, kind = self._files[name]
        return web.Response(body=body, content_type=kind, charset="utf-8")

    async def _overview(self, request: web.Request) -> web.Response:
        backend, block_rows = self._backend, self._rows
        revision, span = _whole_number(request, "revision"), _whole_number(request, "span")
        await block_rows.refresh()
        skew, name = backend.clock.skew(), request.query.get("block", "")
        head = backend.summary() | {
            # Countdowns agree with the sentences of the last evaluation, unless that is long ago.
            "now": max(backend.report.snapshot.time, backend.clock.now() - 1) + skew,
            "block": detail(backend, name) if name in backend.report.layout.blocks else None,
            "edition": block_rows.edition,
            "revision": block_rows.revision,
            "events": [event_document(event) for event in block_rows.events],
            "history": self._history.over(span if span in SPANS else None, skew),
        }
        rows = block_rows.rows_after(request.query.get("edition", ""), revision)
        return web.json_response(text=f'{encode(head)[:-1]},"rows":[{",".join(rows)}]}}')

    async def _preview(self, request: web.Request) -> web.Response:
        backend, query = self._backend, request.query
        # One at a time and off the loop: a block that hundreds feed takes a while.
        async with self._previewing:
            await backend.steady.wait()
            settings: dict[str, Any] = {key: query[key] for key in ("d", "kp") if key in query}
            settings["block"] = name = query.get("block", "")
            if name not in backend.controller.plant.blocks:
                raise InputError(f"the plant has no block {name!r}")
            try:
                tune = Tune.model_validate(settings, strict=False)
            except ValidationError:
                raise InputError('write d as in "90%", and kp above 0 and below 1') from None
            preview = Preview(backend.controller, tune, backend.report.snapshot.time)
            result = await asyncio.to_thread(preview.run)
        words = result.reason and result.reason.in_words
        return web.json_response(result._asdict() | {"text": words})


def _whole_number(request: web.Request, key: str) -> int:
    if not ((written := request.query.get(key, "0")).isdecimal() and len(written) < 16):
        raise InputError(f"{key} must be a whole number")
    return int(written)
