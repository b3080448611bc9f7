"""The JSON that MQTT, HTTP and the command line share."""

import json
from typing import Any

from survd.control.state.messages import Event
from survd.text.unix_time import rfc3339

Document = dict[str, Any]


def encode(document: object) -> str:
    return json.dumps(document, allow_nan=False, separators=(",", ":"))


def event_document(event: Event, skew: float = 0) -> dict[str, object]:
    """`skew` turns the daemon's clock into Unix time."""
    return {
        "time": rfc3339(event.time + skew),
        "block": event.block or None,
        "kind": event.kind,
        "alarm": event.alarm,
        "reason": event.reason,
        "text": event.text,
    }
