"""The daemon's read-only HTTP API."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from survd.control.report import Document
from survd.errors import SurvdError
from survd.plant.fields import Address
from survd.web.client import STATUS_ROUTE


@asynccontextmanager
async def serve(address: Address, status: Callable[[], Document]) -> AsyncIterator[Address]:
    """Serve until the block ends. Yields the address in use, which matters for port 0."""

    async def get_status(_: web.Request) -> web.Response:
        return web.json_response(status(), headers={"Cache-Control": "no-store"})

    application = web.Application()
    application.router.add_get(STATUS_ROUTE, get_status)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except (OSError, UnicodeError) as error:
            raise SurvdError(
                f"cannot listen on {address}: {error}; set a free address as http.listen"
            ) from None
        yield Address(*runner.addresses[0][:2])
    finally:
        await runner.cleanup()
