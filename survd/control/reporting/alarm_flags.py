"""Troubles as 0 or 1, which is what alert rules in InfluxDB and Prometheus can test."""

from survd.control.reporting.json_documents import Document
from survd.control.state.messages import EventKind

_AS_THEY_STAND = tuple(
    kind.value
    for kind in (
        EventKind.UNCONFIRMED,
        EventKind.RESERVE_LOST,
        EventKind.UNGUARDED,
        EventKind.INHIBITED,
        EventKind.TRIP,
    )
)


def block_flags(block: Document) -> dict[str, int]:
    alarms = block["alarms"]
    # A block that was built with no reserve lacks one only when it needs one.
    used_up = block["reserves"] == 0 and len(block["units"]) > 1
    return {
        "no_reserve": int(used_up or EventKind.NO_RESERVE in alarms),
        "stale": int(EventKind.STALE in alarms or EventKind.FROZEN in alarms),
        **{kind: int(kind in alarms) for kind in _AS_THEY_STAND},
    }


def unit_flags(block: Document, unit: str) -> dict[str, int]:
    return {
        "running": int(unit in block["running"]),
        "fit": int(unit not in block["unit_troubles"]),
    }
