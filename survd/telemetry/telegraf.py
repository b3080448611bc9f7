"""Telegraf's metrics, from InfluxDB line protocol or from its JSON."""

import re
from collections.abc import Iterator
from typing import Any

_NAME = r"(?:[^\\,=\s]++|\\.)++"
_WORD = r"(?:[^\\,\s]++|\\.)++"
_VALUE = r'(?:"(?:[^"\\]++|\\.)*+"|[^,"\s]++)'
_LINE = re.compile(
    rf"""\s++ | \#.*+
    | ({_WORD}) ((?:,{_NAME}={_WORD})*+) \ ++ ({_NAME})=({_VALUE}) ((?:,{_NAME}={_VALUE})*+)
      (?:\ ++(-?[0-9]{{1,19}}))? [ \t\r]*+ (?:\n|\Z)
    | (.++)""",
    re.ASCII | re.VERBOSE,
)
_FIELDS = re.compile(rf",({_NAME})=({_VALUE})", re.ASCII)
_TAGS = re.compile(rf",({_NAME})=({_WORD})", re.ASCII)
_ESCAPE = re.compile(r'\\([,= "\\])')
_TRUTH = {"t": True, "true": True, "f": False, "false": False}


class Point(dict[str, Any]):
    """A metric as a flat record: its fields and tags by name, `measurement` and `time`."""

    __slots__ = ("series",)

    def __init__(self, name: str, tags: dict[str, Any], fields: dict[str, Any], time: object):
        dict.__init__(self, {name: fields, "measurement": name, **tags, **fields})
        if time is not None:
            self["time"] = time
        self.series = name, tags


def from_json(metric: dict[str, Any]) -> dict[str, Any]:
    """The record as a Point, if it has the shape of Telegraf's JSON. Its own keys stay."""
    name, tags, fields = metric.get("name"), metric.get("tags", {}), metric["fields"]
    if not (isinstance(name, str) and isinstance(tags, dict) and isinstance(fields, dict)):
        return metric
    point = Point(name, tags, fields, metric.get("time", metric.get("timestamp")))
    point.update({key: value for key, value in metric.items() if key not in point})
    return point


def from_lines(text: str) -> Iterator[Point | None]:
    """A Point for each line, or None for one that is not line protocol."""
    series: dict[str, dict[str, str]] = {}  # a batch repeats the same few
    for name, tag_set, key, value, more, time, other in _LINE.findall(text):
        if name:
            if (tags := series.get(tag_set)) is None:
                tags = series[tag_set] = {_plain(k): _plain(v) for k, v in _TAGS.findall(tag_set)}
            fields = {_plain(key): _value(value)}
            if more:
                fields.update((_plain(k), _value(v)) for k, v in _FIELDS.findall(more))
            yield Point(_plain(name), tags, fields, int(time) if time else None)
        elif other:
            yield None


def _plain(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _value(text: str) -> object:
    if text[0] == '"':
        return _plain(text[1:-1])
    try:
        return float(text.rstrip("iu")) if "_" not in text else text
    except ValueError:
        return _TRUTH.get(text.lower(), text)
