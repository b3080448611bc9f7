"""Find each reading and signal in a parsed message, with its time and its quality."""

from typing import Any

from survd.control.state.messages import SignalReport
from survd.telemetry import telegraf
from survd.telemetry.counters import Counters
from survd.telemetry.decoder import Decoder
from survd.telemetry.fields import Field, ParameterField
from survd.telemetry.mixed_series import MixedSeries
from survd.telemetry.parser import MOST_RECORDS, Word
from survd.telemetry.payload_paths import MISSING, containers, look_up
from survd.telemetry.quality import fails_quality_path, is_marked_bad
from survd.telemetry.registers import from_registers
from survd.telemetry.sensor_clock import time_key_in
from survd.telemetry.telegraf import Point
from survd.telemetry.topic_routes import Route, Stream, look_up_in

_MOST_CHANGES = 1000  # of signals in one message; each costs a review of its block
_LOOKS_FOR_A_TIME = 10  # in so many records of a stream that has none
_BAD, _OTHER_TAG = object(), object()


class DocumentReader:
    def __init__(self, decoder: Decoder, counters: Counters) -> None:
        self._decoder, self._counters = decoder, counters
        self._series = MixedSeries()
        self._arrival = self._untimed = 0.0
        self._retained = False

    def read(self, route: Route, document: Any, arrival: float, *, retained: bool = False) -> bool:
        """Whether it held anything. Of a `retained` one only signals are taken, and only from a
        topic with no readings, where they may be all there is to know."""
        self._arrival = self._untimed = arrival
        self._decoder.changes, self._retained = 0, retained
        if retained and route.has_readings:
            return False
        if type(document) is dict and "metrics" not in document:
            return self._read_outer(route, document)
        records, found = _records(route, document), False
        for record in records[-1:] if retained else records:
            if len(records) > MOST_RECORDS or self._decoder.changes > _MOST_CHANGES:
                self._counters.reject("too_large", route.topic)
                break
            found |= self._read_outer(route, record)
            self._untimed += 1e-6  # records that come together with no time keep their order
        return found

    def _read_outer(self, route: Route, record: Any) -> bool:
        if type(record) is dict and "fields" in record:
            record = telegraf.from_json(record)
        found = self._read_record(route, route.plain, record, None)
        for tags in route.lists:
            entries = look_up(record, tags.path)
            for entry in entries if isinstance(entries, list) else [entries]:
                if self._decoder.changes > _MOST_CHANGES:
                    self._counters.reject("too_large", route.topic)
                    return True
                found |= self._read_record(route, tags.streams_for(entry, record), entry, record)
                self._untimed += 1e-6
        if not (found or self._retained):
            self._counters.reject("unreadable" if type(record) is Word else "no_value", route.topic)
        return found

    def _read_record(self, route: Route, streams: list[Stream], record: Any, envelope: Any) -> bool:
        is_plain = type(record) is dict and route.marks.isdisjoint(record) and envelope is None
        decoder, found = self._decoder, False
        for stream in streams:
            if stream.match and not stream.matches(record, envelope):
                continue
            time = None
            for signal in stream.signals:
                if (written := _find(route, signal, record, envelope)) is MISSING:
                    continue
                time = self._time(route, stream, record, envelope) if time is None else time
                if written is _BAD or written is _OTHER_TAG:
                    self._counters.reject(_cause(written), route.topic)
                elif (met := decoder.state_of(signal, written, route.topic)) is not None:
                    key = signal.block, signal.signal, signal.unit
                    decoder.tell(SignalReport(*key, met, time, self._arrival, self._retained))
            for field in stream.parameters:
                written = (
                    record.get(field.path, MISSING) if is_plain and field.is_plain else MISSING
                )
                if (
                    written is MISSING
                    and (written := _find(route, field, record, envelope)) is MISSING
                ):
                    continue
                time = self._time(route, stream, record, envelope) if time is None else time
                if written is _BAD or written is _OTHER_TAG:
                    decoder.refuse(field, _cause(written), route.topic)
                elif type(record) is Point and self._series.mixes(
                    decoder.channel_of(field), record, time, stream
                ):
                    decoder.refuse(field, "mixed_series", route.topic)
                else:
                    decoder.take(field, written, time, self._arrival, route.topic)
            found |= time is not None
        return found

    def _time(self, route: Route, stream: Stream, record: Any, envelope: Any) -> float:
        if self._retained:
            return self._arrival
        if stream.time_path is not None:
            if (written := look_up_in(record, envelope, stream.time_path)) is MISSING:
                self._counters.note_time_problem("missing", route.topic)
                return self._untimed
        else:
            written = record.get("time") if isinstance(record, dict) else None
            if written is None and isinstance(envelope, dict):
                written = envelope.get("time")
        if written is not None:
            return stream.clock.read(written, self._arrival, self._decoder.skew)
        if stream.untimed < _LOOKS_FOR_A_TIME and stream.time_path is None:
            stream.untimed += 1
            paths = (one.path for one in (*stream.parameters, *stream.signals))
            near = [*(held for path in paths for held in containers(record, path)), envelope]
            if key := next(filter(None, map(time_key_in, near)), None):
                self._counters.note_time_problem("ignored", route.topic, key)
        return self._untimed


def _records(route: Route, document: Any) -> list[Any]:
    if isinstance(document, dict):
        metrics = document.get("metrics")  # Telegraf's JSON batch
        first = metrics[0] if isinstance(metrics, list) and metrics else None
        paths = (s.records or field.path for s in route.streams for field in s.parameters)
        if (
            isinstance(first, dict)
            and "fields" in first
            and not any(p.startswith("metrics") for p in paths)
        ):
            return list(metrics or ())
    elif isinstance(document, list) and document:
        # It is a batch if it has a level of arrays more than the paths lead into.
        inner = document
        for _ in range(route.depth):
            inner = inner[0] if isinstance(inner, list) and inner else None
        keyed_by_number = isinstance(inner, dict) and any(key.isdecimal() for key in inner)
        if isinstance(inner, list) or (keyed_by_number and route.depth == 1):
            return document
    return [document]


def _find(route: Route, field: Field, record: object, envelope: object) -> object:
    """The value as it was sent; or MISSING, _BAD or _OTHER_TAG."""
    if not isinstance(record, dict | list):
        # Plain text on a reading's topic is no reading at all, but it can be a signal.
        is_text = type(record) is Word and (type(field) is ParameterField or not record)
        written = record if field.bare and not is_text else MISSING
    elif (written := look_up(record, field.path)) is MISSING:
        # A value that is bad may be left out of an object of its own.
        own = [*containers(record, field.path)][0 if field.source.match else 1 :]
        return _BAD if any(is_marked_bad(held, "", route.marks) for held in own) else MISSING
    elif field.position and field.position.has_other_tag(record):
        return _OTHER_TAG
    elif field.quality_path:
        if fails_quality_path(look_up_in(record, envelope, field.quality_path), field.source):
            return _BAD
    elif is_marked_bad(record, field.path, route.marks) or is_marked_bad(envelope, "", route.marks):
        return _BAD
    parameter = getattr(field, "parameter", None)
    if parameter and parameter.register_type and written is not MISSING:
        return from_registers(parameter, written, record, field.path)
    return written


def _cause(written: object) -> str:
    return "bad_quality" if written is _BAD else "other_tag"
