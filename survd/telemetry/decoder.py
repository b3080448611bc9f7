"""Find each reading and running signal in a message, and its time.

This runs for every sample, so the usual case makes as few calls as it can.
"""

from typing import Any

from survd.control.controller import Controller
from survd.plant.parameter import Parameter
from survd.telemetry import telegraf
from survd.telemetry.counters import Tally
from survd.telemetry.mixed_series import SeriesWatch
from survd.telemetry.parser import MOST_RECORDS, Word
from survd.telemetry.paths import MISSING, look_up
from survd.telemetry.routes import Feed, Reading, Route, Signal
from survd.telemetry.run_filter import Gatekeeper
from survd.telemetry.run_signal import Held
from survd.telemetry.telegraf import Point
from survd.text.numbers import to_number

URGENT_IN_A_ROW = 8  # enough to confirm a failure; a unit that stays failed is no news
_MOST_CHANGES = 1000  # stops and starts in one message; each costs a flush


class Decoder:
    def __init__(self, controller: Controller, keeper: Gatekeeper, tally: Tally) -> None:
        self._roster, self._keeper, self._tally = controller.roster, keeper, tally
        self._series = SeriesWatch()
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
                return self._tally.reject("too_large", route.topic)
            # Records that come together with no time of their own still keep their order.
            self._read_record(route, record, arrival, arrival + number * 1e-6)
        return None

    def read_retained(self, route: Route, document: Any, arrival: float) -> bool:
        """A signal on a topic of its own may be all there is to know. True if there was one."""
        feeds = [] if any(feed.readings for feed in route.feeds) else route.feeds
        heard = False
        for record in _records(route, document)[-1:]:
            for feed in filter(lambda feed: feed.matches(record), feeds):
                heard |= self._read_signals(route, feed, record, arrival, arrival)
        return heard

    def _read_record(self, route: Route, record: Any, arrival: float, untimed: float) -> None:
        if type(record) is dict and "fields" in record:
            record = telegraf.from_json(record)
        keyed, found = isinstance(record, dict), False
        for feed in route.feeds:
            if feed.match and not feed.matches(record):
                continue
            time = None
            if feed.signals and any(_find(record, s) is not MISSING for s in feed.signals):
                time, found = self._time(route, feed, record, arrival, untimed), True
                self._read_signals(route, feed, record, time, arrival)
            for reading in feed.readings:
                written: Any = record.get(reading.path, MISSING) if keyed else MISSING
                if written is MISSING and (written := _find(record, reading)) is MISSING:
                    continue
                if time is None:
                    time, found = self._time(route, feed, record, arrival, untimed), True
                unit = reading.unit or self._roster.active[reading.block]
                channel = reading.channels[unit]
                kind = type(written)
                if (kind is float or kind is int) and -reading.as_sent < written < reading.as_sent:
                    value = written
                else:
                    value = _value(reading.parameter, written)
                if value is None:
                    self._tally.reject(_fault(reading, written), route.topic, channel)
                elif type(record) is Point and self._series.mixes(channel, record, time, feed):
                    self._tally.reject("mixed_series", route.topic, channel)
                elif reading.gated:
                    gate = self._keeper.gates[reading.block, unit]
                    same_clock = any(signal.gate is gate for signal in feed.signals)
                    self._keeper.hold(gate, Held(channel, time, value, arrival, same_clock))
                else:
                    self.pending += (channel, time, value, arrival)
                    if reading.low < value < reading.high:
                        reading.beyond_in_a_row = 0
                    elif unit == self._roster.active[reading.block]:
                        reading.beyond_in_a_row += 1
                        self.urgent |= reading.beyond_in_a_row <= URGENT_IN_A_ROW
        if not found:
            self._tally.reject("unreadable" if type(record) is Word else "no_value", route.topic)

    def _time(self, route: Route, feed: Feed, record: Any, arrival: float, untimed: float) -> float:
        if feed.time_path is None:
            written = record.get("time") if isinstance(record, dict) else None
        elif (written := look_up(record, feed.time_path)) is MISSING:
            self._tally.doubt_time("missing", route.topic)
            return untimed
        return untimed if written is None else feed.clock.read(written, arrival, self.skew)

    def _read_signals(
        self, route: Route, feed: Feed, record: Any, time: float, arrival: float
    ) -> bool:
        heard = False
        for signal in feed.signals:
            if (written := _find(record, signal)) is MISSING:
                continue
            state = _state(signal, written)
            if state is not None and (running := signal.gate.condition.is_met(state)) is not None:
                self._changes += self._keeper.hear(signal.gate, running, time, arrival)
                heard = True
            elif not signal.parameter:
                self._tally.reject("not_a_state", route.topic)
        return heard


def _records(route: Route, document: Any) -> list[Any]:
    if isinstance(document, dict):
        metrics = document.get("metrics")  # Telegraf's JSON batch
        first = metrics[0] if isinstance(metrics, list) and metrics else None
        paths = (reading.path for feed in route.feeds for reading in feed.readings)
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


def _find(record: object, value: Reading | Signal) -> object:
    if isinstance(record, dict | list):
        return look_up(record, value.path)
    # Plain text on a reading's topic is no reading at all, but it can be a signal.
    is_text = type(record) is Word and (type(value) is Reading or not record)
    return record if value.bare and not is_text else MISSING


def _value(parameter: Parameter, written: object) -> float | None:
    return None if (sent := to_number(written)) is None else parameter.read(sent)


def _fault(reading: Reading, written: object) -> str:
    if (sent := to_number(written)) is None:
        return "not_a_number"
    return "invalid" if sent in reading.parameter.invalid else "out_of_range"


def _state(signal: Signal, written: object) -> float | str | None:
    number, parameter = to_number(written), signal.parameter
    if number is None:
        return written if isinstance(written, str | bool) else None
    return parameter.read(number) if parameter else number
