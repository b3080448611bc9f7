"""Ask a running daemon for its status."""

import http.client
import json
from contextlib import closing
from typing import Any

from survd.errors import SurvdError
from survd.plant.fields import Address
from survd.plant.model import Plant

STATUS_ROUTE = "/api/status"

_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def fetch_status(plant: Plant) -> dict[str, Any]:
    host, port = plant.http.listen
    address = Address(_LOOPBACK_FOR.get(host, host), port)
    try:
        with closing(http.client.HTTPConnection(*address, timeout=5)) as connection:
            connection.request("GET", STATUS_ROUTE)
            status = json.load(connection.getresponse())
    except (ValueError, http.client.HTTPException):
        status = None
    except OSError as error:
        raise SurvdError(
            f"no answer from {address} ({error.strerror or error}); is `survd run` running?"
        ) from None
    if not isinstance(status, dict) or status.get("plant") != plant.name:
        raise SurvdError(f"what answers at {address} is not the daemon of {plant.name!r}")
    return status
