"""Find the values in a parsed message, each with the place at which the intake would read it."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from survd.draft import meanings
from survd.draft.place import Match, Place
from survd.draft.unit_names import stem_of
from survd.telemetry import telegraf
from survd.telemetry.moving_tags import ID_KEYS
from survd.telemetry.quality import MARKS
from survd.text.numbers import to_number
from survd.text.quality import code_of

_DEEPEST, _LONGEST_ARRAY, _MOST_ENTRIES = 8, 8, 2000
_OPC_GOOD = 192, 216
_MEASURE_KEYS = "unit", "units", "uom", "u"
_NAMING = {
    *map(meanings.in_plain_words, ID_KEYS),
    *("data set writer id", "data set writer name", "display name", "tag id", "address", "n"),
    *("metric", "parameter", "channel", "serial", "host", "pump", "unit"),
    *(
        f"{thing}{end}"
        for thing in ("device", "sensor", "asset", "machine", "equipment")
        for end in ("", " id", "id", " name")
    ),
    *("unit id", "unit name"),
}


class Mark(NamedTuple):
    """A time or a quality."""

    path: str
    value: object


class Found(NamedTuple):
    place: Place
    value: object
    record: object = None  # in which the place's path starts
    time: Mark | None = None
    quality: Mark | None = None
    measure: str = ""
    message_ids: int = 0  # so many of the place's ids are the whole message's, and may name nothing


class Unreadable(NamedTuple):
    place: Place
    why: str


def values_in(topic: str, document: Any) -> Iterator[Found | Unreadable]:
    place = Place(topic)
    if isinstance(document, dict) and _is_records(batch := document.get("metrics")):
        document = batch if batch and "fields" in batch[0] else document  # Telegraf's
    if isinstance(document, dict):
        yield from _in_record(Found(place, None, message_ids=len(_ids(document))), document)
    elif _is_records(document):
        yield from _in_list(Found(place, None), document)
    elif isinstance(document, list):
        yield from _within(Found(place, None, document), document, ())
    else:
        yield Found(place, document)


def _is_records(held: object) -> bool:
    return isinstance(held, list) and bool(held) and isinstance(held[0], dict)


def _ids(record: dict[str, Any]) -> Match:
    """Its names, or failing those its number."""
    ids = [
        (key, value)
        for key, value in islice(record.items(), 100)
        if type(value) in (str, int) and meanings.in_plain_words(key) in _NAMING
        if key != "n" or (isinstance(value, str) and "v" in record)  # SenML's name
        if key != "unit" or stem_of(str(value))  # else it is a unit of measure
    ]
    names = [(key, value) for key, value in ids if isinstance(value, str)]
    return tuple(sorted(names or ids[:1]))


def _in_list(outer: Found, entries: list[Any]) -> Iterator[Found | Unreadable]:
    records = [entry for entry in entries[:_MOST_ENTRIES] if isinstance(entry, dict)]
    if len(entries) > _MOST_ENTRIES:
        yield Unreadable(outer.place, f"only the first {_MOST_ENTRIES:,} entries were looked at")
    unnamed = [
        each
        for each in records
        if not (_ids(each) or isinstance(each, telegraf.Point) or "fields" in each)
    ]
    # With no ids, entries are one sensor's only if they follow one another in time.
    times = {str(each.get(meanings.time_key(each) or "")) for each in unnamed}
    if len(times) < len(unnamed) or 0 < len(unnamed) < len(records):
        yield Unreadable(outer.place, "entries of this list have no id to tell them apart")
        records = [each for each in records if _ids(each)]
    for record in records:
        yield from _in_record(outer, record)


def _in_record(outer: Found, record: dict[str, Any]) -> Iterator[Found | Unreadable]:
    place = outer.place
    if "fields" in record and type(record) is dict and not place.records:
        record = telegraf.from_json(record)
    if isinstance(record, telegraf.Point):
        name, tags = record.series
        match = (("measurement", name), *sorted((k, v) for k, v in tags.items() if type(v) is str))
        own = record[name] if isinstance(record[name], dict) else record
        fields = {k: v for k, v in own.items() if k not in (*tags, "measurement", "time")}
        yield from _within(Found(place._replace(match=match), None, record), fields, ())
        return
    ids = _ids(record)
    place = place._replace(match=(*place.match, *ids))
    rest = {key: value for key, value in record.items() if key not in dict(ids)}
    yield from _within(outer._replace(place=place, record=record), rest, ())


def _within(outer: Found, held: Any, way: tuple[str, ...]) -> Iterator[Found | Unreadable]:
    """`outer` has what holds for all within, unless they have a time or a quality of their own."""
    here = outer.place._replace(path=".".join(way))
    if len(way) > _DEEPEST:
        yield Unreadable(here, "it is nested too deeply")
    elif isinstance(held, dict):
        yield from _in_object(outer, held, way)
    elif not isinstance(held, list):
        if here.path:
            yield outer._replace(place=here, value=held)
    elif _is_records(held) and here.path and not here.records:
        place = here._replace(records=here.path, path="")
        yield from _in_list(outer._replace(place=place), held)
    elif len(held) > _LONGEST_ARRAY or any(isinstance(each, dict | list) for each in held):
        yield Unreadable(here, "it is a long list, or a list within a list")
    else:
        for at, each in enumerate(held):
            if to_number(each) is not None:
                yield from _within(outer, each, (*way, str(at)))


def _in_object(
    outer: Found, held: dict[str, Any], way: tuple[str, ...]
) -> Iterator[Found | Unreadable]:
    has_value = any(map(meanings.is_value_key, held))
    marks = [k for k in held if k in MARKS and _is_quality(k, held[k], has_value)]
    if time := meanings.time_key(held):
        outer = outer._replace(time=Mark(".".join((*way, time)), held[time]))
    # A mark in words is heeded with no setting.
    if code := next((key for key in marks if code_of(held[key]) is not None), None):
        outer = outer._replace(quality=Mark(".".join((*way, code)), held[code]))
    label = next((k for k in _MEASURE_KEYS if has_value and isinstance(held.get(k), str)), None)
    for key, value in held.items():
        if key in (time, label, *marks) or meanings.is_bookkeeping(key, value):
            continue
        if key in ("Type", "type") and ("Body" in held or has_value):  # OPC UA's data type
            continue
        measure = held[label][:20] if label and meanings.is_value_key(key) else ""
        yield from _within(outer._replace(measure=measure), value, (*way, key))


def _is_quality(key: str, mark: object, has_value: bool) -> bool:
    """A `q` among other readings may be a flow, and a `status` may say that a pump runs."""
    if isinstance(mark, dict):
        return bool(mark.keys() & {"Code", "Symbol", "code", "symbol"})
    if key.lower() == "status":
        return has_value and not meanings.is_state(mark)
    if has_value or "status" in key.lower() or code_of(mark) is None:
        return not isinstance(mark, float | list)
    return len(key) > 1 and (code_of(mark) in _OPC_GOOD or key.lower() != "quality")
