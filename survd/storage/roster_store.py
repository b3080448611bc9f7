"""The roster and the event record, in SQLite. What `save` has returned from is on the disk."""

import contextlib
import fcntl
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from survd.control.state.messages import Event
from survd.control.state.roster import Roster
from survd.errors import StorageError, SurvdError
from survd.storage import event_record, older_rosters, roster_json

FORMAT = 4

_ROOM = 2**19  # bytes set aside in the file and in its journal, for when the disk is full

_LOCK = "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT"
_DURABLE = "PRAGMA journal_mode = PERSIST; PRAGMA synchronous = FULL"
_TABLES = (
    # Instants are on the daemon's clock, and `skew` turns them into Unix time.
    "head (now REAL NOT NULL, skew REAL NOT NULL, checksum INTEGER NOT NULL)",
    "roster (list TEXT, name TEXT, value TEXT NOT NULL, PRIMARY KEY (list, name)) WITHOUT ROWID",
    event_record.TABLE,
)
_SPACE = "freelist_count", "page_size"
_NOT_THE_FILES_FAULT = (
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_CANTOPEN,
)


class Store:
    """Holds the file locked until it is closed, which keeps a second daemon out."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.saved: Roster | None = None
        self.last_instant, self.skew = 0.0, 0.0
        self._checksums: dict[roster_json.Key, int] = {}
        with self._opening():
            self.is_new = self._create_if_missing()
            self._db = sqlite3.connect(path, timeout=0, isolation_level=None)
        try:
            with self._opening():
                self._open()
        except SurvdError:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def roster(self) -> Roster:
        assert self.saved
        return self.saved.copy()

    def save(
        self,
        roster: Roster,
        now: float,
        skew: float,
        events: Sequence[Event] = (),
        *,
        always: bool = False,
    ) -> None:
        """Write what has changed, all or nothing. `always` proves that writing works."""
        changes = roster_json.changes(self.saved, roster)
        if not (changes or events or always or skew != self.skew):
            return
        try:
            with self._db:
                self._db.execute("BEGIN")
                checksums = self._write(changes, now, skew)
                event_record.append(self._db, events, skew)
        except sqlite3.Error as error:
            raise StorageError(f"cannot write {self.path}: {error}") from None
        self.saved, self._checksums = roster.copy(), checksums
        self.last_instant, self.skew = now, skew

    def events(self, limit: int, block: str | None = None) -> list[Event]:
        return event_record.read(self._db, limit, block)

    def events_in_pieces(self, limit: int, block: str | None) -> Iterator[list[Event]]:
        return event_record.in_pieces(self._db, limit, block)

    def _create_if_missing(self) -> bool:
        """The file appears whole or not at all, so an empty one can only be a damaged one."""
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)  # against a twin that is starting too
            if self.path.exists():
                return False
            for leftover in ("-journal", ".new", ".new-journal"):
                Path(f"{self.path}{leftover}").unlink(missing_ok=True)
            draft = Path(f"{self.path}.new")
            with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as self._db:
                # A later store has a later epoch, so (epoch, sequence) only ever rises.
                self._lay_out(Roster(epoch=int(time.time())))
            draft.rename(self.path)
            os.fsync(folder)
            return True
        finally:
            os.close(folder)

    def _open(self) -> None:
        if not self.path.stat().st_size:
            raise ValueError("the file is empty")
        query = self._db.execute
        self._db.executescript(_LOCK)
        if (version := query("PRAGMA user_version").fetchone()[0]) > FORMAT:
            raise SurvdError(f"{self.path} has format {version}, from a newer survd; upgrade survd")
        if (verdict := query("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise ValueError(" ".join(verdict.split()))
        self._db.executescript(_DURABLE)
        if version == 1:
            tables = older_rosters.read_format_1(self._db)
            self._lay_out(roster_json.from_tables(tables), older_rosters.FORMAT_1_TABLES)

        rows = query("SELECT * FROM roster").fetchall()
        self._checksums = {
            (table, name): _checksum(table, name, text) for table, name, text in rows
        }
        ((self.last_instant, self.skew, checksum),) = query("SELECT * FROM head")
        if checksum != sum(self._checksums.values()):
            raise ValueError("its checksum is wrong")
        tables = roster_json.to_tables(rows)
        if version == 2:
            tables = older_rosters.with_unit_clocks(tables)
        self.saved = roster_json.from_tables(tables)
        if 1 < version < FORMAT:
            self._rewrite(self.saved)
        with contextlib.suppress(sqlite3.OperationalError):  # the disk is full already
            self._set_room_aside()

    def _lay_out(self, roster: Roster, obsolete: Sequence[str] = ()) -> None:
        with self._db:
            self._db.execute("BEGIN")
            for table in obsolete:
                self._db.execute(f"DROP TABLE {table}")
            for table in _TABLES:
                self._db.execute(f"CREATE TABLE {table}")
            self._write(roster_json.changes(None, roster), 0, 0)
            self._db.execute(f"PRAGMA user_version = {FORMAT}")

    def _rewrite(self, roster: Roster) -> None:
        """In today's format. The events stay as they are."""
        with self._db:
            self._db.execute("BEGIN")
            self._db.execute("DELETE FROM roster")
            self._checksums = {}
            self._checksums = self._write(
                roster_json.changes(None, roster), self.last_instant, self.skew
            )
            self._db.execute(f"PRAGMA user_version = {FORMAT}")

    def _set_room_aside(self) -> None:
        """Freed pages stay in the file, and a persistent journal keeps its size."""
        (free,), (size,) = (self._db.execute(f"PRAGMA {p}").fetchone() for p in _SPACE)
        journal = Path(f"{self.path}-journal")
        if 2 * free * size < _ROOM or not journal.exists() or journal.stat().st_size < _ROOM:
            self._db.executescript(
                f"DROP TABLE IF EXISTS room; CREATE TABLE room AS SELECT zeroblob({_ROOM}) AS pad;"
                f"UPDATE room SET pad = randomblob({_ROOM}); DROP TABLE room"
            )

    def _write(
        self, changes: dict[roster_json.Key, str | None], now: float, skew: float
    ) -> dict[roster_json.Key, int]:
        checksums = dict(self._checksums)
        for key, text in changes.items():
            if text is None:
                self._db.execute("DELETE FROM roster WHERE list = ? AND name = ?", key)
                del checksums[key]
            else:
                self._db.execute("REPLACE INTO roster VALUES (?, ?, ?)", (*key, text))
                checksums[key] = _checksum(*key, text)
        head = now, skew, sum(checksums.values())
        self._db.execute("REPLACE INTO head (rowid, now, skew, checksum) VALUES (1, ?, ?, ?)", head)
        return checksums

    @contextlib.contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, ValueError, TypeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_BUSY:
                raise SurvdError(f"another survd is using {self.path}; stop it first") from None
            if isinstance(error, OSError) or code in _NOT_THE_FILES_FAULT:
                problem, cure = (
                    f"cannot use {self.path} ({error})",
                    "check the disk and permissions",
                )
            else:
                problem = f"{self.path} is damaged ({str(error).splitlines()[0]}) and has been kept"
                cure = (
                    "restore it, or move it away and list first in each block of the plant file "
                    "the unit that is in service"
                )
            raise SurvdError(
                f"{problem}. survd will not act without knowing which unit is in service; {cure}"
            ) from None


def _checksum(table: str, name: str, text: str) -> int:
    return zlib.crc32(f"{table}\0{name}\0{text}".encode())
