"""Commands, events and acknowledgements as JSON. `skew` turns the daemon's clock into Unix time."""

import json

from survd.control.state.messages import Acknowledgement, Command, Event
from survd.text.numbers import rfc3339

_LONGEST_DETAIL = 200


def encode(document: object) -> str:
    return json.dumps(document, allow_nan=False, separators=(",", ":"))


def encode_command(command: Command, skew: float) -> str:
    return encode(
        {
            "id": command.id,
            "epoch": command.epoch,
            "sequence": command.sequence,
            "block": command.block,
            "from": command.source,
            "to": command.target,
            "reason": command.reason,
            "issued": rfc3339(command.issued + skew),
            "expires": rfc3339(command.expires + skew),
        }
    )


def event_document(event: Event, skew: float = 0) -> dict[str, object]:
    return {
        "time": rfc3339(event.time + skew),
        "block": event.block or None,
        "kind": event.kind,
        "alarm": event.alarm,
        "reason": event.reason,
        "text": event.text,
    }


def decode_acknowledgement(block: str, payload: bytes) -> Acknowledgement | None:
    try:
        document = json.loads(payload.decode("utf-8-sig", "replace"))
    except (ValueError, RecursionError):
        return None
    match document:
        case {"id": str(command_id), "status": "done" | "failed" as status}:
            detail = document.get("detail")
            detail = detail[:_LONGEST_DETAIL] if isinstance(detail, str) else ""
            return Acknowledgement(block, command_id, status == "done", detail)
    return None
