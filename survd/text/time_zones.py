"""Time zones, by name or by offset."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo


def zone_offset(text: str) -> int | None:
    """Seconds east of UTC, if the zone is written as an offset such as +01:00."""
    if text.upper() in ("UTC", "GMT", "Z"):
        return 0
    match = re.fullmatch(r"(?:UTC|GMT)?([+-])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?", text)
    return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0)) if match else None


def to_zone(name: str) -> tzinfo:
    offset = zone_offset(name)
    return ZoneInfo(name) if offset is None else timezone(timedelta(seconds=offset))
