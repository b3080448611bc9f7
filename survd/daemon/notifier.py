"""`[notify]`: gather what is worth telling, keep it on disk, and deliver it to each receiver.

A cycle only leaves its events here. All else is done between cycles, and sending in other
processes, so that no receiver can delay a decision.
"""

import asyncio
import contextlib
import os
import time
from functools import partial
from pathlib import Path

from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import WHOLE_PLANT, Event, EventKind
from survd.daemon.alarms import Alarms
from survd.daemon.persistence import Persistence
from survd.errors import InputError, StorageError
from survd.files.plant import PlantFile
from survd.notify.advice import Shell
from survd.notify.alarm_rules import Alarm, AlarmRules
from survd.notify.digest import digest
from survd.notify.outbox import Pace
from survd.notify.selection import Role, Selection
from survd.services.notify.receivers import Receiver, page_url, read_receivers
from survd.storage.notifications import NotificationFile, Notifications
from survd.text.unix_time import local_time

_LOOK_EVERY = 0.5  # seconds
_REST = 20  # times as long as a review took, if that is more


class Notifier:
    def __init__(
        self, file: PlantFile, persistence: Persistence, alarms: Alarms, lock: asyncio.Lock
    ) -> None:
        self._persistence, self._alarms, self._lock = persistence, alarms, lock
        self._clock, self._receivers = persistence.clock, list[Receiver]()
        self._stored = NotificationFile(file.state_path("notifications"))
        try:
            stored = self._stored.read()
        except StorageError as error:
            stored = Notifications()
            alarms.announce(EventKind.STORAGE, str(error), alarm=True)
        rules, self._outbox = AlarmRules(stored.alarms, now := self._clock.now()), stored.outbox
        self._selection = Selection(persistence.controller, rules, stored.notices, now)
        self._events: list[Event] = []
        self._own_alarms: dict[Alarm, str] = {}  # that have stood since the last review
        self._latest: tuple[Snapshot, Role] | None = None
        self._is_saved = True
        self.configure(file)

    def configure(self, file: PlantFile) -> None:
        """A fault in the file of URLs is an alarm, and stops no guarding."""
        self._file, before, problem = file, self._receivers, None
        path = (file.folder / Path(file.source).name).absolute()
        self._shell = Shell(str(path), needs_root="STATE_DIRECTORY" in os.environ)  # under systemd
        self._urls_file = file.plant.notify and file.plant.notify.urls_file
        try:
            self._receivers = read_receivers(file, self._urls_file) if self._urls_file else []
        except InputError as error:
            problem = f"{error}; {'the old URLs stay' if before else 'nobody is notified'}"
        self._alarms.set("notify.urls_file", EventKind.NOTIFY, problem)
        for gone in set(before) - set(self._receivers):
            self._alarms.set(gone.name, EventKind.NOTIFY, None)
        if self._receivers:
            self._outbox.address(receiver.key for receiver in self._receivers)

    def note(self, snapshot: Snapshot, events: list[Event], role: Role | None) -> None:
        """After each cycle. There is no role until the broker has been tried."""
        self._latest = (snapshot, role) if self._urls_file and role else None
        if self._urls_file:
            self._events += events
            self._own_alarms |= self._standing_own_alarms()

    async def run(self) -> None:
        deliveries: dict[Receiver, asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as tasks:
            while True:
                deliveries = {one: task for one, task in deliveries.items() if not task.done()}
                for new in set(self._receivers) - deliveries.keys():
                    deliveries[new] = tasks.create_task(self._deliver(new))
                async with self._lock:
                    started = time.thread_time()
                    self._review()
                    took = time.thread_time() - started
                if not self._is_saved:
                    await self._save()
                await asyncio.sleep(max(_LOOK_EVERY, _REST * took))

    def close(self) -> None:
        self._review()
        if self._urls_file:
            with contextlib.suppress(StorageError):
                self._stored.prepare(self._as_it_is())()
        self._stored.close()

    def _standing_own_alarms(self) -> dict[Alarm, str]:
        found = self._alarms.by_subject.items()
        return {Alarm(WHOLE_PLANT, kind, subject): text for subject, (kind, text) in found}

    def _review(self) -> None:
        if not self._latest:
            return
        (snapshot, role), own = self._latest, self._own_alarms | self._standing_own_alarms()
        events, self._events, self._own_alarms = self._events, [], {}
        now = self._clock.now()
        if items := self._selection.review(snapshot, events, own, role, self._shell, now):
            self._outbox.add(items)
            self._is_saved = False

    def _as_it_is(self) -> Notifications:
        told = list(self._selection.rules.told.values())
        return Notifications(self._outbox, told, self._selection.notices)

    async def _save(self) -> None:
        self._is_saved, write = True, self._stored.prepare(self._as_it_is())
        if not await self._persistence.in_background("the notifications' file", write):
            self._is_saved = False

    async def _deliver(self, receiver: Receiver) -> None:
        outbox, pace = self._outbox, Pace()
        self._tell_of(receiver, await receiver.send(None))
        while receiver in self._receivers:
            items, last = outbox.waiting(receiver.key), outbox.last
            if pace.allows(items, self._clock.now()):
                plant = self._file.plant
                when = partial(local_time, skew=self._clock.skew(), zone=plant.timezone)
                problem = await receiver.send(digest(plant.name, items, page_url(plant), when))
                self._tell_of(receiver, problem)
                pace.note(self._clock.now(), delivered=not problem)
                if not problem:
                    outbox.confirm(receiver.key, last)
                    self._is_saved = False
            await asyncio.sleep(_LOOK_EVERY)

    def _tell_of(self, receiver: Receiver, problem: str | None) -> None:
        if receiver in self._receivers:
            problem = problem and f"{receiver.name} is not notified: {problem}; its messages wait"
            self._alarms.set(receiver.name, EventKind.NOTIFY, problem)
