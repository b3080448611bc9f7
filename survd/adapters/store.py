"""The roster on disk, in SQLite. Instants are stored as Unix time."""

import copy
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, replace
from pathlib import Path

from survd.control.messages import Command, Reason
from survd.control.roster import Roster, UnitState
from survd.errors import SurvdError

FORMAT = 1

_LOCK = "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; BEGIN EXCLUSIVE; COMMIT"
_SCHEMA = f"""
BEGIN;
CREATE TABLE counters (epoch INTEGER NOT NULL, sequence INTEGER NOT NULL);
CREATE TABLE blocks (block TEXT PRIMARY KEY, unit TEXT NOT NULL, in_service_since REAL);
CREATE TABLE retired (unit TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE open_commands (
    id TEXT NOT NULL, epoch INTEGER NOT NULL, sequence INTEGER NOT NULL, block TEXT PRIMARY KEY,
    source TEXT NOT NULL, target TEXT NOT NULL, reason TEXT NOT NULL,
    issued REAL NOT NULL, expires REAL NOT NULL
);
INSERT INTO counters VALUES ({{epoch}}, 0);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Store:
    """Holds the file locked until it is closed, which keeps a second daemon out."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._saved: tuple[Roster, float] | None = None
        with self._explained("open"):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=0, isolation_level=None)
            self._db.executescript(_LOCK)
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version == 0:
                # A later store has a later epoch, so (epoch, sequence) only ever rises.
                self._db.executescript(_SCHEMA.format(epoch=int(time.time())))
        if version > FORMAT:
            self.close()
            raise SurvdError(f"{path} has format {version}, from a newer survd; upgrade survd")

    def close(self) -> None:
        self._db.close()

    def load(self) -> Roster:
        with self._explained("read"):
            query = self._db.execute
            ((epoch, sequence),) = query("SELECT * FROM counters")
            blocks = query("SELECT * FROM blocks").fetchall()
            commands = [Command(*row) for row in query("SELECT * FROM open_commands")]
            return Roster(
                epoch=int(epoch),
                sequence=int(sequence),
                active={block: unit for block, unit, _ in blocks},
                in_service_since={b: float(since) for b, _, since in blocks if since is not None},
                retired={unit: UnitState(state) for unit, state in query("SELECT * FROM retired")},
                open_commands={c.block: replace(c, reason=Reason(c.reason)) for c in commands},
            )

    def save(self, roster: Roster, skew: float) -> None:
        """Write the roster if it has changed. `skew` turns its instants into Unix time."""
        if self._saved == (roster, skew):
            return
        since = {block: instant + skew for block, instant in roster.in_service_since.items()}
        tables: dict[str, Sequence[tuple[object, ...]]] = {
            "counters": [(roster.epoch, roster.sequence)],
            "blocks": [(block, unit, since.get(block)) for block, unit in roster.active.items()],
            "retired": list(roster.retired.items()),
            "open_commands": [
                astuple(replace(c, issued=c.issued + skew, expires=c.expires + skew))
                for c in roster.open_commands.values()
            ],
        }
        with self._explained("write"), self._db:
            self._db.execute("BEGIN")
            for table, rows in tables.items():
                self._db.execute(f"DELETE FROM {table}")
                for row in rows:
                    self._db.execute(
                        f"INSERT INTO {table} VALUES ({','.join('?' * len(row))})", row
                    )
        self._saved = copy.deepcopy(roster), skew

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, ValueError, TypeError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise SurvdError(f"another survd is using {self.path}; stop it first") from None
            raise SurvdError(
                f"cannot {verb} the state in {self.path}: {error}. "
                "survd will not act without a record of which unit is in service"
            ) from None
