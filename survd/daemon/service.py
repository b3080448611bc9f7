"""Run a node: its loop of cycles, the tasks beside that loop, and what systemd is told."""

import asyncio
import contextlib
import gc
import logging
from collections.abc import AsyncIterator, Callable, Coroutine
from functools import partial
from importlib import import_module
from socket import socket
from typing import Any

from survd.control.reporting.json_documents import Document
from survd.control.state.messages import Event, EventKind
from survd.daemon.node import Node
from survd.daemon.reloading import beside_the_loop
from survd.errors import SurvdError
from survd.files.plant import PlantFile
from survd.plant.fields import Address
from survd.services import systemd
from survd.services.influx.writer import InfluxWriter
from survd.version import __version__
from survd.web.sockets import listening

log = logging.getLogger(__name__)

_SHUTDOWN = 3.0  # seconds allowed for the last messages
_FOLLOW_UP = 1.0  # seconds between cycles while a command is open, however long the tick
_LONGEST_RELOAD = 600.0  # seconds, after which it counts as a hang
_AFTER_A_BUG = 30.0
_LONGEST_REST = 0.25  # seconds; a longer cycle was not working, but waiting or frozen


class Service:
    address: Address  # of the HTTP API, once it listens

    def __init__(self, file: PlantFile, on_event: Callable[[Event], None] = lambda _: None) -> None:
        self._wake = asyncio.Event()
        self._node = Node(file, self._wake.set, on_event)
        self._load: Callable[[], PlantFile] | None = None  # asked for, and not yet begun
        self._reading: asyncio.Task[PlantFile] | None = None
        self.ready = self._node.link.tried

    def status(self) -> Document:
        return self._node.summary() | self._node.report.document()

    def may_gather(self) -> bool:
        """Whether telemetry is streaming in, and the next of it can wait a moment."""
        node = self._node
        return node.inbox.is_streaming and node.link.only_listens and not node.pace.is_alert

    def stop(self) -> None:
        self._node.stopping = True
        self._wake.set()

    def reload(self, load: Callable[[], PlantFile]) -> None:
        self._load = load
        self._wake.set()

    async def run(self) -> None:
        node, plant = self._node, self._node.controller.plant
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(node.persistence.close)
            stack.callback(node.notifier.close)
            if node.influx:
                stack.push_async_callback(asyncio.to_thread, node.influx.close)
            if node.election:
                stack.push_async_callback(node.election.close)
            node.alarms.announce(EventKind.STARTED, f"survd {__version__} is in {plant.mode} mode")
            await node.cycle()
            sockets = stack.enter_context(listening(plant.http.listen))
            self.address = Address(*sockets[0].getsockname()[:2])
            log.info(
                "listening at http://%s; state in %s", self.address, node.persistence.store.path
            )
            async with self._background(self._serve(sockets, stack)):
                await self._loop()
            await node.cycle()  # for an answer that came while the link was closing
        log.info("stopped")

    async def _serve(self, sockets: list[socket], stack: contextlib.AsyncExitStack) -> None:
        """The server is a third of what has to be loaded, and guarding does not wait for it."""
        await asyncio.to_thread(import_module, "survd.web.server")
        from survd.web.server import serve

        host = self._node.controller.plant.http.listen.host
        await stack.enter_async_context(serve(sockets, host, self._node))
        gc.freeze()  # or a full collection would walk all that is loaded, while a switch waits
        await asyncio.Event().wait()

    async def _loop(self) -> None:
        node, clock, watchdog = self._node, self._node.clock, systemd.Watchdog()
        tick_due = clock.now() + node.controller.plant.tick
        while not node.stopping:
            watchdog.feed(clock.now())
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(
                    min(tick_due - clock.now(), _FOLLOW_UP, watchdog.interval)
                ):
                    await self._wake.wait()
            started = clock.now()
            if not (self._wake.is_set() or started >= tick_due or node.cannot_wait()):
                continue
            self._wake.clear()
            if self._reading and self._reading.done():
                await self._finish_reload(self._reading, watchdog)
            else:
                await node.cycle(hurried=started < tick_due)
            if self._load and not self._reading:
                self._begin_reload(self._load)
            tick = node.controller.plant.tick
            tick_due = max(tick_due + tick, started) if started >= tick_due else tick_due
            tick_due = min(tick_due, started + tick)  # a reload may have shortened it
            # Leave half as long for the sockets, or a run of answers, each starting a cycle of
            # its own, would hold up the telemetry and the commands behind it.
            await asyncio.sleep(min(node.cycle_seconds / 2, _LONGEST_REST))

    def _begin_reload(self, load: Callable[[], PlantFile]) -> None:
        """The old settings go on guarding while the file is read."""
        systemd.notify("RELOADING=1")
        self._load, self._reading = None, asyncio.create_task(beside_the_loop(load))
        self._reading.add_done_callback(lambda _: self._wake.set())

    async def _finish_reload(
        self, reading: asyncio.Task[PlantFile], watchdog: systemd.Watchdog
    ) -> None:
        self._reading, taking = None, asyncio.create_task(self._node.reload(reading))
        gives_up = self._node.clock.now() + _LONGEST_RELOAD
        while not taking.done():
            if (now := self._node.clock.now()) < gives_up:
                watchdog.feed(now)
            await asyncio.wait([taking], timeout=min(_FOLLOW_UP, watchdog.interval))
        taking.result()
        systemd.notify("READY=1")

    @contextlib.asynccontextmanager
    async def _background(self, http: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
        """Each task lasts as long as the service, so the end of any is the end of all."""

        def start(job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
            task = asyncio.create_task(job)
            task.add_done_callback(lambda _: self.stop())
            return task

        node = self._node
        save_trackers = partial(node.persistence.save_trackers, node.steady)
        beat = partial(node.heartbeat.run, lambda: node.leading and node.is_fit_to_lead)
        jobs = [
            node.link.run(),
            http,
            self._notify_ready(),
            node.overload.run(),
            self._restarting("publishing", EventKind.BROKER, node.publisher.run),
            self._restarting("fitting", EventKind.OVERLOAD, node.deferred_fits.run),
            self._restarting("saving trackers", EventKind.STORAGE, save_trackers),
            self._restarting("saving lives", EventKind.STORAGE, node.persistence.save_lives),
            self._restarting("learning", EventKind.LEARNED, node.learning.run),
            self._restarting("notifying", EventKind.NOTIFY, node.notifier.run),
            self._restarting("the heartbeat", EventKind.NOTIFY, beat),
        ]
        if node.influx:
            jobs.append(self._spool(node.influx))
        if node.election:
            jobs.append(node.election.run(node.lock, lambda: node.is_fit_to_lead, self._wake.set))
        tasks = list(map(start, jobs))
        try:
            yield
        finally:
            systemd.notify("STOPPING=1")
            node.link.stop()
            if self._reading:
                self._reading.cancel()
            await asyncio.wait(tasks[:1], timeout=_SHUTDOWN)
            for ended in [task for task in tasks if not task.cancel()]:
                ended.result()

    async def _restarting(
        self, name: str, kind: EventKind, job: Callable[[], Coroutine[Any, Any, None]]
    ) -> None:
        """For work that switching does not need, so that a bug in it stops no guarding."""
        while True:
            try:
                return await job()
            except SurvdError:
                raise
            except Exception as error:
                log.exception("%s has failed", name)
                text = f"{name} has failed ({type(error).__name__}), and is begun again"
                self._node.alarms.announce(kind, text, alarm=True)
            await asyncio.sleep(_AFTER_A_BUG)

    async def _notify_ready(self) -> None:
        # A broker that is down must not fail the start, so one attempt is enough.
        await self.ready.wait()
        systemd.notify("READY=1")
        await asyncio.Event().wait()

    async def _spool(self, influx: InfluxWriter) -> None:
        influx.start()
        while True:
            await self._node.persistence.in_background("the spool's file", influx.spill)
            await asyncio.sleep(1)
