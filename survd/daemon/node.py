"""One survd process's part in a plant: the controller, wired to the broker, disk and InfluxDB.

A cycle hands over what has come, evaluates, stores the roster, and only then sends.
"""

import asyncio
import socket
import zlib
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from survd.control.controller import Step
from survd.control.operators.actions import Action, Rotate, Switch
from survd.control.operators.handler import carry_out
from survd.control.reporting.json_documents import Document
from survd.control.reporting.report import Report
from survd.control.state.messages import WHOLE_PLANT, Event, EventKind
from survd.daemon.alarms import Alarms
from survd.daemon.deferred_fits import DeferredFits
from survd.daemon.duplicate import DuplicateCheck
from survd.daemon.heartbeat import Heartbeat
from survd.daemon.inbox import Inbox
from survd.daemon.learning import Learning
from survd.daemon.notifier import Notifier
from survd.daemon.overload import OverloadDetector
from survd.daemon.pace import Pace
from survd.daemon.persistence import Persistence
from survd.daemon.publisher import Publisher
from survd.daemon.reloading import beside_the_loop, check_reloadable
from survd.daemon.self_checks import SelfChecks
from survd.errors import InputError, RefusedError, StorageError
from survd.files.plant import PlantFile
from survd.notify.selection import Role
from survd.plant.topics import Topics
from survd.services.influx.writer import InfluxWriter
from survd.services.mqtt.broker_link import BrokerLink, Message
from survd.services.mqtt.subscriptions import Subscriptions
from survd.storage.token import ensure_token
from survd.text.unix_time import rfc3339

if TYPE_CHECKING:
    from survd.daemon.election import Election


class Node:
    report: Report  # of the latest cycle

    def __init__(
        self, file: PlantFile, request_cycle: Callable[[], None], on_event: Callable[[Event], None]
    ) -> None:
        """`request_cycle` asks for a cycle ahead of the tick."""
        plant, self._on_event = file.plant, on_event
        self.alarms, self.lock = Alarms(), asyncio.Lock()
        self.steady = asyncio.Event()  # clear while a reload's thread has the controller
        self.steady.set()
        self.influx = InfluxWriter(file, plant.influx) if plant.influx else None
        self.persistence = Persistence(file, self.alarms)
        self.controller, self.clock = self.persistence.controller, self.persistence.clock
        self.pace = Pace(self.clock.now, request_cycle)
        self.inbox = Inbox(self.controller, self.clock, self.pace)
        self.deferred_fits = DeferredFits(self.controller, self.clock, self.lock, self.pace)
        self.learning = Learning(file, self.persistence, self.alarms, self.lock, request_cycle)
        self.notifier = Notifier(file, self.persistence, self.alarms, self.lock)
        self.heartbeat = Heartbeat(file, self.clock, self.alarms)
        self.token: str | None = None
        try:
            self.token = ensure_token(file.state_path("token"))
        except StorageError as error:
            self.alarms.set("the token", EventKind.STORAGE, f"{error}; no action can be taken")

        self._name, client = (
            f"{socket.gethostname()}:{plant.http.listen.port}",
            f"survd-{plant.name}",
        )
        self.election: Election | None = None
        if etcd := plant.etcd:
            # Other plants need not wait for the HTTP client that these load.
            from survd.daemon import election
            from survd.services.etcd import EtcdKeys

            self.election = election.Election(
                EtcdKeys(file, etcd), etcd.lease, self._name, self.persistence, self.alarms
            )
            # Boxes made from one image may share a host name, but not the age of their token.
            created = file.state_path("token").stat().st_mtime_ns if self.token else 0
            client += f":{zlib.crc32(f'{self._name} {created}'.encode()):08x}"
        self._status_topic = Topics(plant.name).status
        self.overload = OverloadDetector(self.clock.now, lambda: self.inbox.heard)
        subscriptions = Subscriptions(self._on_control), Subscriptions(self.inbox.on_telemetry)
        self.link = BrokerLink(
            file, client, *subscriptions, request_cycle, self._still_wanted, self._name
        )
        self._listen()
        self.link.presence.is_newcomer = self.persistence.store.is_new
        self._duplicate_check = DuplicateCheck(file, self.link.presence, self.alarms)
        self.publisher = Publisher(self.link, self.influx, self.health, self.steady, self.pace)
        self._self_checks = SelfChecks(self.alarms, self.link, self.influx, self.overload)
        self.cycle_seconds = self.skew = 0.0
        self._epoch: int | None = None
        self.stopping = self._was_leading = False

    @property
    def leading(self) -> bool:
        """Whether this node decides. A shadow trial does so beside another daemon, for itself."""
        if self.link.presence.holder:
            return self.election is None and self.controller.written.mode == "shadow"
        return self.election is None or self.election.leading

    @property
    def speaks_for_the_plant(self) -> bool:
        return self.leading and self.link.tried.is_set() and not self.link.presence.holder

    @property
    def is_fit_to_lead(self) -> bool:
        return self.link.connected and not (self.link.presence.holder or self.persistence.problem)

    def cannot_wait(self) -> bool:
        """Whether there is work for a cycle before the next tick."""
        own_events = self.leading != self._was_leading or self.clock.skew() != self.skew
        is_blind = self.link.is_listening and self.inbox.awaits_a_birth
        return own_events or is_blind or self.controller.is_busy

    async def cycle(self, *, hurried: bool = False) -> None:
        """A cycle between ticks is `hurried`, and leaves routine fitting to the next tick."""
        async with self.lock:
            await self._cycle(hurried=hurried)

    async def act(self, action: Action) -> Event:
        """The event that records it, in Unix time."""
        sends = isinstance(action, Switch | Rotate)
        async with self.lock:
            if (holder := self.link.presence.holder) and not self.leading:
                raise RefusedError(f"this survd is a duplicate; act on the one at {holder.node}")
            if self.election and not self.leading:
                raise RefusedError(
                    f"this node stands by; {self.election.leader or 'no node'} leads"
                )
            if sends and (problem := self.link.problem or self.persistence.problem):
                raise RefusedError(problem)
            try:
                event = carry_out(self.controller, action, self.inbox.hand_over(leading=True))
            finally:
                await self._cycle()
        if self.election and not self.leading:
            raise StorageError("etcd did not confirm it; see the leader's status for its fate")
        if self.persistence.problem:
            fate = "nothing was sent" if sends else "it holds until a restart"
            raise StorageError(f"{self.persistence.problem}; {fate}")
        return replace(event, time=event.time + self.skew)

    async def reload(self, reading: Awaitable[PlantFile]) -> None:
        """Take the new plant file whole, or not at all."""
        async with self.lock:
            try:
                file = await reading
                check_reloadable(self.controller.written, file.plant)
                await self._configure(file)
            except InputError as error:
                problem = f"the old settings stay: {' '.join(str(error).split())}"
                self.alarms.set("the plant file", EventKind.RELOAD, problem)
            else:
                for part in self.learning, self.notifier, self.heartbeat:
                    part.configure(file)
                self.link.presence.reconsider(file.plant)
                self._listen()
                self.alarms.set("the plant file", EventKind.RELOAD, None)
                text = f"the plant file is reloaded, in {file.plant.mode} mode"
                self.alarms.announce(EventKind.RELOAD, text)
            self.steady.set()  # those that wait go on after the cycle's first pause
            await self._cycle()

    async def _configure(self, file: PlantFile) -> None:
        def rebuild() -> None:
            self.controller.configure(file.plant, file.models)
            self.inbox.reconfigure()
            # What the next cycle would otherwise work out for the first time, on the loop.
            Report(self.controller, self.controller.take_snapshot(now, fits=0))

        now, dropped = self.inbox.hand_over(leading=self.leading), self.inbox.dropped
        self.steady.clear()
        async with self.inbox.holding():
            await beside_the_loop(rebuild)
        if lost := self.inbox.dropped - dropped:
            text = f"{lost:,} messages of telemetry were dropped while the plant was reloaded"
            self.alarms.announce(EventKind.OVERLOAD, text, alarm=True)

    def events(self, limit: int, block: str | None = None) -> list[Event]:
        return self.persistence.store.events(limit, block)

    def events_in_pieces(self, limit: int, block: str | None) -> Iterator[list[Event]]:
        return self.persistence.store.events_in_pieces(limit, block)

    def summary(self) -> Document:
        """The status document, without its blocks."""
        plant, election = self.controller.plant, self.election
        return {
            "plant": plant.name,
            "mode": plant.mode,
            "role": election and ("leader" if self.leading else "standby"),
            "leader": election and election.leader,
            "connected": self.link.connected,
            "paused": WHOLE_PLANT in self.controller.roster.paused,
            "alarms": self.alarms.standing(),
            "influx": self.influx.health() if self.influx else None,
            "samples": self.inbox.counts(),
            "time": rfc3339(self.report.snapshot.time + self.skew),
            **self.report.plant(),
        }

    def health(self) -> Document:
        samples, influx = self.inbox.counts(), self.influx.health() if self.influx else {}
        return {
            "connected": int(self.link.connected),
            "alarms": len(self.alarms.standing()),
            "cycle_seconds": self.cycle_seconds,
            **{key: samples[key] for key in ("accepted", "rejected")},
            **{key: influx.get(key) for key in ("waiting", "dropped")},
        }

    async def _cycle(self, *, hurried: bool = False) -> None:
        started, controller, leading = self.clock.now(), self.controller, self.leading
        if leading and controller.roster.epoch != self._epoch:
            self._epoch = controller.roster.epoch
            self.inbox.repeat_answers()
        now = self.inbox.hand_over(leading=leading)
        self._check_own_health(leading)
        own_events = self.alarms.events(now)
        controller.event_queue.add(*own_events)
        if leading:
            connected = self.link.connected and not self.stopping
            may_open, fits = not self.persistence.problem, 0 if hurried else self.pace.batch
            step = controller.evaluate(now, connected=connected, may_open=may_open, fits=fits)
        else:
            step = controller.stand_by(now, connected=self.link.connected)
        if not hurried:
            self.deferred_fits.schedule(step.snapshot.forecast.outdated)
        self.skew, self.report = self.clock.skew(), Report(controller, step.snapshot)

        if leading and self.election and not await self.election.commit(self.skew):
            step, leading = Step(step.snapshot, [], [], own_events), False
        # A roster that etcd may lack is not kept, or the node would seem to know better than etcd.
        in_step = self.election is None or self.election.in_step
        step = self.persistence.commit(step, self.skew, with_roster=in_step)
        if self.persistence.problem:
            self.report = Report(controller, step.snapshot)  # without what was taken back
        self._send(step, leading)
        self.persistence.record_lives(step.snapshot, self.skew)
        self.pace.end_cycle()
        self.cycle_seconds = self.clock.now() - started

    def _send(self, step: Step, leading: bool) -> None:
        self.link.set_leading(leading and not self.link.presence.holder)
        self.link.send_commands(
            self.inbox.switchgear.messages(step, self.controller.roster, self.skew)
        )
        if requests := self.inbox.rebirth_requests(connected=self.link.is_listening):
            self.link.send_requests(requests)
        self.publisher.events(self.controller.plant.name, step.events, self.skew)
        if leading and self.speaks_for_the_plant:
            self.publisher.report(self.report, step.events, self.skew)
        else:
            self.publisher.stop_reporting()
        self.notifier.note(step.snapshot, step.events, self._role(leading))
        for event in step.events:
            self._on_event(event)

    def _role(self, leading: bool) -> Role | None:
        if not self.link.tried.is_set():
            return None
        leader = self.election and self.election.leader
        follows = bool(self.link.presence.holder) or (
            not leading and leader not in (None, self._name)
        )
        return Role(leading and not follows, follows, self.link.connected)

    def _still_wanted(self, block: str, message: Message) -> bool:
        """Asked at the last moment, as a message may have waited while its command ended."""
        command = self.controller.roster.open_commands.get(block)
        return self.speaks_for_the_plant and (
            message.command is None
            or (
                command is not None
                and command.id == message.command
                and self.clock.now() < command.expires
                and not self.inbox.has_answer(command)
            )
        )

    def _listen(self) -> None:
        own = {self._status_topic: 0} if self.election else {}
        self.link.listen(
            self.inbox.switchgear.subscriptions | own, self.inbox.telemetry_subscriptions
        )

    def _on_control(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic != self._status_topic:
            self.inbox.on_control(topic, payload, retained)
        elif payload == b"offline":
            self.link.say_online_again()

    def _check_own_health(self, leading: bool) -> None:
        self._self_checks.run(self.clock.now())
        self._duplicate_check.run(self.controller.plant)
        if self.election and leading != self._was_leading:
            text = f"{self._name} {'leads' if leading else 'no longer leads'}"
            self.alarms.announce(EventKind.LEADER, text, alarm=not leading)
        self._was_leading = leading
