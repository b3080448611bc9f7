"""A request to a service that raises an alarm when the requests stop."""

import contextlib
from urllib.parse import urlsplit

from survd.errors import InputError
from survd.files.plant import PlantFile
from survd.files.urls import read_urls

_TIMEOUT = 10  # seconds


def read_heartbeat_url(file: PlantFile, written: str) -> str:
    urls = read_urls(file.path(written)).values()
    with contextlib.suppress(ValueError):
        (url,) = urls
        if (parts := urlsplit(url)).scheme in ("http", "https") and parts.hostname:
            return url
    raise InputError(f"{file.path(written)} must hold one URL that starts with http:// or https://")


async def beat(url: str) -> str | None:
    """Why it failed, if it did, in words that do not quote the URL."""
    import aiohttp  # late, as the daemon goes online without it

    timeout = aiohttp.ClientTimeout(_TIMEOUT)
    try:
        async with (
            aiohttp.ClientSession(timeout=timeout, trust_env=True) as session,
            session.get(url) as response,
        ):
            return None if response.ok else f"it answered {response.status}"
    except aiohttp.ClientSSLError:
        return "its certificate is not trusted, or it does not speak TLS"
    except TimeoutError:
        return "it does not answer in time"
    except (aiohttp.ClientError, ValueError):
        return "it cannot be reached"
