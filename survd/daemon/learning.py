"""`learn = true`: have a block learned afresh as its lives end, and adopt a model that is better.

Every node does this for itself, from the lives that it has recorded, whether it leads or not.
"""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Iterator

from survd.control.state.messages import Event, EventKind
from survd.daemon.alarms import Alarms
from survd.daemon.persistence import Persistence
from survd.errors import SurvdError
from survd.files.learning_folder import Job, LearningFolder, Progress, Result, basis_of
from survd.files.plant import PlantFile
from survd.prognosis.learned.model import FEWEST_LIVES
from survd.services.child_process import run_module

log = logging.getLogger(__name__)

_RETRY = 600.0  # seconds, after a failure
_LOOK_AGAIN = 1.0  # seconds, for a moment at which a model can be taken


class Learning:
    def __init__(
        self,
        file: PlantFile,
        persistence: Persistence,
        alarms: Alarms,
        lock: asyncio.Lock,
        request_cycle: Callable[[], None],
    ) -> None:
        self._persistence, self._controller = persistence, persistence.controller
        self._alarms, self._lock, self._request_cycle = alarms, lock, request_cycle
        self._progress: dict[str, Progress] = {}
        self.configure(file)

    def configure(self, file: PlantFile) -> None:
        self._file, self._progress = file, {}
        self._waiting: dict[str, tuple[Result, Progress]] = {}  # for a moment to be adopted
        for name, block in file.plant.blocks.items():
            self._alarms.set(f"learning for {name}", EventKind.LEARNED, None)
            if not block.learn:
                continue
            progress = self._folder(name).progress()
            if progress.adopted and name not in file.learned:
                log.warning("%s: its learned model no longer fits, or is damaged", name)
                progress = Progress()
            elif progress.basis != basis_of(block):
                progress.newest_end, progress.recommendation = 0, None
            self._progress[name] = progress
        self._controller.recommendations = {
            name: found for name, one in self._progress.items() if (found := one.recommendation)
        }
        self._persistence.lives_ended.set()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._learn_as_lives_end())
            tasks.create_task(self._adopt_when_safe())

    async def _learn_as_lives_end(self) -> None:
        wake = self._persistence.lives_ended
        while True:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(wake.wait(), _RETRY)
            wake.clear()
            ends = await self._persistence.ends_of_lives() if self._progress else {}
            for name, (count, newest) in ends.items():
                progress = (
                    self._waiting[name][1] if name in self._waiting else self._progress.get(name)
                )
                if progress and count >= FEWEST_LIVES and newest > progress.newest_end:
                    with self._alarm_on_failure(name):
                        await self._learn(name, newest)

    async def _learn(self, name: str, newest_end: float) -> None:
        file, controller, before = self._file, self._controller, self._progress[name]
        self._waiting.pop(name, None)
        block = controller.plant.blocks[name].model_copy(update={"feeds": [], "gains": {}})
        plant = controller.plant.model_copy(
            update={"blocks": {name: block}, "top": None, "gates": {}}
        )
        in_use = controller.models.get(name)
        job = Job(plant, file.state_path("lives"), self._folder(name), in_use, before.errors)
        result = await run_module("survd.cli.learner", job, when_idle=True)
        assert isinstance(result, Result)
        if file is not self._file:  # a reload has come between
            return
        news = {"newest_end": newest_end, "recommendation": result.recommendation}
        progress = before.model_copy(update=news | {"basis": basis_of(block)})
        if result.model:
            progress.adopted, progress.instead_of = True, block.model
            progress.errors = result.errors
            self._waiting[name] = result, progress
            await self._adopt(name)
        else:
            log.info("%s: %s", name, result.text)
            await self._save(name, progress, adopt=False)

    async def _adopt_when_safe(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_AGAIN)
            for name in list(self._waiting):
                with self._alarm_on_failure(name):
                    await self._adopt(name)

    async def _adopt(self, name: str) -> None:
        controller = self._controller
        async with self._lock:
            result, progress = self._waiting.get(name, (None, None))
            if not (result and progress and result.model):
                return
            if not controller.can_take(name, result.model, now := self._persistence.clock.now()):
                return
            del self._waiting[name]
            controller.take_model(name, result.model)
            controller.event_queue.add(Event(now, name, EventKind.LEARNED, result.text))
        self._request_cycle()
        await self._save(name, progress, adopt=True)

    async def _save(self, name: str, progress: Progress, *, adopt: bool) -> None:
        self._progress[name], recommendations = progress, self._controller.recommendations
        recommendations.pop(name, None)
        if progress.recommendation:
            recommendations[name] = progress.recommendation
        await asyncio.to_thread(self._folder(name).save, progress, adopt=adopt)

    @contextlib.contextmanager
    def _alarm_on_failure(self, name: str) -> Iterator[None]:
        problem = None
        try:
            yield
        except SurvdError as error:
            problem = f"learning for {name} failed: {error}; its forecasts go on as they were"
        self._alarms.set(f"learning for {name}", EventKind.LEARNED, problem)

    def _folder(self, name: str) -> LearningFolder:
        return LearningFolder(self._file.state_path("models"), name)
