"""The daemon's HTTP API. Anyone who can reach it may read; a change needs the token."""

import asyncio
import hmac
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from socket import socket

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from survd.control.operators.actions import ACTIONS, Action
from survd.control.reporting.json_documents import encode, event_document
from survd.errors import InputError, RefusedError, SurvdError
from survd.web import metrics, routes, security
from survd.web.backend import BACKEND, Backend, entries
from survd.web.page import Page

_LARGEST_REQUEST = 2**14


@asynccontextmanager
async def serve(sockets: list[socket], host: str, backend: Backend) -> AsyncIterator[None]:
    """Until the block ends. `host` is that of `http.listen`."""
    application = web.Application(middlewares=[_errors_as_json], client_max_size=_LARGEST_REQUEST)
    application[BACKEND] = backend
    application.router.add_get(routes.STATUS, _status)
    application.router.add_get(routes.EVENTS, _events)
    for name, kind in ACTIONS.items():
        application.router.add_post(routes.action(name), partial(_act, kind))
    application.router.add_get("/metrics", metrics.metrics)
    application.router.add_get("/healthz", metrics.healthz)
    Page(backend).add_to(application)
    security.protect(application, host)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        for each in sockets:
            await web.SockSite(runner, each).start()
        yield
    finally:
        await runner.cleanup()


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    await request.app[BACKEND].steady.wait()
    try:
        response = await handler(request)
    except SurvdError as error:
        status = {InputError: 400, RefusedError: 409}.get(type(error), 503)
        response = web.json_response({"error": str(error)}, status=status)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


async def _status(request: web.Request) -> web.Response:
    backend = request.app[BACKEND]
    every = entries(backend, backend.report.layout.block_names)
    blocks = [f"{encode(name)}:{encode(entry)}" async for name, entry in every]
    text = f'{encode(backend.summary())[:-1]},"blocks":{{{",".join(blocks)}}}}}'
    return web.json_response(text=text)


async def _events(request: web.Request) -> web.Response:
    backend, limit = request.app[BACKEND], request.query.get("limit", "100")
    if not (limit.isdecimal() and len(limit) < 9):
        raise InputError("limit must be a whole number")
    events: list[str] = []
    for piece in backend.events_in_pieces(int(limit), request.query.get("block")):
        events += (encode(event_document(event)) for event in piece)
        await asyncio.sleep(0)  # so that a long record delays no decision
    plant = encode(backend.controller.plant.name)
    return web.json_response(text=f'{{"plant":{plant},"events":[{",".join(events[::-1])}]}}')


async def _act(kind: type[Action], request: web.Request) -> web.Response:
    # Browsers add no such header by themselves, so another site's page cannot borrow it.
    backend, given = request.app[BACKEND], request.headers.get("Authorization", "")
    expected = f"Bearer {backend.token}".encode()
    if not (backend.token and hmac.compare_digest(given.encode(errors="replace"), expected)):
        refusal = {"error": "this needs the daemon's token, as 'Authorization: Bearer TOKEN'"}
        return web.json_response(refusal, status=401, headers={"WWW-Authenticate": "Bearer"})
    try:
        action = kind.model_validate_json(await request.read() or b"{}")
    except ValidationError as invalid:
        raise InputError("; ".join(map(_in_words, invalid.errors()))) from None
    return web.json_response(event_document(await backend.act(action)))


def _in_words(error: ErrorDetails) -> str:
    place = ".".join(map(str, error["loc"])) or "the body"
    return f"{place}: {error['msg'].removeprefix('Value error, ')}"
