"""What to read from each topic, worked out once from the plant file."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from survd.control.state.array_layout import Layout
from survd.plant.parameter import indexes_entries, parts_of
from survd.plant.topics import Topics
from survd.telemetry.counters import Counters
from survd.telemetry.fields import Field, ParameterField, SignalField, fields_of
from survd.telemetry.moving_tags import Position
from survd.telemetry.payload_paths import MISSING, leading_indices, look_up
from survd.telemetry.quality import MARKS
from survd.telemetry.sensor_clock import SensorClock
from survd.text.numbers import to_number
from survd.text.time_zones import to_zone


def look_up_in(record: object, envelope: object, path: str) -> object:
    """What an entry of a list leaves out, the message around it may say for all."""
    found = look_up(record, path)
    return look_up(envelope, path) if found is MISSING and envelope is not None else found


@dataclass(slots=True)
class Stream:
    """The values of one topic that come from the same records, and so share a time."""

    match: dict[str, str | float]
    time_path: str | None
    records: str | None
    clock: SensorClock
    parameters: list[ParameterField] = field(default_factory=list)
    signals: list[SignalField] = field(default_factory=list)
    untimed: int = 0  # records so far

    def matches(self, record: object, envelope: object = None) -> bool:
        for path, wanted in self.match.items():
            found = look_up_in(record, envelope, path)
            # Tags are always text, and a unit's name may be a number in the payload.
            if found != wanted and (
                isinstance(found, str) == isinstance(wanted, str)
                or to_number(found) is None
                or to_number(found) != to_number(wanted)
            ):
                return False
        return True


class TagList:
    """The streams of one `records`. A list of a thousand tags must not meet a thousand streams."""

    def __init__(self, path: str, streams: list[Stream]) -> None:
        self.path, self._others = path, list[Stream]()
        self._key = next((key for stream in streams for key in stream.match), "")
        self._by_tag: dict[object, list[Stream]] = {}
        for stream in streams:
            if self._key in stream.match:
                self._by_tag.setdefault(_tag(stream.match[self._key]), []).append(stream)
            else:
                self._others.append(stream)

    def streams_for(self, record: object, envelope: object) -> list[Stream]:
        tag = look_up_in(record, envelope, self._key) if self._key else None
        return self._by_tag.get(_tag(tag), []) + self._others


def _tag(written: object) -> object:
    number = to_number(written)
    return number if number is not None else written if isinstance(written, str | bool) else None


@dataclass(slots=True)
class Route:
    topic: str
    streams: list[Stream]
    plain: list[Stream]  # those with no `records`
    lists: list[TagList]
    depth: int  # of arrays at the top of the payload, into which a path leads
    has_readings: bool  # and not signals alone
    marks: frozenset[str]  # the keys that may mark quality, as the plant reads none of them


def build_routes(layout: Layout, counters: Counters) -> dict[str, Route]:
    plant, topics = layout.plant, Topics(layout.plant.name)
    streams: dict[str, dict[object, Stream]] = {}

    def places(one: Field, unit: str | None) -> Iterator[tuple[Stream, dict[str, object]]]:
        """Each stream that may carry the value, and where it is there."""

        def own(text: str) -> str:
            return text.replace("{unit}", unit or "")

        source = one.source
        match = {k: own(v) if isinstance(v, str) else v for k, v in source.match.items()}
        zone, path = source.timezone or plant.timezone, own(source.path or one.name)
        records, quality_path, time_path = (
            text and own(text) for text in (source.records, source.quality_path, source.time_path)
        )
        if source.topic:
            bare_on = {own(source.topic): not source.path}
        else:
            own_topic = topics.telemetry(unit or "")
            bare_on = {own_topic: False, f"{own_topic}/{one.name}": True}
        for topic, bare in bare_on.items():
            known = streams.setdefault(topic, {})
            if (key := (tuple(match.items()), time_path, records, zone)) not in known:
                clock = SensorClock(topic, to_zone(zone) if zone else None, counters)
                known[key] = Stream(match or source.match, time_path, records, clock)
            is_raw = getattr(source, "register_type", None)
            yield (
                known[key],
                {
                    **{"path": path, "bare": bare, "quality_path": quality_path},
                    "position": Position(path) if indexes_entries(path) else None,
                    "is_plain": not (quality_path or is_raw) and len(parts_of(path)) == 1,
                },
            )

    for source, unit, one in fields_of(layout):
        for stream, place in () if source.sparkplug else places(one, unit):
            if isinstance(one, ParameterField):
                stream.parameters.append(replace(one, **place))  # type: ignore[arg-type]
            else:
                stream.signals.append(replace(one, **place))  # type: ignore[arg-type]
    return {topic: _route(topic, list(known.values())) for topic, known in streams.items()}


def _route(topic: str, streams: list[Stream]) -> Route:
    parameters = [one for stream in streams for one in stream.parameters]
    values: list[Field] = [*parameters, *(one for stream in streams for one in stream.signals)]
    # A bare number cannot be two different parameters.
    if len({one.path for one in parameters}) > 1:
        for one in values:
            one.bare = False
    by_list: dict[str | None, list[Stream]] = {}
    for stream in streams:
        by_list.setdefault(stream.records, []).append(stream)
    plain = by_list.pop(None, [])
    lists = [TagList(path, own) for path, own in by_list.items() if path]
    outer = [*by_list, *(one.path for s in plain for one in (*s.parameters, *s.signals))]
    depth = max(leading_indices(path or "") for path in outer)
    read = {parts_of(one.path)[-1] for one in values}
    marks = MARKS - read if MARKS & read else MARKS
    return Route(topic, streams, plain, lists, depth, bool(parameters), marks)
