"""Messages from the broker, held for the controller until the next cycle."""

import logging
from collections.abc import Callable

from survd.control.controller import Controller
from survd.control.reporting.json_documents import Document
from survd.control.state.messages import Acknowledgement, Command, RelayOrder
from survd.daemon.clock import Clock
from survd.plant.topics import Topics
from survd.services.mqtt.switchgear import Switchgear
from survd.telemetry.counters import Counters
from survd.telemetry.intake import Intake

log = logging.getLogger(__name__)


class Inbox:
    def __init__(
        self, controller: Controller, clock: Clock, request_cycle: Callable[[], None]
    ) -> None:
        """`request_cycle` asks for a cycle ahead of the tick."""
        self._controller, self._clock, self._request_cycle = controller, clock, request_cycle
        self._counters = Counters(log)
        self._intake, self._skew = Intake(controller, self._counters), clock.skew()
        self.switchgear = Switchgear(controller.plant, self._to_metric)
        self._acks: dict[tuple[str, str, bool], Acknowledgement] = {}
        self._last_answers: dict[str, Acknowledgement] = {}

    def reconfigure(self) -> None:
        self._intake = Intake(self._controller, self._counters)
        self.switchgear = Switchgear(self._controller.plant, self._to_metric)

    @property
    def telemetry_subscriptions(self) -> dict[str, int]:
        own = Topics(self._controller.plant.name).telemetry
        foreign = [topic for topic in self._intake.topics if not topic.startswith(own(""))]
        return dict.fromkeys([own("#"), *foreign], 1)

    def counts(self) -> Document:
        rejected = self._counters.rejected
        return {
            "accepted": self._counters.accepted,
            "rejected": rejected.total(),
            "rejected_by_cause": dict(rejected),
        }

    def on_telemetry(self, topic: str, payload: bytes, retained: bool) -> None:
        intake = self._intake
        intake.receive(topic, payload, retained, self._clock.now(), self._skew)
        if intake.urgent:
            self._request_cycle()
        if intake.is_full:
            intake.flush()

    def on_control(self, topic: str, payload: bytes, retained: bool) -> None:
        roster = self._controller.roster
        if ack := self.switchgear.acknowledgement(topic, payload):
            self._last_answers[ack.block] = ack
            if roster.concerns(ack):
                self._acks.setdefault((ack.block, ack.id, ack.done), ack)
                self._request_cycle()
        for report in self.switchgear.relay_reports(topic, payload, retained):
            if self._controller.hear_relay(report, self._clock.now()):
                self._request_cycle()

    @property
    def awaits_a_birth(self) -> bool:
        host = self._intake.sparkplug
        return host is not None and host.needs_review(self._clock.now())

    def rebirth_requests(self, *, connected: bool) -> list[tuple[str, bytes]]:
        if not (host := self._intake.sparkplug):
            return []
        if not connected:
            host.lose_link()
        return list(host.rebirth_requests(self._clock.now())) if connected else []

    def _to_metric(self, order: RelayOrder) -> tuple[str, bytes] | None:
        assert self._intake.sparkplug
        message = self._intake.sparkplug.order(order, self._clock.now())
        if self._intake.urgent:
            self._request_cycle()
        return message

    def has_answer(self, command: Command) -> bool:
        return any((command.block, command.id, done) in self._acks for done in (True, False))

    def repeat_answers(self) -> None:
        """For a new leader, whose predecessor may have heard them too late."""
        self._acks |= {(a.block, a.id, a.done): a for a in self._last_answers.values()}

    def hand_over(self, *, leading: bool) -> float:
        """Return the time. Samples go first: they are of the unit that an answer takes out."""
        self._skew = self._clock.skew()
        self._intake.flush(self._clock.now())
        # Read after the flush, so that the journal has those samples as older than any new life.
        now, acks, self._acks = self._clock.now(), self._acks, {}
        for ack in acks.values() if leading else ():
            self._controller.acknowledge(ack, now)
        return now
