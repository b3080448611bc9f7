"""An SQLite file that the daemon can do without. If it is damaged, it is kept and begun anew."""

import contextlib
import sqlite3
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from survd.errors import StorageError, SurvdError

_ON_CREATION = "PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL"
_SETTINGS = """
PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 4194304; PRAGMA cache_size = -512;
"""


class RebuildableFile:
    def __init__(self, path: Path, schema: str, version: int, *, has_readers: bool = False) -> None:
        self.path, self._schema, self._version = path, schema, version
        self._locking = "NORMAL" if has_readers else "EXCLUSIVE"
        self._db: sqlite3.Connection | None = None
        self._lock = threading.RLock()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """For any thread. A ValueError from within means that the contents are damaged."""
        with self._lock:
            if self._db and not self.path.exists():
                self.close()
                raise StorageError(f"{self.path} has been removed; a new one is begun")
            try:
                self._db = database = self._db or self._connect()
                with database:
                    database.execute("BEGIN")
                    yield database
            except (sqlite3.OperationalError, OSError) as error:
                raise StorageError(f"cannot use {self.path}: {error}") from None
            except (sqlite3.DatabaseError, ValueError) as error:
                raise StorageError(
                    f"{self.path} is damaged ({error}); {self._set_aside()}"
                ) from None

    def close(self) -> None:
        with self._lock:
            if self._db:
                self._db.close()
                self._db = None

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self.path, 0, isolation_level=None, check_same_thread=False)
        try:
            # First of all: a lock spares the log an index file, which a full disk would refuse.
            database.execute(f"PRAGMA locking_mode = {self._locking}")
            if (found := database.execute("PRAGMA user_version").fetchone()[0]) > self._version:
                raise SurvdError(
                    f"{self.path} has format {found}, from a newer survd; upgrade survd"
                )
            database.executescript(_SETTINGS)
            if not found:
                version = f"PRAGMA user_version = {self._version}"
                database.executescript(f"{_ON_CREATION}; BEGIN; {self._schema}; {version}; COMMIT")
        except (sqlite3.Error, SurvdError):
            database.close()
            raise
        return database

    def _set_aside(self) -> str:
        self.close()
        kept = f"{self.path}.damaged-{int(time.time())}"
        try:
            for suffix in ("", "-wal", "-shm"):
                with contextlib.suppress(FileNotFoundError):
                    Path(f"{self.path}{suffix}").rename(kept + suffix)
        except OSError as error:
            return f"it cannot be moved ({error.strerror})"
        return f"it is kept as {kept}, and a new one is begun"
