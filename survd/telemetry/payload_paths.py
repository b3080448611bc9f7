"""Where a value is in a payload: `Filter.Pressure`, `adc.0` or `adc[0]`."""

from collections.abc import Iterator
from functools import cache
from itertools import takewhile
from typing import Any

from survd.plant.parameter import parts_of

MISSING = object()

_LONGEST_TEXT = 2000  # that is read as a list
_parts = cache(parts_of)  # paths come from the plant file, never from a payload


def look_up(record: object, path: str) -> object:
    if isinstance(record, dict) and path in record:
        return record[path]
    return _way(record, _parts(path))[-1]


def containers(record: object, path: str) -> Iterator[dict[str, Any]]:
    """The objects that the path leads through, as far as it goes."""
    is_key = isinstance(record, dict) and path in record
    return (
        held
        for held in ([record] if is_key else _way(record, _parts(path)))
        if isinstance(held, dict)
    )


def list_and_place(record: object, path: str) -> tuple[list[Any], int]:
    """The last list that the path leads into, and the place in it; or an empty one."""
    parts = _parts(path)
    for at in reversed(range(len(parts))):
        if parts[at].isdecimal() and len(parts[at]) < 10:
            entries = as_list(_way(record, parts[:at])[-1])
            return (entries, int(parts[at])) if int(parts[at]) < len(entries) else ([], 0)
    return [], 0


def leading_indices(path: str) -> int:
    return len(list(takewhile(str.isdecimal, _parts(path))))


def as_list(held: object) -> list[Any]:
    """Some gateways put a list of numbers in quotes."""
    if isinstance(held, str) and held[:1] + held[-1:] == "[]" and len(held) < _LONGEST_TEXT:
        return held[1:-1].split(",")
    return held if isinstance(held, list) else []


def _way(held: object, parts: tuple[str, ...]) -> list[object]:
    """All that is met on the way. It ends with the value, or with MISSING."""
    way, at = [held], 0
    while at < len(parts):
        part = parts[at]
        at += 1
        if isinstance(held, dict):
            # A key may have dots of its own, as PM2.5 does.
            while part not in held and at < len(parts):
                part = f"{part}.{parts[at]}"
                at += 1
            held = held.get(part, MISSING)
        elif part.isdecimal() and len(part) < 10 and int(part) < len(entries := as_list(held)):
            held = entries[int(part)]
        else:
            return [*way, MISSING]
        way.append(held)
    return way
