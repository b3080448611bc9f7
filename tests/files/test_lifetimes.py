import json
from math import inf

import numpy as np
import pytest
from typer.testing import CliRunner

from survd.cli.app import app
from survd.errors import InputError
from survd.files.lifetimes import read_lifetimes
from survd.files.tables import Dialect
from tests.support import ROOT


@pytest.fixture
def read(tmp_path):
    def read(content, mapped=None, until=None, **flags):
        path = tmp_path / "lives.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        lives, unit = read_lifetimes(
            path, Dialect(**flags, warn=read.warnings.append), mapped, (), until
        )
        hours = unit.seconds / 3600
        read.entries = sorted(np.repeat(lives.entry * hours, lives.count.astype(int)).round(6))
        rows = zip(lives.lower * hours, lives.upper * hours, lives.count, strict=True)
        return sorted((round(lower, 6), round(upper, 6), count) for lower, upper, count in rows)

    read.warnings = []
    return read


@pytest.mark.parametrize(
    "content",
    [
        "hours,failed\n12,1\n36,0\n12,1",
        "unit,life (h),status\na,12,F\nb,36,S\nc,12,f",
        "Bearings\n\nNr;Time to failure [h];State\n1;12,0;Failed\n"
        "2;36;still running\n3;12;Failed\nTotal;60;",
        "life_days\tcensored\n0.5\tno\n1.5\tyes\n0.5\tno".encode("utf-16"),
        "hours,censored\n12,\n36,x\n12,",
        "hours,failed\n12,t\n36,f\n12,t",
        "time,event\n12 h,TRUE\n1.5 d,FALSE\n720 min,TRUE",
        "life,unit,failed\n12,h,1\n1.5,d,0\n12,h,1",
        "Hours\n12\n36+\n12",
        "hours,failed\n12,2026-01-05\n36,\n12,2026-02-05",
        "installed,failed,hours\n2026-01-01,2026-01-05,12\n2026-01-01,,36\n"
        "2026-01-01,2026-02-05,12",
        "failure date,hours\n-,36\n2026-01-05,12\n2026-02-05,12",
        "installed,failed,removed\n2026-01-01 00:00,2026-01-01 12:00,2026-01-09 00:00\n"
        "2026-01-01 00:00,,2026-01-02 12:00\n2026-01-03 00:00,2026-01-03 12:00,",
        "12h\n>36h\n12h",
        "duration,failed\n12:00:00,1\n36:00:00,0\n12:00:00,1",
        "hours,status,count\n12,failed,2\n36,censored,1",
        "hours,failed,suspended\n12,2,\n36,0,1",
        "n,hours,what\n1,12,F\n2,36,S\n3,12,F",
        "installed,failed\n13.01.2026,13.01.2026 12:00\n30.01.2026 12:00,\n1.1.2026,1.1.2026 12:00",
    ],
)
def test_two_failures_and_a_survivor(read, content):
    assert read(content, until="2026-02-01") == [(12, 12, 2), (36, inf, 1)]


@pytest.mark.parametrize(
    "content",
    [
        "from (h),to (h),failed\n0,10,1500\n10,20,0\n20,50,1\n50,,7",
        'hours,failures\n0–10,"1,500"\n10 - 20,0\n20 to 50,1\n50+,7',
        "hours;count\n<10;1.500\n10-20;0\n20-50;1\n>50;7",
        "interval,start_h,end_h,failed,removed\n1,0,10,1500,0\n2,10,20,0,0\n3,20,50,1,7",
        "until (h),failed,survived\n10,1500,\n20,0,\n50,1,7",
        "hours,0-10,10-20,20-50,>50\nfailed,1500,0,1,7",
        "| hours | 0–10 | 10–20 | 20–50 | 50+ |\n"
        "| --- | --- | --- | --- | --- |\n| failed | 1500 | 0 | 1 | 7 |",
    ],
)
def test_groups(read, content):
    assert read(content) == [(0, 10, 1500), (10, 20, 0), (20, 50, 1), (50, inf, 7)]


@pytest.mark.parametrize(
    "content",
    [
        "hours,failed,entry\n12,1,6\n36,0,24\n12,1,",
        "Age at entry (d);Life (h);Status\n0,25;12;F\n1;36;S\n0;12;F",
        "entry_h,exit,event\n6,12,1\n24,36,0\n0,12,1",
        "entry,end (h),event\n360 min,12,1\n1 d,36,0\n-,12,1",
        "life,entry,unit\n12,6,h\n>1.5,1,d\n12,,h",
        "duration,entry,failed\n12:00:00,6:00:00,1\n36:00:00,24:00:00,0\n12:00:00,,1",
        "installed,failed,entry\n2026-01-13,2026-01-13 12:00,2026-01-13 06:00\n"
        "2026-01-30 12:00,,2026-01-31 12:00\n2026-01-14,2026-01-14 12:00,2026-01-13 06:00",
        "installed,failed,entry (h)\n2026-01-13,2026-01-13 12:00,6\n"
        "2026-01-30 12:00,,24\n2026-01-14,2026-01-14 12:00,0",
    ],
)
def test_ages_at_entry(read, content):
    assert {row[:2] for row in read(content, until="2026-02-01")} == {(12, 12), (36, inf)}
    assert read.entries == [0, 6, 24]


@pytest.mark.parametrize(
    ("content", "unused"),
    [
        ("pump,hours,site\na,5,x\nb,7,x", "columns 'pump', 'site' are"),
        ("hours,start\n5,1\n7,1", "column 'start' is"),
        ("hours,status,failed\n5,F,1\n7,S,1", "column 'failed' is"),
        ("hours,failed,censored,status\n5,2,1,a\n7,3,0,a", "column 'status' is"),
        ("entry,hours\n1,5\n2,7\n3,9", "column 'entry' is"),
        ("entry,hours\n2026-01-05,5\n2026-01-05,7", "column 'entry' is"),
        ("hours,\n5,a\n7,a", "column no. 2 is"),
        ("hours,what,empty\n5,F,\n7,S,", None),
    ],
)
def test_a_column_that_is_not_used_is_named(read, content, unused):
    read(content)
    said = [text.split(": the ")[1] for text in read.warnings if "not used" in text]
    assert (said, any(read.entries)) == ([f"{unused} not used"] if unused else [], False)


def test_in_a_grouped_table_a_0_is_no_survivor(read):
    assert read("hours,failed\n0-5,1\n5-9,0") == [(0, 5, 1), (5, 9, 0)]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("hours,dead chips\n0-5,3\n5-9,4", "--column failed="),
        ("hours,failed\n0-5,\n5-9,4", "line 2: took no count"),
        ("time\n5\n7", "names no unit of time"),
        ("hours,status\n5,1\n7,0", "took 1 in 'status' for a failure"),
        ("hours,flag\n5,1\n7,0\n9,1", "if 'flag' says which failed"),
        ("hours,failed\n10,151\n20,102", "give --column to="),
        ("start (h),end (h),event\n2,5,1\n3,9,0", "--column 'entry=start (h)'"),
        ("hours,failed\n5,1\n,1", "line 3: there is no age"),
        ("hours,status\n5,F\n7+,F", "line 3: the unit outlived its age, but 'status' says"),
    ],
)
def test_what_had_to_be_assumed_is_said(read, content, warning):
    read(content)
    assert warning in read.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hours\n", "no lifetimes"),
        ("a,b\n1,2", "no column of lifetimes"),
        ("unit,installed\np0,2026-01-05", "no column of lifetimes"),
        ("hours,status\nabout 5,F\n7,F", "line 2: hours is 'about 5'"),
        ("hours\n5\n-7", "line 3: the life '-7' is negative"),
        ("hours\n5\n9-7", "line 3: .* ends before it starts"),
        ("hours\n5\nlong\n7", "line 3: hours is 'long'"),
        ("hours\n5\n2026-01-05", "line 3"),
        ("hours\n1,200\n2,300", "line 2: .* --decimal"),
        ("120,1\n130,0", "may be two columns"),
        ("life (parsec)\n5", "no unit of time"),
        ("hours,status\n5,F\n7,replaced", "line 3: 'status' is 'replaced'"),
        ("hours,failed\n5,1\n7,0\n9,", "line 4: 'failed' is ''"),
        ("hours,status\n5,1\n7,2", "not clear which value"),
        ("hours,censor\n5,1\n7,0", "not clear which value"),
        ("hours,failed\n0-5,2.5", "line 2: '2.5' is no count"),
        ("hours,failed\n0-5,n/a\n5-9,4", "line 2: 'n/a' is no count"),
        ("hours,failed,count\n100,2,10", "both 'count' and 'failed' are counts"),
        ("time\n2026-01-05", "holds dates, not ages"),
        ("hours,entry\n5,0\n7,8", "line 3: the entry '8' is after the end"),
        ("hours,entry\n5,1\n7,n/a", "line 3: the entry is 'n/a'"),
        ("hours,entry\n5,-1", "line 2: the entry '-1' is negative"),
        ("hours,entry\n5,0\n7,old", "line 3: entry is 'old'"),
        ("cycles,entry (h)\n5,1", "is in h, and the lives are in cycles"),
        ("start,end,entry\n2026-01-05,2026-03-05,4", "'entry' names no unit"),
        ("start,end\n2026-01-05,", "line 2: .* --until"),
    ],
)
def test_errors_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def life(*arguments):
    return CliRunner().invoke(app, ["life", *map(str, arguments)], catch_exceptions=False).stdout


def test_the_command_reports_in_the_files_unit_and_gives_json_in_seconds(tmp_path):
    chips, plot = ROOT / "config/life/chips.csv", tmp_path / "chips.svg"
    report, document = life(chips, "--plot", plot), json.loads(life(chips, "--json"))
    assert "0–10 151 0.849 0.0151" in " ".join(report.split())
    assert "1,000 of 1,000 units failed" in plot.read_text()
    first = document["bins"][0]
    assert (first["end"], first["density"] * 3600) == (36_000, pytest.approx(0.0151))


def test_the_survivors_of_a_test_come_from_flags(tmp_path):
    (path := tmp_path / "test.csv").write_text("hours\n100\n250\n400\n700\n")
    fit = json.loads(life(path, "--units", 10, "--json"))["exponential"]
    assert fit["unbiased_rate"] == pytest.approx(3 / (5650 * 3600))
    assert (
        json.loads(life(path, "--units", 10, "--until", "50d", "--json"))["total_time"]
        == 8650 * 3600
    )
