"""Commands and acknowledgements as JSON. `skew` turns the daemon's clock into Unix time."""

import json

from survd.control.reporting.json_documents import encode
from survd.control.state.messages import Acknowledgement, Command
from survd.text.unix_time import rfc3339

_LONGEST_DETAIL = 200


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
