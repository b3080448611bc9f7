import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest

from survd.errors import SurvdError
from survd.storage.spool import Spool


@pytest.fixture
def path(tmp_path):
    return tmp_path / "test.spool"


def drain(spool):
    lines = []
    while len(spool):
        lines += (parcel := spool.oldest()).lines
        spool.remove(parcel)
    return lines


def test_points_come_out_in_order_across_memory_disk_and_a_restart(path):
    lines = [f'm t="é {n}" {n}' for n in range(12_345)]
    with closing(Spool(path, 1e8)) as spool:
        spool.add(lines[:12_000])
        spool.spill(everything=True)
    with closing(Spool(path, 1e8)) as spool:
        spool.add(lines[12_000:])
        spool.spill(everything=False)
        assert (spool.on_disk, drain(spool)) == (12_000, lines)
    with closing(Spool(path, 1e8)) as spool:
        spool.spill(everything=True)
        assert len(spool) == 0


def test_only_points_that_have_waited_go_to_disk(path):
    with closing(Spool(path, 1e8)) as spool:
        for _ in range(3):
            spool.add(["prompt"])
            spool.spill(everything=False)
            assert (spool.on_disk, drain(spool)) == (0, ["prompt"])
        spool.add(["slow"])
        spool.spill(everything=False)
        spool.spill(everything=False)
        assert spool.on_disk == 1


def test_a_full_spool_drops_the_oldest_and_stays_in_its_bounds(path):
    lines = [f"m v={value} {n}" for n, value in enumerate(np.random.default_rng(1).random(60_000))]
    with closing(Spool(path, 200_000)) as spool:
        for first in range(0, len(lines), 200):
            spool.add(lines[first : first + 200])
            spool.spill(everything=True)
    assert 80_000 < path.stat().st_size <= 200_000
    with closing(Spool(path, 200_000)) as reopened:
        reopened.spill(everything=True)
        assert drain(reopened) == lines[spool.dropped :]


@pytest.mark.parametrize("version", [1, 2])
def test_format_1_opens_and_a_newer_one_is_left_alone(path, version):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE parcels (id INTEGER PRIMARY KEY, points, lines)")
        database.execute("INSERT INTO parcels VALUES (9, 2, ?)", [zlib.compress(b"m v=1\nm v=2")])
        database.execute(f"PRAGMA user_version = {version}")
    with closing(Spool(path, 1e8)) as spool:
        if version == 1:
            spool.spill(everything=True)
            assert drain(spool) == ["m v=1", "m v=2"]
        else:
            with pytest.raises(SurvdError, match="newer survd"):
                spool.spill(everything=True)
