"""What a payload does hold, for a parameter that found nothing in it."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from survd.telemetry.fields import ParameterField
from survd.telemetry.moving_tags import id_of
from survd.telemetry.parser import is_too_large, parse
from survd.telemetry.payload_paths import look_up
from survd.telemetry.telegraf import Point
from survd.text.numbers import to_number

_MOST_PATHS = _LONGEST_PATH = 200


def tags_in(payload: bytes) -> list[dict[str, Any]]:
    """The entries of lists that have ids, each as the keys that would choose it."""
    return [
        {"records": path, "match": dict([found])}
        for path, held in _walk(None if is_too_large(payload) else parse(payload))
        if isinstance(held, list)
        for found in dict.fromkeys(map(id_of, held[:_MOST_PATHS]))
        if found
    ][:_MOST_PATHS]


def numeric_paths(payload: bytes, field: ParameterField) -> list[str]:
    document = None if field.source.sparkplug or is_too_large(payload) else parse(payload)
    if field.source.records:
        document = look_up(document, field.source.records.replace("{unit}", field.unit or ""))
    if isinstance(document, list) and document and isinstance(document[-1], dict):
        document = document[-1]
    return [path for path, held in _walk(document) if path and to_number(held) is not None]


def _walk(document: object) -> Iterator[tuple[str, object]]:
    waiting = [("", document)]
    for path, held in islice(waiting, _MOST_PATHS):  # the list grows as it is walked
        if isinstance(held, dict | list):
            items = held.items() if isinstance(held, dict) else enumerate(held)
            flat = isinstance(held, Point)
            waiting += [
                (f"{path}.{k}", v)
                for k, v in islice(items, _MOST_PATHS)
                if not (flat and isinstance(v, dict))
            ]
        yield path[1:_LONGEST_PATH], held
