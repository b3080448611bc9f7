"""What the sensors have said, on disk: a checkpoint of the trackers, and every sample since.

A sample costs a hundredth of a tracker, so the journal is what is written often. A new checkpoint
is taken only once the journal has outgrown the last, which spares an SD card.
"""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from survd.arrays import Floats
from survd.control.controller import Controller
from survd.control.sensing.checkpoint import Checkpoint
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.storage import older_trackers
from survd.storage.packed_arrays import pack, unpack
from survd.storage.rebuildable_file import RebuildableFile

FORMAT = 4

_SCHEMA = """
CREATE TABLE checkpoint (taken REAL NOT NULL, identities TEXT NOT NULL);
CREATE TABLE arrays (name TEXT PRIMARY KEY, npy BLOB NOT NULL);
CREATE TABLE journal (id INTEGER PRIMARY KEY, npy BLOB NOT NULL)
"""
_CHANNELS, _CORRECTED = "channels", "corrected_"
_SMALLEST_JOURNAL = 2**18  # bytes
_REPLAYED_AT_ONCE = 10_000


class TrackerFile:
    def __init__(self, path: Path) -> None:
        self._file = RebuildableFile(path, _SCHEMA, FORMAT)
        self._pending: list[Floats] = []
        self._layout: Layout | None = None  # that of the checkpoint on disk, if it can be built on
        self._room = self._rewrites = 0

    def close(self) -> None:
        self._file.close()

    def restore(self, controller: Controller) -> float:
        """Return the last instant that the file knows of."""
        with self._file.transaction() as database:
            if not (head := database.execute("SELECT * FROM checkpoint").fetchone()):
                return 0.0
            arrays = {name: unpack(npy) for name, npy in database.execute("SELECT * FROM arrays")}
            journal = [unpack(npy) for _, npy in database.execute("SELECT * FROM journal")]
            identities = [tuple(key) for key in json.loads(head[1])]
            version = database.execute("PRAGMA user_version").fetchone()[0]
            older_trackers.migrate(version, arrays, journal, identities, controller.roster)
            corrected = {
                name.removeprefix(_CORRECTED): arrays.pop(name)
                for name in list(arrays)
                if name.startswith(_CORRECTED)
            }
            if lacking := {_CHANNELS, *controller.monitor.state_arrays()} - arrays.keys():
                raise ValueError(f"it lacks {', '.join(sorted(lacking))}")
            checkpoint = Checkpoint(head[0], identities, arrays.pop(_CHANNELS), arrays, corrected)
            try:
                restorer = controller.restore(checkpoint)
            except KeyError as error:
                raise ValueError(f"it lacks {error}") from None
        rows = np.concatenate([np.empty((6, 0)), *journal], axis=1)
        for first in range(0, rows.shape[1], _REPLAYED_AT_ONCE):
            channel, *fields, tracked_at, resting = rows[:, first : first + _REPLAYED_AT_ONCE]
            restorer.replay(Samples(channel.astype(np.int64), *fields), tracked_at, resting > 0)
        restorer.knows_until(last := float(rows[4].max(initial=head[0])))
        return last

    def note(self, samples: Samples, now: float, *, resting: bool = False) -> None:
        if self._layout and len(samples.channel):
            self._pending.append(np.array(np.broadcast_arrays(*samples, now, resting), dtype=float))

    def prepare(self, controller: Controller, now: float) -> Callable[[], None]:
        """Copy what is to be written, and return the writing, which may run in another thread."""
        pending, self._pending = self._pending, []
        self._room -= sum(rows.nbytes for rows in pending)
        rewrites, self._rewrites = self._rewrites, controller.monitor.rewrites
        if controller.layout is self._layout and self._room > 0 and rewrites == self._rewrites:
            write = partial(self._append, pending)
        else:
            checkpoint, self._layout = controller.checkpoint(now), controller.layout
            arrays = (*checkpoint.arrays.values(), *checkpoint.corrected.values())
            self._room = max(sum(array.nbytes for array in arrays), _SMALLEST_JOURNAL)
            write = partial(self._write_checkpoint, checkpoint)

        def write_or_start_over() -> None:
            try:
                write()
            except BaseException:
                self._layout = None  # a journal with a gap is of no use
                raise

        return write_or_start_over

    def _append(self, pending: list[Floats]) -> None:
        if pending:
            npy = pack(np.concatenate(pending, axis=1))
            with self._file.transaction() as database:
                database.execute("INSERT INTO journal VALUES (NULL, ?)", (npy,))

    def _write_checkpoint(self, checkpoint: Checkpoint) -> None:
        arrays = {_CHANNELS: checkpoint.channels, **checkpoint.arrays}
        arrays |= {_CORRECTED + name: array for name, array in checkpoint.corrected.items()}
        with self._file.transaction() as database:
            for table in ("checkpoint", "arrays", "journal"):
                database.execute(f"DELETE FROM {table}")
            database.execute(f"PRAGMA user_version = {FORMAT}")
            head = checkpoint.taken, json.dumps(checkpoint.identities)
            database.execute("INSERT INTO checkpoint VALUES (?, ?)", head)
            rows = ((name, pack(array)) for name, array in arrays.items())
            database.executemany("INSERT INTO arrays VALUES (?, ?)", rows)
