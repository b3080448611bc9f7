"""Keep other sites' pages out: they may not frame the page, run code in it, or read the plant."""

import ipaddress
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

from survd.web import routes

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def protect(application: web.Application, listening_on: str) -> None:
    @web.middleware
    async def refuse_strangers(request: web.Request, handler: Handler) -> web.StreamResponse:
        if _is_rebound(request, listening_on):
            refusal = "this daemon is for its own machine; ask for it as localhost or 127.0.0.1"
            return web.json_response({"error": refusal}, status=421)
        return await handler(request)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    application.middlewares.append(refuse_strangers)
    application.on_response_prepare.append(add_headers)


def _is_rebound(request: web.Request, listening_on: str) -> bool:
    """Whether a site may have pointed its own name at a daemon that listens on loopback.

    A browser then sends that name with the daemon's port, and no script can change either. A
    reverse proxy passes on its own port, or the daemon's address. On any other interface the
    daemon's rightful names cannot be known, and whoever is on that network may read anyway.
    """
    if not (_is_loopback(listening_on) and (own := request.get_extra_info("sockname"))):
        return False
    name, _, port = request.headers.get("Host", "").lower().rpartition(":")
    if port != str(own[1]) or _cannot_be_a_strangers(name.rstrip(".")):
        return False
    from_browser = request.headers.get("User-Agent", "").startswith("Mozilla/")
    return from_browser or request.path != routes.STATUS  # programs may use any name for that


def _cannot_be_a_strangers(name: str) -> bool:
    own = name == socket.gethostname().lower() or name.endswith(".localhost")
    return own or "." not in name or _address(name.strip("[]")) is not None


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
