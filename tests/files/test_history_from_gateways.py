"""History as gateways and historians leave it: quality marks, no header, registers, counters."""

import json

import numpy as np
import openpyxl
import pytest

from survd.errors import InputError
from survd.files.history import ReadOptions, read_history
from survd.files.tables import Dialect
from tests.support import block, plant, plant_text, survd_in_process

X_AND_Y = plant(block() + "parameters.y = { nominal = 0, high = 100 }\n")
COUNTER = block(parameter="nominal = 0, high = 100, counter = true")


@pytest.fixture
def read(tmp_path):
    def read(content, of=None, header=(), **flags):
        path = tmp_path / "history.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        options = ReadOptions(Dialect(header=header, warn=read.warnings.append), **flags)
        return read_history(path, of or plant(), options)

    read.warnings = []
    return read


def readings(life, name="x"):
    return life.values[name][~np.isnan(life.values[name])].tolist()


def marked(name, marks):
    return f"time,x,{name}\n" + "".join(f"{at},{at},{mark}\n" for at, mark in enumerate(marks))


def column(values):
    return "time,x\n" + "".join(f"{at},{value}\n" for at, value in enumerate(values))


@pytest.mark.parametrize("layout", ["time,x,{}\n", "time,tag,value,{}\n"])
@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("quality", "192", "0"),
        ("Quality", "192", "24"),
        ("quality", "216", "64"),
        ("quality", "1", "0"),
        ("quality", "true", "false"),
        ("quality", "Good", "Uncertain"),
        ("quality", "Good", "0"),
        ("quality", "", "Bad"),
        ("quality", "0", "2156658688"),
        ("DataQuality", "Good", "BadSensorFailure"),
        ("OPC_QUALITY", "192.0", "24.0"),
        ("StatusCode", "0", "0x808C0000"),
        ("StatusCode", "0", "-2138308608"),
        ("StatusCode", "0", "1073741824"),
        ("StatusCode", "0", "24"),
        ("status_code", "192", "0"),
        ("Validity", "valid", "invalid"),
        ("Validity", "1", "0"),
        ("is_valid", "yes", "no"),
        ("Questionable", "False", "True"),
        ("invalid", "0", "1"),
        ("status", "Good", "BadSensorFailure"),
        ("q", "true", "false"),
        ("value.quality", "192", "0"),
    ],
)
def test_a_row_of_bad_quality_is_skipped_and_counted(read, layout, name, good, bad):
    tag = "x," * ("tag" in layout)
    rows = f"0,{tag}1,{good}\n1,{tag}3276.7,{bad}\n2,{tag}2,{good}\n"
    (life,) = read(layout.format(name) + rows)
    assert readings(life) == [1, 2]
    (warning,) = read.warnings
    assert "skipped 1 rows whose quality is bad" in warning


@pytest.mark.parametrize(
    ("name", "marks", "warns"),
    [
        ("StatusCode", [0, 0, 0], False),
        ("quality", [192, 192, 192], False),
        ("quality", [1, 1, 1], False),
        ("q", [12.5, 0, 192], False),
        ("status", ["running", "running", "running"], False),
        ("quality", [0, 0, 0], True),
        ("Validity", [0, 1, 0], True),
        ("quality", [100, 80, 0], True),
        ("quality", ["A", "B", "A"], True),
        ("q", [192, 0, 192], True),
        ("status", [0, 2, 0], True),
        ("mark", ["Good", "Bad", "Good"], True),
        ("mark", [192, 24, 192], True),
    ],
)
def test_what_is_not_surely_bad_is_kept(read, name, marks, warns):
    assert readings(read(marked(name, marks))[0]) == [0, 1, 2]
    assert any(f"--column quality={name}" in text for text in read.warnings) == warns


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("q", [192, 0, 192]),
        ("Validity", [0, 1, 0]),
        ("status", [0, 2, 0]),
        ("mark", ["Good", "Comm Fail", "Good"]),
        ("plc_health", [1, 0, 1]),
    ],
)
def test_a_column_may_be_named_as_quality(read, name, marks):
    assert readings(read(marked(name, marks), columns={"quality": name})[0]) == [0, 2]


def test_the_user_and_the_plant_overrule_a_name(read):
    text = marked("quality", [1, 0, 1])
    assert readings(read(text, columns={"quality": "none"})[0]) == [0, 1, 2]
    assert readings(read(text, where=[("quality", "0")])[0]) == [1]
    assert readings(read(text, plant(block() + "parameters.quality = {}"))[0]) == [0, 1, 2]
    with pytest.raises(InputError, match="line 1: there is no column 'qq'"):
        read(text, columns={"quality": "qq"})


@pytest.mark.parametrize(
    "text",
    [
        "time,x,x_quality,y\n0,1,192,5\n1,3276.7,0,6\n",
        "time,X (bar),y,X.StatusCode,z,z_quality\n0,1,5,0,1,Bad\n1,oops,6,0x80000000,1,Bad\n",
        "time,x,quality,y,quality\n0,1,Good,5,Good\n1,3276.7,Bad,6,Good\n",
        "time,x,Quality,y,Quality.1\n0,1,Good,5,Good\n1,3276.7,Bad,6,Good\n",
        "time,tag,value,QualityX\n0,x,1,192\n0,y,5,192\n1,x,3276.7,0\n1,y,6,0\n",
        "time,tag,value\n0,x,1\n0,x_quality,192\n0,y,5\n1,x,3276.7\n1,x_quality,0\n1,y,6\n",
    ],
)
def test_the_quality_of_one_parameter_blanks_only_its_reading(read, text):
    (life,) = read(text, X_AND_Y)
    assert (readings(life), readings(life, "y")) == ([1], [5, 6])
    (warning,) = read.warnings
    assert "skipped 1 readings of" in warning


def test_a_series_of_quality_speaks_only_of_its_own_unit(read):
    rows = "0,a,x,1\n0,b,x,2\n1,a,x,99\n1,b,x,3\n1,a,quality,Bad\n1,b,quality,Good\n"
    assert [readings(life) for life in read("time,unit,tag,value\n" + rows)] == [[1], [2, 3]]


@pytest.mark.parametrize(
    "time",
    [
        "2004.02.12.10.32.39",
        "2004-02-12-10-32-39",
        "2004_02_12_10_32_39",
        "2004-02-12-10.32.39.000000",
        "12.02.2004.10.32.39",
        "20040212_103239",
        "20040212 10:32:39",
        "2004-02-12_103239",
    ],
)
def test_times_as_in_the_names_of_files(read, time):
    assert read(f"time,x\n{time},1\n")[0].start == 1_076_581_959  # date -ud '2004-02-12 10:32:39'


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("0,1.5\n60,2.5\n", "time,x"),
        ("0;1,5\n60;2,5\n", "time,x"),
        ("0   1.5\n60  2.5\n", "time,x"),
        ("2004.02.12.10.32.39\t1.5\n2004.02.12.10.33.39\t2.5\n", "time,x"),
        ("2026-01-01 00:00,a,1.5\n2026-01-01 00:01,a,2.5\n", "time,unit,x"),
        ("0,7,1.5,7\n60,7,2.5,7\n", "time,,x,"),
        ("Rig 3\n0,1.5\n60,2.5\n", "time,x"),
    ],
)
def test_a_file_with_no_header_is_refused_with_a_flag_that_works(read, text, header):
    with pytest.raises(InputError, match="--header") as refusal:
        read(text)
    assert "''" not in str(refusal.value)
    (life,) = read(text, header=header.split(","))
    assert (readings(life), life.duration) == ([1.5, 2.5], 60)


def test_a_workbook_with_no_header(read, tmp_path):
    book = openpyxl.Workbook()
    for row in [0, 1.5], [60, 2.5]:
        book.active.append(row)
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="--header time,x"):
        read(path.read_bytes())
    assert readings(read(path.read_bytes(), header=["time", "x"])[0]) == [1.5, 2.5]


def test_a_given_header_must_name_every_column(read):
    with pytest.raises(InputError, match="line 1: has 3 cells, but --header names 2"):
        read("2026-01-01 00:00,1,2\n", header=["time", "x"])


@pytest.mark.parametrize(
    ("keys", "cells", "expected"),
    [
        ("register = 'int16', scale = 0.1", [65534, -2, 450], [-0.2, -0.2, 45]),
        ("register = 'int16', invalid = [32768]", [32768, -32768, 1.5, 70000, 4], [4]),
        ("register = 'uint16'", [-2], [65534]),
        ("register = 'float32'", ['"[16968, 0]"', "", '"[32704, 0]"'], [50]),
        ("register = 'int32', word_order = 'low_first', scale = 2", ["[65534 65535]"], [-4]),
        ("register = 'uint32', scale = 0.001", [70000], [70]),
    ],
)
def test_raw_words_are_decoded_before_they_are_scaled(read, keys, cells, expected):
    of = plant(block(parameter=f"high = 100, {keys}"))
    assert readings(read(column(cells), of, raw=True)[0]) == pytest.approx(expected)


def test_a_raw_word_is_not_taken_for_a_reading(read):
    of = plant(block(parameter="high = 100, register = 'int16'"))
    assert readings(read(column([-2, 4.5]), of)[0]) == [-2, 4.5]
    with pytest.raises(InputError, match=r"line 3: 'x' is 65534.*give --raw"):
        read(column([3, 65534]), of)


def test_a_counter_is_summed_for_each_unit_and_a_reset_is_no_renewal(read):
    rows = [f"{at},a,{at % 66}\n{at},b,{at / 10}\n" for at in range(132)]
    a, b = read("time,unit,x\n" + "".join(rows), plant(COUNTER))
    assert readings(a) == [*range(66), *range(65, 131)]
    assert readings(b) == [at / 10 for at in range(132)]


@pytest.mark.parametrize("after", [[2, 12], [32, 42]], ids=["reset", "left to run"])
def test_a_sum_starts_again_at_a_replacement(read, after):
    lives = read(column([50, 65, 5, 30, *after]), plant(COUNTER), replaced=["4"])
    assert [readings(life) for life in lives] == [[50, 65, 70, 95], [2, 12]]


def test_the_daemons_own_sums_are_not_summed(read):
    assert readings(read(column([50, 65, 5]), plant(COUNTER), raw=False)[0]) == [50, 65, 5]


@pytest.mark.parametrize("command", ["backtest", "tune"])
def test_a_study_of_counts_is_that_of_their_sums(tmp_path, command):
    """The counter runs on through replacements. Its jitter would be a reset if summed again."""
    life = [10, 4, *range(11, 121)]
    first = list(range(1000, 1121))
    counts = [*first, *(start + n for start in range(1120, 1840, 120) for n in life)]
    sums = first + life * 6
    flags = ["--header=time,x", "--time-unit=h", *(f"--replaced={121 + 112 * n}" for n in range(6))]
    results = []
    for settings, values in (COUNTER, counts), (block(), sums):
        (tmp_path / "plant.toml").write_text(plant_text(settings))
        (tmp_path / "h.csv").write_text(column(values).removeprefix("time,x\n"))
        done = survd_in_process(command, "plant.toml", "h.csv", *flags, "--json", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        results.append(json.loads(done.stdout))
    assert results[0] == results[1]
