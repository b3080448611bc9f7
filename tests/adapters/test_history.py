import gzip

import numpy as np
import pytest

from survd.adapters.history import read_history
from survd.errors import InputError
from tests.support import block, plant

CLEAN = "time,unit,x\n0,a,1.5\n60,a,2.5\n"
TWO_BLOCKS = plant(block("one", ["a", "s"]), block("two", ["b", "s"]))


@pytest.fixture
def read(tmp_path):
    def read(content, of=None):
        path = tmp_path / "history.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_history(path, of or plant())

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";"),
        " X ,Unit,TIME,note\n2.5, a ,60,\n,,,\n\n1.5,a,0,hello\n",
        "time,unit,x\n1766200000,a,1.5\n1766200060,a,2.5",
        "time,unit,x\n1766200000000,a,1.5\n1766200060000,a,2.5",
        "time,unit,x\n1766200000000000,a,1.5\n1766200060000000,a,2.5",
        "time,unit,x\n1766200000000000000,a,1.5\n1766200060000000000,a,2.5",
        "time,unit,x\n2026-01-01T00:00:00Z,a,1.5\n2026-01-01T01:01:00+01:00,a,2.5",
        "time,unit,x\n2026-01-01 00:00,a,1.5\n2026-01-01 00:01,a,2.5",
    ],
)
def test_the_same_life_in_other_spellings(read, content):
    (life,) = read(content)
    assert (life.block, life.unit, life.values["x"].tolist()) == ("pump", "a", [1.5, 2.5])
    assert life.end - life.start == pytest.approx(60)


def test_an_empty_cell_is_no_sample(read):
    assert np.isnan(read(CLEAN + "90,a,\n")[0].values["x"][2])


def test_a_unit_finds_its_block_by_name_or_by_column(read):
    lives = read("time,unit,block,x\n0,b,,1\n0,s,one,1\n0,new,two,1\n", TWO_BLOCKS)
    assert [(life.unit, life.block) for life in lives] == [
        ("b", "two"),
        ("s", "one"),
        ("new", "two"),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: there is no column 'time'"),
        ("time,unit,x\n", "no readings"),
        ("time,unit,y\n0,a,1\n", "no column 'x'"),
        ("time,unit,x,x\n0,a,1,2\n", "2 columns named 'x'"),
        (CLEAN + "90,a,1,5\n", "line 4: has 4 cells"),
        ("\n\n" + CLEAN + "90,a\n", "line 6: has 2 cells"),
        (CLEAN + "90,a,1e999\n", "line 4: x is '1e999'"),
        (CLEAN + "90,,1\n", "line 4: the unit is empty"),
        (CLEAN + "01/02/2026,a,1\n", "line 4: '01/02/2026' is not a time"),
        (CLEAN + "1766200000000,a,1\n", "line 4: .* use one form"),
        (CLEAN + "90,s,1\n", "line 4: unit 's' is listed in several blocks"),
        (CLEAN.encode() + b"90,\xe4,1\n", "line 4: this is not UTF-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged or incomplete"),
    ],
)
def test_errors_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, TWO_BLOCKS)
