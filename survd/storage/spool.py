"""Points on their way to InfluxDB, oldest first, in bounded space.

They wait in memory, and `spill` moves to disk those that have waited long. So nothing is written
while InfluxDB keeps up. A point may be handed out twice, which is harmless: it overwrites itself.
"""

import threading
import zlib
from collections import deque
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from survd.errors import StorageError
from survd.storage.rebuildable_file import RebuildableFile

FORMAT = 1

_SCHEMA = "CREATE TABLE parcels (id INTEGER PRIMARY KEY, points INTEGER NOT NULL, lines BLOB)"
_PARCEL = 5000  # points
_MOST_IN_MEMORY = 100_000
_PAGE = 4096


class Parcel(NamedTuple):
    lines: list[str]
    on_disk: bool
    last: int  # the id of its last row, or the serial number of its last point


class _Row(NamedTuple):
    id: int
    points: int
    length: int

    @property
    def size(self) -> int:
        """At worst, with the rest of its last page left empty."""
        return self.length + min(self.length, _PAGE)


class Spool:
    def __init__(self, path: Path, most_bytes: float) -> None:
        self._file = RebuildableFile(path, _SCHEMA, FORMAT)
        self._most_bytes = most_bytes - 4 * _PAGE
        self._memory_lock, self._disk_lock = threading.Lock(), threading.Lock()
        self._lines: deque[str] = deque()
        self._left_memory = 0  # how many points ever have
        self._due_on_disk = 0  # points up to this serial number were there at the last `spill`
        self._rows: deque[_Row] | None = None  # None until the file has been read
        self._bytes = self._last_id = 0
        self.on_disk = self.dropped = 0

    def __len__(self) -> int:
        return len(self._lines) + self.on_disk

    def close(self) -> None:
        self._file.close()

    def add(self, lines: list[str]) -> None:
        with self._memory_lock:
            self._lines.extend(lines)
            self.dropped += self._release(self._left_memory + len(self._lines) - _MOST_IN_MEMORY)

    def spill(self, *, everything: bool) -> None:
        """Unless `everything` is to go to disk, only points that were here last time do."""
        with self._disk_lock:
            rows = self._index()
            overdue, self._due_on_disk = self._due_on_disk, self._left_memory + len(self._lines)
            if not everything and overdue <= self._left_memory:
                return
            while self._left_memory < self._due_on_disk:
                parcel = self._from_memory()
                self._store(rows, parcel.lines)
                with self._memory_lock:
                    self._release(parcel.last)

    def oldest(self) -> Parcel:
        with self._disk_lock:
            try:
                if self._rows:
                    return self._from_disk(self._rows)
            except StorageError:
                self._rows, self.on_disk = None, 0
                raise
            return self._from_memory()

    def remove(self, parcel: Parcel) -> None:
        if not parcel.on_disk:
            with self._memory_lock:
                self._release(parcel.last)
            return
        with self._disk_lock:
            while self._rows and self._rows[0].id <= parcel.last:
                self._forget(self._rows.popleft())
            with self._file.transaction() as database:
                database.execute("DELETE FROM parcels WHERE id <= ?", (parcel.last,))

    def _release(self, last: int) -> int:
        count = max(last - self._left_memory, 0)
        for _ in range(count):
            self._lines.popleft()
        self._left_memory += count
        return count

    def _from_memory(self) -> Parcel:
        with self._memory_lock:
            lines = list(islice(self._lines, _PARCEL))
            return Parcel(lines, False, self._left_memory + len(lines))

    def _from_disk(self, rows: deque[_Row]) -> Parcel:
        lines: list[str] = []
        query = "SELECT id, lines FROM parcels WHERE id >= ? ORDER BY id"
        last = rows[-1].id
        with self._file.transaction() as database:
            for row_id, packed in database.execute(query, (rows[0].id,)):
                try:
                    lines += zlib.decompress(packed).decode().split("\n")
                except (zlib.error, TypeError) as error:
                    raise ValueError(error) from None
                if len(lines) >= _PARCEL:
                    last = row_id
                    break
        return Parcel(lines, True, last)

    def _index(self) -> deque[_Row]:
        if self._rows is None:
            with self._file.transaction() as database:
                found = database.execute(
                    "SELECT id, points, length(lines) FROM parcels ORDER BY id"
                )
                self._rows = deque(map(_Row._make, found))
            self.on_disk = sum(row.points for row in self._rows)
            self._bytes = sum(row.size for row in self._rows)
            self._last_id = self._rows[-1].id if self._rows else self._last_id
        return self._rows

    def _store(self, rows: deque[_Row], lines: list[str]) -> None:
        packed = zlib.compress("\n".join(lines).encode(errors="replace"))
        self._last_id += 1
        new = _Row(self._last_id, len(lines), len(packed))
        while rows and self._bytes + new.size > self._most_bytes:
            self.dropped += rows[0].points
            self._forget(rows.popleft())
        with self._file.transaction() as database:
            database.execute("DELETE FROM parcels WHERE id < ?", ((rows[0] if rows else new).id,))
            database.execute("INSERT INTO parcels VALUES (?, ?, ?)", (new.id, new.points, packed))
        rows.append(new)
        self.on_disk, self._bytes = self.on_disk + new.points, self._bytes + new.size

    def _forget(self, row: _Row) -> None:
        self.on_disk, self._bytes = self.on_disk - row.points, self._bytes - row.size
