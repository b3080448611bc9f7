"""Find each reading and signal in a message, and its time.

This runs for every sample, so the usual case makes as few calls as it can.
"""

from typing import Any

from survd.control.controller import Controller
from survd.control.state.messages import SignalReport
from survd.plant.parameter import Parameter
from survd.telemetry import telegraf
from survd.telemetry.coast_delay import CoastDelay
from survd.telemetry.counters import Counters
from survd.telemetry.mixed_series import MixedSeries
from survd.telemetry.parser import MOST_RECORDS, Word
from survd.telemetry.payload_paths import MISSING, look_up
from survd.telemetry.telegraf import Point
from survd.telemetry.topic_routes import ParameterField, Route, SignalField, Stream
from survd.text.numbers import to_number

URGENT_IN_A_ROW = 8  # enough to confirm a failure; a unit that stays failed is no news
_MOST_CHANGES = 1000  # of signals in one message; each costs a review of its block


class Decoder:
    def __init__(self, controller: Controller, delay: CoastDelay, counters: Counters) -> None:
        self._controller, self._roster = controller, controller.roster
        self._delay, self._counters = delay, counters
        self._series = MixedSeries()
        self._changes = 0
        self.pending: list[float] = []  # channel, time, value and arrival, end to end
        self.urgent = False
        self.skew = 0.0

    def read(self, route: Route, document: Any, arrival: float) -> None:
        self._changes = 0
        if type(document) is dict and "metrics" not in document:
            return self._read_record(route, document, arrival, arrival)
        for number, record in enumerate(records := _records(route, document)):
            if len(records) > MOST_RECORDS or self._changes > _MOST_CHANGES:
                return self._counters.reject("too_large", route.topic)
            # Records that come together with no time of their own still keep their order.
            self._read_record(route, record, arrival, arrival + number * 1e-6)
        return None

    def read_retained(self, route: Route, document: Any, arrival: float) -> bool:
        """A signal on a topic of its own may be all there is to know. True if there was one."""
        streams = [] if any(stream.parameters for stream in route.streams) else route.streams
        heard = False
        for record in _records(route, document)[-1:]:
            for stream in filter(lambda stream: stream.matches(record), streams):
                heard |= self._read_signals(route, stream, record, arrival, arrival, retained=True)
        return heard

    def _read_record(self, route: Route, record: Any, arrival: float, untimed: float) -> None:
        if type(record) is dict and "fields" in record:
            record = telegraf.from_json(record)
        keyed, found = isinstance(record, dict), False
        for stream in route.streams:
            if stream.match and not stream.matches(record):
                continue
            time = None
            if stream.signals and any(_find(record, s) is not MISSING for s in stream.signals):
                time, found = self._time(route, stream, record, arrival, untimed), True
                self._read_signals(route, stream, record, time, arrival)
            for field in stream.parameters:
                written: Any = record.get(field.path, MISSING) if keyed else MISSING
                if written is MISSING and (written := _find(record, field)) is MISSING:
                    continue
                if time is None:
                    time, found = self._time(route, stream, record, arrival, untimed), True
                unit = field.unit or self._roster.active[field.block]
                channel = field.channels[unit]
                kind = type(written)
                if (kind is float or kind is int) and -field.as_sent < written < field.as_sent:
                    value = written
                else:
                    value = _value(field.parameter, written)
                if value is None:
                    self._counters.reject(_fault(field, written), route.topic, channel)
                elif type(record) is Point and self._series.mixes(channel, record, time, stream):
                    self._counters.reject("mixed_series", route.topic, channel)
                elif field.coast:
                    self._delay.hold((channel, time, value, arrival), field.coast)
                else:
                    self.pending += (channel, time, value, arrival)
                    if field.low < value < field.high:
                        field.beyond_in_a_row = 0
                    elif unit == self._roster.active[field.block]:
                        field.beyond_in_a_row += 1
                        self.urgent |= field.beyond_in_a_row <= URGENT_IN_A_ROW
        if not found:
            self._counters.reject("unreadable" if type(record) is Word else "no_value", route.topic)

    def _time(
        self, route: Route, stream: Stream, record: Any, arrival: float, untimed: float
    ) -> float:
        if stream.time_path is None:
            written = record.get("time") if isinstance(record, dict) else None
        elif (written := look_up(record, stream.time_path)) is MISSING:
            self._counters.note_time_problem("missing", route.topic)
            return untimed
        return untimed if written is None else stream.clock.read(written, arrival, self.skew)

    def _read_signals(
        self,
        route: Route,
        stream: Stream,
        record: Any,
        time: float,
        arrival: float,
        *,
        retained: bool = False,
    ) -> bool:
        heard = False
        for field in stream.signals:
            if (written := _find(record, field)) is MISSING:
                continue
            if (met := _is_met(field, written)) is not None:
                report = SignalReport(
                    field.block, field.signal, field.unit, met, time, arrival, retained
                )
                if self._controller.hear_signal(report):
                    self._changes, self.urgent = self._changes + 1, True
                heard = True
            elif not field.parameter:
                self._counters.reject("not_a_state", route.topic)
        return heard


def _records(route: Route, document: Any) -> list[Any]:
    if isinstance(document, dict):
        metrics = document.get("metrics")  # Telegraf's JSON batch
        first = metrics[0] if isinstance(metrics, list) and metrics else None
        paths = (field.path for stream in route.streams for field in stream.parameters)
        if (
            isinstance(first, dict)
            and "fields" in first
            and not any(p.startswith("metrics") for p in paths)
        ):
            return list(metrics or ())
    elif isinstance(document, list) and document:
        first = document[0]
        keyed_by_number = isinstance(first, dict) and any(key.isdecimal() for key in first)
        if not route.indexed or isinstance(first, list) or keyed_by_number:
            return document
    return [document]


def _find(record: object, value: ParameterField | SignalField) -> object:
    if isinstance(record, dict | list):
        return look_up(record, value.path)
    # Plain text on a reading's topic is no reading at all, but it can be a signal.
    is_text = type(record) is Word and (type(value) is ParameterField or not record)
    return record if value.bare and not is_text else MISSING


def _value(parameter: Parameter, written: object) -> float | None:
    return None if (sent := to_number(written)) is None else parameter.read(sent)


def _fault(field: ParameterField, written: object) -> str:
    if (sent := to_number(written)) is None:
        return "not_a_number"
    return "invalid" if sent in field.parameter.invalid else "out_of_range"


def _is_met(field: SignalField, written: object) -> bool | None:
    if isinstance(written, list):
        states = (_state(field, each) for each in written)
        return field.condition.is_met_by_any([state for state in states if state is not None])
    return None if (state := _state(field, written)) is None else field.condition.is_met(state)


def _state(field: SignalField, written: object) -> float | str | None:
    number, parameter = to_number(written), field.parameter
    if number is None:
        return written if isinstance(written, str | bool) else None
    return parameter.read(number) if parameter else number
