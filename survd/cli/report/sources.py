"""The status and the events: from the daemon, or from what it left when it stopped."""

import shutil
import tempfile
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from survd.cli.state_folder import require_state
from survd.control.controller import Controller
from survd.control.reporting.json_documents import Document
from survd.control.reporting.report import Report
from survd.control.state.messages import Event, EventKind, Reason
from survd.errors import StorageError, SurvdError
from survd.files.learning_folder import LearningFolder, basis_of
from survd.files.plant import PlantFile
from survd.storage.event_record import KEPT
from survd.storage.roster_store import Store
from survd.storage.trackers import TrackerFile
from survd.web.client import Client, NoDaemonError


class Sources(NamedTuple):
    status: Document
    time: float  # of the status, in Unix time
    events: list[Event]
    is_live: bool


def gather(file: PlantFile) -> Sources:
    client = Client(file.plant.name, *file.plant.http.listen)
    try:
        status = client.status()
        return Sources(status, _instant(status["time"]), [*map(_event, client.events(KEPT))], True)
    except NoDaemonError:
        require_state(file)
    # Opening a store locks and migrates it, which must not happen to the daemon's own.
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("sqlite", "sqlite-journal", "trackers", "trackers-wal"):
            try:
                shutil.copyfile(file.state_path(suffix), Path(folder, f"state.{suffix}"))
            except FileNotFoundError:
                continue
            except OSError as error:
                raise StorageError(f"cannot copy {error.filename}: {error.strerror}") from None
        try:
            return _as_last_seen(file, Path(folder))
        except SurvdError as error:
            real = str(file.state_path("sqlite")).removesuffix("sqlite")
            raise type(error)(str(error).replace(str(Path(folder, "state.")), real)) from None


def _as_last_seen(file: PlantFile, folder: Path) -> Sources:
    with closing(Store(folder / "state.sqlite")) as store:
        controller = Controller(file.plant, store.roster(), models=file.models)
        now, skew, events = store.last_instant, store.skew, store.events(KEPT)
    with closing(TrackerFile(folder / "state.trackers")) as trackers, suppress(StorageError):
        now = max(now, trackers.restore(controller))
    controller.monitor.most_fits = len(controller.layout.channels) * 4
    for name, block in file.plant.blocks.items():
        progress = (
            LearningFolder(file.state_path("models"), name).progress() if block.learn else None
        )
        if progress and progress.recommendation and progress.basis == basis_of(block):
            controller.recommendations[name] = progress.recommendation
    status = Report(controller, controller.stand_by(now, connected=False).snapshot).document()
    return Sources(status | {"mode": file.plant.mode}, now + skew, events, False)


def _instant(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _event(document: Document) -> Event:
    time, block, kind, reason = (document[key] for key in ("time", "block", "kind", "reason"))
    text, alarm = document["text"], document["alarm"]
    return Event(
        _instant(time), block or "", EventKind(kind), text, alarm, reason and Reason(reason)
    )
