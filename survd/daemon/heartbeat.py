"""Beat while the plant is guarded, so that a service outside notices when it is not."""

import asyncio
import math
from collections.abc import Callable

from survd.control.state.messages import EventKind
from survd.daemon.alarms import Alarms
from survd.daemon.clock import Clock
from survd.errors import InputError
from survd.files.plant import PlantFile
from survd.plant.schema import Notify
from survd.services.notify.heartbeat import beat, read_heartbeat_url

_LOOK_EVERY, _RETRY = 0.5, 10.0  # seconds
_SUBJECT = "the heartbeat"


class Heartbeat:
    def __init__(self, file: PlantFile, clock: Clock, alarms: Alarms) -> None:
        self._clock, self._alarms = clock, alarms
        self.configure(file)

    def configure(self, file: PlantFile) -> None:
        settings, problem = file.plant.notify or Notify(), None
        self._url, self._interval, self._due = "", settings.heartbeat_interval, -math.inf
        try:
            if settings.heartbeat_file:
                self._url = read_heartbeat_url(file, settings.heartbeat_file)
        except InputError as error:
            problem = f"{error}; no heartbeat is sent"
        self._alarms.set(_SUBJECT, EventKind.NOTIFY, problem)

    async def run(self, is_guarding: Callable[[], bool]) -> None:
        while True:
            if (url := self._url) and (now := self._clock.now()) >= self._due and is_guarding():
                problem = await beat(url)
                if url == self._url:  # or a reload has come between
                    self._due = now + min(self._interval, _RETRY if problem else math.inf)
                    problem = problem and f"the heartbeat does not arrive: {problem}"
                    self._alarms.set(_SUBJECT, EventKind.NOTIFY, problem)
            await asyncio.sleep(_LOOK_EVERY)
