"""The record of lives on disk. Others may read it while the daemon writes.

New rows of all lives go into one journal, and are sorted into their lives and thinned only once
that has grown, which spares an SD card.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from survd.control.recording.life_record import LifeFacts, RecordedLife, Rows
from survd.control.recording.recorder import News
from survd.errors import StorageError
from survd.storage.packed_arrays import pack, unpack
from survd.storage.rebuildable_file import RebuildableFile

FORMAT = 1

_SCHEMA = """
CREATE TABLE lives (id INTEGER PRIMARY KEY, block TEXT, ended REAL, is_over INTEGER, facts TEXT);
CREATE TABLE rows (life INTEGER PRIMARY KEY, npy BLOB NOT NULL);
CREATE TABLE journal (id INTEGER PRIMARY KEY, npy BLOB NOT NULL)
"""
_FACTS = TypeAdapter(LifeFacts)
_SMALLEST_JOURNAL, _JOURNAL_PER_LIFE = 2**18, 2**12  # bytes
MOST_LIVES, MOST_BYTES = 200, 64 * 2**20  # that are over: in each block, and in all


class LifeFile:
    def __init__(self, path: Path) -> None:
        self._file = RebuildableFile(path, _SCHEMA, FORMAT, has_readers=True)

    def close(self) -> None:
        self._file.close()

    def unfinished(self) -> list[LifeFacts]:
        with self._file.transaction() as database:
            found = database.execute("SELECT facts FROM lives WHERE NOT is_over ORDER BY id")
            return [_FACTS.validate_json(facts) for (facts,) in found]

    def ends(self) -> dict[str, tuple[int, float]]:
        """By block: how many lives have ended, and when the last did."""
        query = "SELECT block, count(*), max(ended) FROM lives WHERE ended GROUP BY block"
        with self._file.transaction() as database:
            return {block: (count, last) for block, count, last in database.execute(query)}

    def write(self, news: News) -> None:
        """All or nothing."""
        if not (news.facts or news.rows):
            return
        with self._file.transaction() as database:
            database.executemany(
                "REPLACE INTO lives VALUES (?, ?, ?, ?, ?)",
                (
                    (life.id, life.block, life.ended, life.is_over, _FACTS.dump_json(life).decode())
                    for life in news.facts.values()
                ),
            )
            database.executemany(
                "UPDATE lives SET block = ?2, facts = json_set(facts, '$.block', ?2) "
                "WHERE block = ?1",
                news.renamed,
            )
            _delete(database, [(life,) for life in news.dropped])
            _append(database, Rows.joined(news.rows))
            for life, older in news.inherits:
                _inherit(database, life, older)
            size, lives = database.execute(
                "SELECT (SELECT total(length(npy)) FROM journal), count(*) FROM rows"
            ).fetchone()
            if size > max(_SMALLEST_JOURNAL, _JOURNAL_PER_LIFE * min(lives, 10_000)):
                _empty_journal(database)
            if any(life.is_over for life in news.facts.values()):
                _drop_oldest(database)


def read_lives(path: Path, block: str | None = None) -> list[RecordedLife]:
    """Oldest first. The file is left as it is."""
    with _reading(path) as database:
        journal = _journal(database)
        query = "SELECT id, facts FROM lives WHERE ?1 IS NULL OR block = ?1 ORDER BY id"
        return [
            RecordedLife(_FACTS.validate_json(facts), _rows_of(database, number, journal))
            for number, facts in database.execute(query, (block,)).fetchall()
        ]


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.execute("BEGIN")
            if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                raise StorageError(
                    f"{path} has format {version}, from a newer survd; upgrade survd"
                )
            yield database
    except (sqlite3.Error, ValueError, TypeError) as error:
        raise StorageError(f"cannot read {path}: {str(error).splitlines()[0]}") from None


def _append(database: sqlite3.Connection, rows: Rows) -> None:
    if len(rows.life):
        database.execute("INSERT INTO journal VALUES (NULL, ?)", (pack(np.array(rows)),))


def _journal(database: sqlite3.Connection) -> dict[int, Rows]:
    parts = database.execute("SELECT npy FROM journal ORDER BY id")
    rows = Rows.joined([Rows._make(unpack(npy)) for (npy,) in parts])
    return rows.split_by(rows.life)


def _rows_of(database: sqlite3.Connection, life: int, journal: dict[int, Rows]) -> Rows:
    stored = database.execute("SELECT npy FROM rows WHERE life = ?", (life,))
    parts = [Rows._make(unpack(npy)) for (npy,) in stored]
    return Rows.joined([*parts, journal[life]] if life in journal else parts).thinned()


def _inherit(database: sqlite3.Connection, life: LifeFacts, older: int) -> None:
    """The older life keeps its rows too, but those beyond its age count for nothing."""
    if not (found := database.execute("SELECT facts FROM lives WHERE id = ?", (older,)).fetchone()):
        return
    rows, parts = _rows_of(database, older, _journal(database)), []
    rows = rows.where(rows.time + rows.lag > (life.new_at or np.inf))
    for number, series in enumerate(_FACTS.validate_json(found[0]).series):
        if series in life.series:
            own = rows.where(rows.series == number)
            own.life[:], own.series[:] = life.id, life.series.index(series)
            parts.append(own)
    _append(database, Rows.joined(parts))


def _empty_journal(database: sqlite3.Connection) -> None:
    journal = _journal(database)
    for life in journal:
        npy = pack(np.array(_rows_of(database, life, journal)))
        database.execute("REPLACE INTO rows SELECT id, ? FROM lives WHERE id = ?", (npy, life))
    database.execute("DELETE FROM journal")


def _drop_oldest(database: sqlite3.Connection) -> None:
    """Each block's newest go last, so a block with short lives does not crowd out the others."""
    surplus = database.execute(
        """
        WITH ranked AS (
            SELECT id, length(facts) + ifnull(length(npy), 0) AS size,
                row_number() OVER (PARTITION BY block ORDER BY id DESC) AS place
            FROM lives LEFT JOIN rows ON life = id WHERE is_over
        ), summed AS (SELECT *, sum(size) OVER (ORDER BY place, id DESC) AS used FROM ranked)
        SELECT id FROM summed WHERE place > ? OR used > ?
        """,
        (MOST_LIVES, MOST_BYTES),
    ).fetchall()
    _delete(database, surplus)


def _delete(database: sqlite3.Connection, lives: list[tuple[int]]) -> None:
    database.executemany("DELETE FROM lives WHERE id = ?", lives)
    database.executemany("DELETE FROM rows WHERE life = ?", lives)
