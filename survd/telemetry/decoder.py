"""From a value as it was sent to a sample or a signal's report, whatever it came in.

This runs for every sample, so the usual case makes as few calls as it can.
"""

import math

from survd.control.controller import Controller
from survd.control.state.messages import SignalReport
from survd.plant.parameter import Parameter
from survd.telemetry.coast_delay import CoastDelay, Reading
from survd.telemetry.counters import Counters
from survd.telemetry.fields import ParameterField, SignalField
from survd.text.numbers import to_number

_URGENT_IN_A_ROW = 8  # enough to confirm a failure; a unit that stays failed is no news
_COPIES_WITHIN = 0.1  # seconds
_SLOW = 0.5  # seconds between readings, from which on a sensor has no two so close


class Decoder:
    def __init__(self, controller: Controller, counters: Counters) -> None:
        self._controller, self._roster = controller, controller.roster
        self.delay, self._counters = CoastDelay(), counters
        # Channel, time, value and arrival, end to end.
        self.pending: list[float] = []
        self.past: list[float] = []  # of readings that their sender calls historical
        self.reached: set[int] = set()  # the channels of those that are pending
        # By channel whose last value no longer stands: since when, and whether it is lost.
        self.ended: dict[int, tuple[float, bool]] = {}
        self.changes = 0  # of signals; for the caller to clear
        self.urgent = False
        self.skew = 0.0

    def take(
        self, field: ParameterField, written: object, time: float, arrival: float, topic: str
    ) -> None:
        value: float | None
        if (type(written) is float or type(written) is int) and abs(written) < field.as_sent:
            value = written
        elif (value := _value(field.parameter, written)) is None:
            return self.refuse(field, _fault(field, written), topic)
        unit = field.unit or self._roster.active[field.block]
        channel, gap = field.channels[unit], time - field.last_time
        if value == field.last_value and 0 < gap < _COPIES_WITHIN and _is_copy(field, arrival):
            return self._counters.reject("copy", topic, channel)
        field.last_value, field.last_time, field.last_arrival = value, time, arrival
        if gap > 0:
            field.usual_gap += ((gap if gap < 4 * _SLOW else 4 * _SLOW) - field.usual_gap) / 4
        if self.ended and channel in self.ended:
            for each in field.channels.values():
                self.ended.pop(each, None)
        if field.coast:
            return self.delay.hold(Reading(field, unit, time, value, arrival))
        return self._add(field, unit, time, value, arrival)

    def release(self, now: float) -> None:
        """Go on with the readings that have waited for their block's `coast`."""
        for reading in self.delay.release(now):
            self._add(*reading)

    def _add(
        self, field: ParameterField, unit: str, time: float, value: float, arrival: float
    ) -> None:
        self.reached.add(channel := field.channels[unit])
        self.pending += (channel, time, value, arrival)
        if field.low < value < field.high:
            field.beyond_in_a_row = 0
        elif unit == self._roster.active[field.block]:
            field.beyond_in_a_row += 1
            self.urgent |= field.beyond_in_a_row <= _URGENT_IN_A_ROW

    def take_past(self, field: ParameterField, sent: object, time: float, arrival: float) -> None:
        if (value := _value(field.parameter, sent)) is not None:
            self.past += (self.channel_of(field), time, value, arrival)

    def refuse(self, field: ParameterField, cause: str, topic: str) -> None:
        """A device that reports on change says no more until it has a reading again."""
        self._counters.reject(cause, topic, self.channel_of(field))
        if field.parameter.sparkplug or (field.on_change and cause == "bad_quality"):
            self.end(field, is_lost=True)

    def end(self, field: ParameterField, *, is_lost: bool) -> None:
        """Its last value no longer stands. If it `is_lost`, it is stale at once."""
        field.last_value = math.nan
        for channel in field.channels.values():
            was_lost = channel in self.ended and self.ended[channel][1]
            self.ended[channel] = math.nextafter(field.last_arrival, math.inf), is_lost or was_lost

    def channel_of(self, field: ParameterField) -> int:
        return field.channels[field.unit or self._roster.active[field.block]]

    def state_of(self, field: SignalField, written: object, topic: str) -> bool | None:
        if isinstance(written, list):
            states = (_state(field, each) for each in written)
            return field.condition.is_met_by_any([state for state in states if state is not None])
        met = None if (state := _state(field, written)) is None else field.condition.is_met(state)
        if met is None and not field.parameter:
            self._counters.reject("not_a_state", topic)
        return met

    def tell(self, report: SignalReport) -> None:
        if self._controller.hear_signal(report):
            self.changes, self.urgent = self.changes + 1, True


def _is_copy(field: ParameterField, arrival: float) -> bool:
    """Of the last reading. Those that a sensor puts in one message are meant as several."""
    return field.on_change or (field.usual_gap >= _SLOW and arrival != field.last_arrival)


def _value(parameter: Parameter, written: object) -> float | None:
    return None if (sent := to_number(written)) is None else parameter.read(sent)


def _fault(field: ParameterField, written: object) -> str:
    if (sent := to_number(written)) is None:
        return "not_a_number"
    return "invalid" if field.parameter.is_invalid(sent) else "out_of_range"


def _state(field: SignalField, written: object) -> float | str | None:
    number, parameter = to_number(written), field.parameter
    if number is None:
        return written if isinstance(written, str | bool) else None
    return parameter.read(number) if parameter else number
