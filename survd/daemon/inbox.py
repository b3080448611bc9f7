"""Messages from the broker, held for the controller until the next cycle."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from survd.control.controller import Controller
from survd.control.reporting.json_documents import Document
from survd.control.state.messages import Acknowledgement, Command, RelayOrder
from survd.daemon.clock import Clock
from survd.daemon.pace import Pace
from survd.plant.topics import Topics
from survd.services.mqtt.switchgear import Switchgear
from survd.telemetry.counters import Counters
from survd.telemetry.intake import Intake

log = logging.getLogger(__name__)

_MOST_HELD = 2**27  # bytes of telemetry, during a reload
_BETWEEN_PAUSES = 2000  # messages
_A_LULL = 0.02  # seconds
_OVERHEAD = 400  # bytes that holding one message takes


class Inbox:
    def __init__(self, controller: Controller, clock: Clock, pace: Pace) -> None:
        self._controller, self._clock, self._pace = controller, clock, pace
        self._counters = Counters(log)
        self._intake, self._skew = Intake(controller, self._counters), clock.skew()
        self.switchgear = Switchgear(controller.plant, self._to_metric)
        self._acks: dict[tuple[str, str, bool], Acknowledgement] = {}
        self._last_answers: dict[str, Acknowledgement] = {}
        self._held: deque[Callable[[], None]] | None = None
        self._room = self.heard = self.dropped = 0
        self._last_arrival = 0.0

    @asynccontextmanager
    async def holding(self) -> AsyncIterator[None]:
        """Messages wait, with their times of arrival, while another thread has the controller."""
        self._held, self._room = deque(), _MOST_HELD
        try:
            yield
            while self._held:
                for _ in range(min(len(self._held), _BETWEEN_PAUSES)):
                    self._held.popleft()()
                if self._held:
                    await asyncio.sleep(0)
        finally:
            self._held = None

    def reconfigure(self) -> None:
        self._intake = Intake(self._controller, self._counters)
        self.switchgear = Switchgear(self._controller.plant, self._to_metric)

    @property
    def telemetry_subscriptions(self) -> dict[str, int]:
        own = Topics(self._controller.plant.name).telemetry("")
        foreign = [topic for topic in self._intake.topics if not topic.startswith(own)]
        return dict.fromkeys([f"{own}#", *foreign], 1)

    @property
    def is_streaming(self) -> bool:
        return self._clock.now() < self._last_arrival + _A_LULL

    def counts(self) -> Document:
        rejected = self._counters.rejected
        return {
            "accepted": self._counters.accepted,
            "rejected": rejected.total(),
            "rejected_by_cause": dict(rejected),
        }

    def on_telemetry(self, topic: str, payload: bytes, retained: bool) -> None:
        self._last_arrival = arrival = self._clock.now()
        self.heard += 1
        if self._held is None:
            self._take_telemetry(topic, payload, retained, arrival)
        elif self._room > 0:
            self._room -= len(payload) + _OVERHEAD
            self._held.append(partial(self._take_telemetry, topic, payload, retained, arrival))
        else:
            self.dropped += 1

    def on_control(self, topic: str, payload: bytes, retained: bool) -> None:
        if self._held is None:
            self._take_control(topic, payload, retained)
        else:
            self._held.append(partial(self._take_control, topic, payload, retained))

    def _take_telemetry(self, topic: str, payload: bytes, retained: bool, arrival: float) -> None:
        intake = self._intake
        intake.receive(topic, payload, retained, arrival, self._skew)
        if urgent := intake.urgent:
            self._pace.hurry()
        # The cycle that is on its way tracks them anyway, and two batches take longer than one.
        if intake.has_batch(1 if urgent else self._pace.batch):
            intake.flush()

    def _take_control(self, topic: str, payload: bytes, retained: bool) -> None:
        roster = self._controller.roster
        if ack := self.switchgear.acknowledgement(topic, payload):
            self._last_answers[ack.block] = ack
            if roster.concerns(ack):
                self._acks.setdefault((ack.block, ack.id, ack.done), ack)
                self._pace.hurry()
        for report in self.switchgear.relay_reports(topic, payload, retained):
            if self._controller.hear_relay(report, self._clock.now()):
                self._pace.hurry()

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
            self._pace.hurry()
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
