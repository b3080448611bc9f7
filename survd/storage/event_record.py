"""The store's table of events. Their times are Unix time."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from survd.control.state.messages import Event, EventKind, Reason
from survd.errors import StorageError

TABLE = (
    "events (id INTEGER PRIMARY KEY, unix_time REAL, block TEXT, kind TEXT, text TEXT, "
    "alarm INTEGER, reason TEXT)"
)

_KEPT = 50_000


def append(database: sqlite3.Connection, events: Sequence[Event], skew: float) -> None:
    rows = (
        (
            e.time + skew,
            e.block,
            e.kind,
            e.text.encode(errors="replace").decode(),
            e.alarm,
            e.reason,
        )
        for e in events
    )
    database.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
    database.execute("DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?", (_KEPT,))


def read(database: sqlite3.Connection, limit: int, block: str | None) -> list[Event]:
    """The newest, oldest first. A block's include those of the whole plant."""
    query = "SELECT * FROM events WHERE ?1 IS NULL OR block IN (?1, '') ORDER BY id DESC LIMIT ?2"
    try:
        rows = database.execute(query, (block, limit)).fetchall()
        return [
            Event(when, where, EventKind(kind), text, bool(alarm), why and Reason(why))
            for _, when, where, kind, text, alarm, why in reversed(rows)
        ]
    except (sqlite3.Error, ValueError) as error:
        raise StorageError(f"cannot read the event record: {error}") from None


def read_stored(path: Path, limit: int, block: str | None) -> list[Event]:
    """From a store that no daemon has open. It is left as it is."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            return [] if version == 1 else read(database, limit, block)
    except sqlite3.Error as error:
        raise StorageError(f"cannot read {path}: {error}") from None
