"""Say, and remember over a restart, that another daemon has the plant."""

import contextlib

from survd.control.state.messages import EventKind
from survd.daemon.alarms import Alarms
from survd.errors import StorageError
from survd.files.plant import PlantFile
from survd.plant.schema import Plant
from survd.services.mqtt.presence import Claim, Presence
from survd.storage.lost_claim import read_lost_claim, write_lost_claim


class DuplicateCheck:
    def __init__(self, file: PlantFile, presence: Presence, alarms: Alarms) -> None:
        self._path, self._presence, self._alarms = file.state_path("duplicate"), presence, alarms
        self._known: tuple[Claim | None, str] | None = None
        if stored := read_lost_claim(self._path, file.plant.mode):
            with contextlib.suppress(ValueError):
                presence.holder = Claim.model_validate_json(stored)

    def run(self, plant: Plant) -> None:
        if self._known == (known := (holder := self._presence.holder, plant.mode)):
            return
        self._known, problem = known, None
        if holder and plant.mode == "shadow" and not (holder.shadow or plant.etcd):
            text = (
                f"this is a shadow trial beside the survd at {holder.node}; it leaves the plant's "
                "status, state topics, points and notifications to that one"
            )
            self._alarms.announce(EventKind.DUPLICATE, text)
        elif holder:
            problem = (
                f"another survd, at {holder.node}, had the plant {plant.name!r} first, so this one "
                "commands nothing; to let it take over, stop that one and reload this (SIGHUP)"
            )
        self._alarms.set("the plant's name", EventKind.DUPLICATE, problem)
        try:
            write_lost_claim(self._path, plant.mode, holder.model_dump_json() if holder else None)
        except StorageError as error:
            self._alarms.announce(EventKind.STORAGE, str(error), alarm=True)
