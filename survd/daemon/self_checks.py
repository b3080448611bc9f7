"""What the service checks of itself in each cycle."""

import math

from survd.control.state.messages import EventKind
from survd.daemon.alarms import Alarms
from survd.daemon.overload import OverloadDetector
from survd.services.influx.writer import InfluxWriter
from survd.services.mqtt.broker_link import BrokerLink
from survd.text.lists import first_few

_AFTER_A_LOSS = 600.0  # seconds for which its alarm stands
_TOPICS_NAMED = 3


class _Loss:
    """An alarm for a count that rises. It cannot come and go between two cycles."""

    def __init__(self) -> None:
        self._count, self._until, self._text = 0, -math.inf, ""

    def problem(self, count: int, text: str, now: float, *, is_over: bool = False) -> str | None:
        if count > self._count:
            self._text = self._text if now < self._until else text
            self._count, self._until = count, now + _AFTER_A_LOSS
        elif is_over:
            self._until = -math.inf
        return self._text if now < self._until else None


class SelfChecks:
    def __init__(
        self,
        alarms: Alarms,
        link: BrokerLink,
        influx: InfluxWriter | None,
        overload: OverloadDetector,
    ) -> None:
        self._alarms, self._link, self._influx = alarms, link, influx
        self._overload = overload
        self._events, self._overflow, self._refusals = _Loss(), _Loss(), _Loss()

    def run(self, now: float) -> None:
        self._check_broker(now)
        self._alarms.set("the load", EventKind.OVERLOAD, self._overload.problem())
        if self._influx:
            self._check_influx(self._influx, now)

    def _check_broker(self, now: float) -> None:
        link, problem = self._link, None
        self._alarms.set("the link to the broker", EventKind.BROKER, link.problem)
        if refused := link.refused:
            problem = (
                f"the broker refuses to let survd read {first_few(refused, _TOPICS_NAMED)}, "
                "so nothing is heard there; allow it in the broker's ACL"
            )
        self._alarms.set("the broker's ACL", EventKind.BROKER, problem)
        text = "too many events wait for the broker; the oldest are left to `survd events` alone"
        problem = self._events.problem(link.events_dropped, text, now, is_over=link.connected)
        self._alarms.set("the queue of events", EventKind.BROKER, problem)

    def _check_influx(self, influx: InfluxWriter, now: float) -> None:
        problem = influx.problem and f"InfluxDB: {influx.problem}; points wait in the spool"
        self._alarms.set("InfluxDB", EventKind.INFLUX, problem)
        text = "the spool is full, and the oldest points are being dropped"
        drained = not (influx.problem or influx.spool.on_disk)
        problem = self._overflow.problem(influx.spool.dropped, text, now, is_over=drained)
        self._alarms.set("the spool", EventKind.INFLUX, problem)
        text = f"InfluxDB has refused points, which are dropped: it answered {influx.last_refusal}"
        problem = self._refusals.problem(influx.refused, text, now)
        self._alarms.set("the writing of points", EventKind.INFLUX, problem)
