"""Wire the controller to the broker, the store, InfluxDB and the HTTP API.

One loop drives the controller. At each tick, and at once after an acknowledgement, it takes the
samples that have come, evaluates, saves the roster, and only then sends.
"""

import asyncio
import contextlib
import logging
import uuid
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from survd.adapters import line_protocol, payloads, systemd
from survd.adapters.influx import InfluxWriter
from survd.adapters.mqtt import BrokerLink
from survd.adapters.plant_file import PlantFile
from survd.adapters.store import Store
from survd.adapters.telemetry import Intake
from survd.adapters.topics import Topics
from survd.adapters.values import rfc3339
from survd.control.controller import Controller, Step
from survd.control.messages import Acknowledgement, Event
from survd.control.report import Document, report
from survd.daemon.clock import Clock
from survd.errors import InputError
from survd.web.api import serve

log = logging.getLogger(__name__)

_LARGEST_BACKLOG = 20_000  # samples held between ticks
_GOODBYE = 3.0  # seconds allowed for the last messages


def state_path(file: PlantFile) -> Path:
    return file.state_folder / f"{file.plant.name}.sqlite"


class Service:
    def __init__(self, file: PlantFile, on_event: Callable[[Event], None] = lambda _: None) -> None:
        self._plant = plant = file.plant
        self._on_event = on_event
        self._clock = Clock()
        self._influx = InfluxWriter(file, plant.influx) if plant.influx else None
        self._store = Store(state_path(file))
        try:
            self._controller = Controller(plant, self._store.load(), lambda: uuid.uuid4().hex)
        except InputError as error:
            raise InputError(f"{error} (the state is in {self._store.path})") from None
        self._intake = Intake(self._controller)

        topics = Topics(plant.name)
        self._ack_topics = {topics.ack(block): block for block in plant.blocks}
        foreign = [t for t in self._intake.topics if not t.startswith(topics.telemetry(""))]
        subscriptions = [topics.ack("+"), topics.telemetry("#"), *foreign]
        self._link = BrokerLink(file, subscriptions, self._receive)

        self._acks: dict[str, Acknowledgement] = {}
        self._warned_of_ack = False
        self._wake = asyncio.Event()
        self._stopping = False
        self._report: Document = {}
        self.ready = self._link.tried

    def status(self) -> Document:
        rejected = self._intake.rejected
        return {
            "plant": self._plant.name,
            "mode": self._plant.mode,
            "connected": self._link.connected,
            "influx": self._influx.health() if self._influx else None,
            "samples": {
                "accepted": self._intake.accepted,
                "rejected": rejected.total(),
                "rejected_by_cause": dict(rejected),
            },
            **self._report,
        }

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()

    async def run(self) -> None:
        with contextlib.closing(self._store):
            self._cycle()
            async with serve(self._plant.http.listen, self.status) as address, self._outputs():
                log.info(
                    "guarding %s in %s mode; status at http://%s/api/status, state in %s",
                    *(self._plant.name, self._plant.mode, address, self._store.path),
                )
                await self._loop()
        log.info("stopped")

    @contextlib.asynccontextmanager
    async def _outputs(self) -> AsyncIterator[None]:
        async def announce() -> None:
            # A broker that is down must not fail the start, so one attempt is enough.
            await self.ready.wait()
            systemd.notify("READY=1")

        if self._influx:
            self._influx.start()
        link, announcement = asyncio.create_task(self._link.run()), asyncio.create_task(announce())
        link.add_done_callback(lambda _: self.stop())
        try:
            yield
        finally:
            systemd.notify("STOPPING=1")
            announcement.cancel()
            self._link.stop()
            await asyncio.wait([link], timeout=_GOODBYE)
            if self._influx:
                await asyncio.to_thread(self._influx.close)
            if not link.cancel():
                link.result()

    async def _loop(self) -> None:
        due = self._clock.now() + self._plant.tick
        while not self._stopping:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(due - self._clock.now()):
                    await self._wake.wait()
            self._wake.clear()
            started = self._clock.now()
            self._cycle()
            if started >= due:
                due = max(due + self._plant.tick, started)
            # Leave as long again for the socket, or a run of acknowledgements, each starting a
            # cycle of its own, would hold up the telemetry and the commands behind it.
            await asyncio.sleep(self._clock.now() - started)
        if self._acks:
            self._cycle()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if (block := self._ack_topics.get(topic)) is None:
            self._intake.receive(topic, payload, retained, self._clock.now())
            if self._intake.backlog > _LARGEST_BACKLOG:
                self._intake.flush()
        elif ack := payloads.decode_acknowledgement(block, payload):
            if self._controller.roster.answered_by(ack):
                self._acks.setdefault(block, ack)
                self._link.withdraw_command(block)
                self._wake.set()
        elif not self._warned_of_ack:
            self._warned_of_ack = True
            log.warning('ignored %r: expected {"id": ..., "status": "done" or "failed"}', topic)

    def _cycle(self) -> None:
        now, skew = self._clock.now(), self._clock.skew()
        self._intake.flush()
        settled = [self._controller.acknowledge(ack, now) for ack in self._acks.values()]
        self._acks.clear()
        step = self._controller.evaluate(now, connected=self._link.connected and not self._stopping)
        self._store.save(self._controller.roster, skew)
        self._publish(step, [*filter(None, settled), *step.events], skew)

    def _publish(self, step: Step, events: list[Event], skew: float) -> None:
        for command in step.commands:
            self._link.send_command(command.block, payloads.encode_command(command, skew))
        for event in events:
            log.log(
                logging.WARNING if event.alarm else logging.INFO, "%s: %s", event.block, event.text
            )
            self._link.send_event(payloads.encode_event(event, skew))
            self._on_event(event)
        instant = step.snapshot.time + skew
        self._report = {"time": rfc3339(instant), **report(self._controller, step.snapshot)}
        for name, block in self._report["blocks"].items():
            self._link.send_state(name, payloads.encode(block))
        if self._influx:
            self._influx.write(line_protocol.report_lines(self._plant.name, self._report, instant))
            self._influx.write(line_protocol.event_lines(self._plant.name, events, instant))
