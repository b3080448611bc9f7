"""The store's table of events. Their times are Unix time."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from survd.control.state.messages import Event, EventKind, Reason
from survd.errors import StorageError

TABLE = (
    "events (id INTEGER PRIMARY KEY, unix_time REAL, block TEXT, kind TEXT, text TEXT, "
    "alarm INTEGER, reason TEXT)"
)

KEPT = 50_000
_AT_ONCE = 200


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
    database.execute("DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?", (KEPT,))


def read(database: sqlite3.Connection, limit: int, block: str | None) -> list[Event]:
    """The newest, oldest first. A block's include those of the whole plant."""
    return [event for piece in in_pieces(database, limit, block) for event in piece][::-1]


def in_pieces(database: sqlite3.Connection, limit: int, block: str | None) -> Iterator[list[Event]]:
    """The same, newest first and a few at a time."""
    query = (
        "SELECT * FROM events WHERE id < ?1 AND (?2 IS NULL OR block IN (?2, '')) "
        "ORDER BY id DESC LIMIT ?3"
    )
    before = math.inf
    try:
        while rows := database.execute(query, (before, block, min(limit, _AT_ONCE))).fetchall():
            before, limit = rows[-1][0], limit - len(rows)
            yield [
                Event(when, where, EventKind(kind), text, bool(alarm), why and Reason(why))
                for _, when, where, kind, text, alarm, why in rows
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
