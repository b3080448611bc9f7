"""Keep the controller's state on disk, and carry on safely when that fails."""

import asyncio
import contextlib
import uuid
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from survd.control.controller import Controller, Step
from survd.control.recording.recorder import Recorder
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import Event, EventKind, Samples
from survd.control.state.roster import Roster
from survd.daemon.alarms import Alarms
from survd.daemon.clock import Clock
from survd.errors import InputError, StorageError
from survd.files.plant import PlantFile
from survd.storage.lives import LifeFile
from survd.storage.roster_store import Store
from survd.storage.trackers import TrackerFile

_SAVE_EVERY, _RETRY_AFTER = 2.0, 20.0
_EVENTS_WAITING = 10_000


class Persistence:
    def __init__(self, file: PlantFile, alarms: Alarms) -> None:
        self._alarms = alarms
        self.store = store = Store(file.state_path("sqlite"))
        self.clock = Clock(store.skew)
        self.clock.advance_to(store.last_instant)
        self._trackers = TrackerFile(file.state_path("trackers"))
        self._unrecorded: deque[Event] = deque(maxlen=_EVENTS_WAITING)
        self.problem: str | None = None  # while there is one, no command can be opened
        try:
            self.controller = Controller(
                file.plant, store.roster(), lambda: uuid.uuid4().hex, file.models
            )
        except InputError as error:
            store.close()
            raise InputError(f"{error} (the state is in {store.path})") from None
        self.controller.on_tracked = self._on_tracked
        self._lives, unfinished = LifeFile(file.state_path("lives")), []
        try:
            unfinished = self._lives.unfinished()
        except StorageError as error:
            alarms.announce(EventKind.STORAGE, str(error), alarm=True)
        self._recorder = Recorder(self.controller, unfinished, self.clock.skew())
        self._lives_changed, self.lives_ended = asyncio.Event(), asyncio.Event()
        if not store.is_new:
            try:
                self.clock.advance_to(self._trackers.restore(self.controller))
            except StorageError as error:
                self.controller.monitor.reset(np.arange(len(self.controller.layout.channels)))
                alarms.announce(EventKind.STORAGE, f"{error}; tracking starts afresh", alarm=True)

    def close(self) -> None:
        with contextlib.suppress(StorageError):
            self._trackers.prepare(self.controller, self.clock.now())()
        with contextlib.suppress(StorageError):
            self._recorder.catch_up(self.clock.now())
            self._lives.write(self._recorder.drain())
        self._lives.close()
        self._trackers.close()
        self.store.close()

    def commit(self, step: Step, skew: float, *, with_roster: bool = True) -> Step:
        """Store the roster. Return the step without any command that did not reach the disk."""
        now, roster = (
            step.snapshot.time,
            self.controller.roster if with_roster else self.store.roster(),
        )
        try:
            self._save(roster, now, skew, step.events)
            self.problem = None
        except StorageError as error:
            self.problem = f"{error}; no new switch is made until it can be recorded"
            step = self.controller.retract(step)
            self._unrecorded.extend(step.events)
        self._alarms.set("the state file", EventKind.STORAGE, self.problem)
        return step

    async def save_trackers(self, steady: asyncio.Event) -> None:
        while await steady.wait():
            write = self._trackers.prepare(self.controller, self.clock.now())
            worked = await self.in_background("the trackers' file", write)
            await asyncio.sleep(_SAVE_EVERY if worked else _RETRY_AFTER)

    def record_lives(self, snapshot: Snapshot, skew: float) -> None:
        self._recorder.review(snapshot, skew)
        news = self._recorder.news.facts.values()
        if any(life.ended or life.failed_age is not None for life in news):
            self._lives_changed.set()

    async def save_lives(self) -> None:
        """An end is written at once, as the cause of it would not outlast a kill."""
        while True:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._lives_changed.wait(), _SAVE_EVERY)
            self._lives_changed.clear()
            news = self._recorder.drain()
            if not await self.in_background(
                "the record of lives", partial(self._lives.write, news)
            ):
                self._recorder.take_back(news)
                await asyncio.sleep(_RETRY_AFTER)
            elif news.renamed or any(life.ended for life in news.facts.values()):
                self.lives_ended.set()

    async def ends_of_lives(self) -> dict[str, tuple[int, float]]:
        with contextlib.suppress(StorageError):  # the next write raises the alarm
            return await asyncio.to_thread(self._lives.ends)
        return {}

    def _on_tracked(self, samples: Samples, resting: bool) -> None:
        self._trackers.note(samples, self.clock.now(), resting=resting)
        if not resting:
            self._recorder.hear(samples)

    async def in_background(self, subject: str, write: Callable[[], None]) -> bool:
        try:
            await asyncio.to_thread(write)
        except StorageError as error:
            self._alarms.set(subject, EventKind.STORAGE, str(error))
            return False
        self._alarms.set(subject, EventKind.STORAGE, None)
        return True

    def _save(self, roster: Roster, now: float, skew: float, events: list[Event]) -> None:
        problem = None
        try:
            self.store.save(roster, now, skew, [*self._unrecorded, *events])
            self._unrecorded.clear()
        except StorageError as error:
            # Where there is room for little, the roster comes before the record.
            self.store.save(roster, now, skew, always=True)
            self._unrecorded.extend(events)
            problem = f"{error}; events wait in memory"
        self._alarms.set("the event record", EventKind.STORAGE, problem)
