"""Where a value is in a payload: `Filter.Pressure`, `adc.0` or `adc[0]`."""

import re
from functools import cache

MISSING = object()


def look_up(record: object, path: str) -> object:
    if isinstance(record, dict) and path in record:
        return record[path]
    return _descend(record, _parts(path))


def starts_with_index(path: str) -> bool:
    return _parts(path)[0].isdecimal()


@cache  # paths come from the plant file, never from a payload
def _parts(path: str) -> tuple[str, ...]:
    dotted = re.sub(r"\[([0-9]+)\]", r".\1", path)
    return tuple(re.sub(r"^\$?\.", "", dotted).split("."))


def _descend(held: object, parts: tuple[str, ...]) -> object:
    at = 0
    while at < len(parts):
        part = parts[at]
        at += 1
        if isinstance(held, dict):
            # A key may have dots of its own, as PM2.5 does.
            while part not in held and at < len(parts):
                part = f"{part}.{parts[at]}"
                at += 1
            held = held.get(part, MISSING)
        elif isinstance(held, list) and part.isdecimal() and len(part) < 10:
            held = held[int(part)] if int(part) < len(held) else MISSING
        else:
            return MISSING
    return held
