"""The messages that are not yet delivered, and what has been told, as one JSON document."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from survd.notify.alarm_rules import Told
from survd.notify.outbox import Outbox
from survd.storage.rebuildable_file import RebuildableFile

FORMAT = 1

_SCHEMA = "CREATE TABLE notifications (document BLOB NOT NULL)"


@dataclass
class Notifications:
    outbox: Outbox = field(default_factory=Outbox)
    alarms: list[Told] = field(default_factory=list)
    notices: dict[str, float] = field(default_factory=dict)  # by unit


@cache
def _adapter() -> TypeAdapter[Notifications]:
    return TypeAdapter(Notifications)


class NotificationFile:
    def __init__(self, path: Path) -> None:
        self._file = RebuildableFile(path, _SCHEMA, FORMAT)

    def read(self) -> Notifications:
        if not self._file.path.exists():
            return Notifications()
        with self._file.transaction() as database:
            row = database.execute("SELECT document FROM notifications").fetchone()
            try:
                return _adapter().validate_json(row[0]) if row else Notifications()
            except ValueError:
                raise ValueError("its document cannot be read") from None

    def prepare(self, notifications: Notifications) -> Callable[[], None]:
        """Take them as they are now. The function that is returned writes, in any thread."""
        document = _adapter().dump_json(notifications)

        def write() -> None:
            with self._file.transaction() as database:
                database.execute(
                    "REPLACE INTO notifications (rowid, document) VALUES (1, ?)", (document,)
                )

        return write

    def close(self) -> None:
        self._file.close()
