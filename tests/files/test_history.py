import gzip
import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from survd.errors import InputError
from survd.files.history import ReadOptions, read_history
from survd.files.tables import Dialect
from tests.support import block, plant

CLEAN = "time,unit,x\n0,a,1.5\n60,a,2.5\n"
TWO_BLOCKS = plant(block("one", ["a", "s"]), block("two", ["b", "s"]))
IN_PASCALS = plant(block(parameter="high = 5000, unit = 'Pa'"))
NEW_YEAR = 1_767_225_600  # 2026-01-01T00:00:00Z


@pytest.fixture
def read(tmp_path):
    def read(content, of=None, **flags):
        path = tmp_path / "history.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        dialect = {name: flags.pop(name) for name in vars(Dialect()) if name in flags}
        options = ReadOptions(Dialect(**dialect, warn=read.warnings.append), **flags)
        return read_history(path, of or plant(), options)

    read.warnings = []
    return read


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def summary(lives):
    return {life.unit: (life.times.tolist(), life.values["x"].tolist()) for life in lives}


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
        CLEAN.replace("\n", "\r").encode("utf-16-be"),
        CLEAN.replace(",", "|"),
        CLEAN + "60,a,2.5\n\x1a",
        CLEAN + "\ufeff" + CLEAN,
        "sep=;\ntime;unit;x\n0;a;1,5\n60;a;2,5\n;;\n",
        'time,unit,x\n0,a,"1,5"\n60, "a", "2,50"\n',
        'Pump 3, "north\nUnit,a\nTime zone,UTC\n\n' + CLEAN + "Total,,4\nExported today\n",
        "# a logger\n# time,unit,x\n0,a,1.5\n# restarted\n60,a,2.5",
        ",,Sensors\ntime,unit,x\ns,,bar\n0,a,1.5\n60,a,2.5",
        "time   unit  x\n----   ----  -\n0      a     1.5\n60     a     2.5",
        "time,x\n0,1.5\n60,2.5",
        "time,x,A,b\n0,1.5,7,7\n60,2.5,7,7",
        "Time in minutes,x\n0,1.5\n1,2.5",
        "time,x\n0 days 23:59:30,1.5\n1 days 00:00:30,2.5",
        ",x\n2026-01-01 10.30,1.5\n2026-01-01 10.31,2.5",
        "time,x,Quality\n0,1.5,Good\n30,0,Bad\n60,2.5,Good",
        "time,value\n0,1.5\n60,2.5",
        "Time [min];X (bar)\n0;1,5\n1;2,5",
        "time_ms,x\n0,1.5\n60000,2.5",
        "time,x\n0 min,1.5\n1 min,2.5",
        "elapsed,x\n25:59:30,1.5\n26:00:30,2.5",
        "Date;Time;x\n31.12.2025;23:59:30;1,5\n01.01.2026;00:00:30;2,5",
        "Fecha,Time,x\n2025-12-31,23:59:30Z,1.5\n2026-01-01,01:00:30+01:00,2.5",
        "time,installed,x\n23:59:30,2020-01-01,1.5\n24:00:30,2020-01-01,2.5",
        "Date,Time,x\n2025-12-31,23.59.30,1.5\n2026-01-01,00.00.30,2.5",
        "time,x\n20251231235930,1.5\n20260101000030,2.5",
        "time,x\n46022.999653,1.5\n46023.000347,2.5",
        "time,x\n1970-01-01 00:00:05,9\n2026-01-01 00:00:00,1.5\n2026-01-01 00:01:00,2.5",
        "time;unit;x;Größe\n0;a;1,5;ü\n60;a;2,5;é".encode("cp1252"),
        "time;unit;x;备注\n0;a;1,5;正常\n60;a;2,5;".encode("gbk"),
        pytest.param(
            workbook(
                Notes=[["Exported by", "someone"]],
                Data=[
                    ["Pump 3"],
                    [],
                    [None, "Time", "Unit", "X"],
                    [None, datetime(2026, 1, 1), "a", 1.5],
                    [None, datetime(2026, 1, 1, 0, 1), "a", "2.5"],
                ],
            ),
            id="workbook",
        ),
        pytest.param(
            workbook(
                Data=[["time", "x"], [timedelta(hours=30), 1.5], [timedelta(minutes=1801), 2.5]]
            ),
            id="durations",
        ),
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
        ("", "is empty"),
        ("when,x\n0,1", "line 1: there is no column 'time'"),
        ("time,unit,x\n", "no readings"),
        ("time,unit,y\n0,a,1\n", "no column 'x'"),
        ("time,unit,x,x\n0,a,1,2\n", "2 columns named 'x'"),
        (CLEAN + "90,a,1,5\n", "line 4: has 4 cells"),
        ("\n\n" + CLEAN + "90,a\n", "line 6: has 2 cells"),
        (CLEAN + "90,a,1e999\n", "line 4: x is '1e999'"),
        (CLEAN + "90,,1\n", "line 4: the unit is empty"),
        (CLEAN + "01/02/2026,a,1\n", "line 4: time is '01/02/2026'; .* use one form"),
        (CLEAN + "90,a,about 3\n", "line 4: x is 'about 3'"),
        (CLEAN + "90,a,3 kPa\n", "line 4: x is '3 kPa'"),
        (CLEAN + "90,a,10²\n", "line 4: x is '10²'"),
        (CLEAN + "90,a,1_0\n", "line 4: x is '1_0'"),
        (CLEAN + '90,a,"3,5"\n', "line 4: x is '3,5'; the decimal mark"),
        (CLEAN + ",a,3\n", "line 4: the time is empty"),
        (CLEAN + '90,a,"3\n120,a,4\n', "line 4: .* quotes do not pair up"),
        (CLEAN + "90,a,3\0\x004\n", "line 4: has NUL bytes"),
        ("time,unit,x,\n0,a,1,5\n", "line 2: .* put decimal commas in quotes"),
        ("time\tunit\tx\n0\ta\t1,234\n", "line 2: '1,234' is 1234 .* --decimal"),
        ("time;unit;x\n0;a;950\n9;a;1.020\n", "line 3: '1.020' is 1.02 .* --decimal"),
        ("time,unit,x\n01/02/2026,a,1\n01/03/2026,a,1", "line 2: .* 1 February 2026 or 2 January"),
        ("time,unit,x\n01/12/25,a,1\n01/01/26,a,1", "1 December 2025 or 12 January 2025"),
        ('[{"time": 0, "x": 1}]', "is JSON"),
        ("time,unit,x\n13/02/2026,a,1\n02/14/2026,a,1", "line 3: .* day first, .* month first"),
        ("time,unit,x\n2026-01-01T00:00Z,a,1\n2026-01-01T01:00,a,1", "line 3: .* has none"),
        ("time,unit,x\n2026-01-31,a,1\n2026-02-30,a,1", "line 3: '2026-02-30' is not a time"),
        ("time,unit,x\n46023,a,1\n46024.5,a,1", "give --time-unit s or excel"),
        ("time,unit,x\n23:59:00,a,1\n00:01:00,a,1", "line 3: .* another day"),
        ("time,unit,x\n12:30,a,1\n", "line 2: .* not hours:minutes:seconds"),
        ("time;unit;x\n0;a;1,5\n1.000;a;2,5\n", "line 3: '1.000' is 1 .* --decimal"),
        ("time,unit,x\n1.7672E+12,a,1\n1.7672E+12,a,2", "line 2: .* have been rounded"),
        ("time,x\n0,1\n", "several blocks have 'x'"),
        ("time,unit,inlet_x,x max\n0,a,1,2\n", "no column 'x'"),
        ("time,unit,_field,_value\n0,a,y,1\n", "'_field' names no parameter"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls workbook"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
        (bytes(range(1, 200)) * 9, "is not text"),
        (CLEAN + "1766200000000,a,1\n", "line 4: .* use one form"),
        (CLEAN + "90,s,1\n", "line 4: unit 's' is listed in several blocks"),
        ((CLEAN + "90,水泵甲,1\n").encode("gbk"), "line 4: this is not UTF-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged or incomplete"),
    ],
)
def test_errors_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, TWO_BLOCKS)


@pytest.mark.parametrize(
    ("cells", "flags", "numbers"),
    [
        ("1,234.5|−3|(2.5)|7-|1e3|１２", {}, [1234.5, -3, -2.5, -7, 1000, 12]),  # noqa: RUF001
        ("1.234,5|1\xa0234,5|1.234|,5", {}, [1234.5, 1234.5, 1234, 0.5]),
        ("1'234.5|12", {}, [1234.5, 12]),
        ("1,071|1,069", {}, [1.071, 1.069]),
        ("1.071|1.069", {}, [1.071, 1.069]),
        ("950|1.020", {"decimal": ","}, [950, 1020]),
        ("950 Pa|1.25 kPa", {}, [950, 1250]),
        ("1|#N/A|Bad Input|NULL|-|2", {}, [1, np.nan, np.nan, np.nan, np.nan, 2]),
    ],
)
def test_numbers(read, cells, flags, numbers):
    rows = "".join(f"{time};a;{cell}\n" for time, cell in enumerate(cells.split("|")))
    (life,) = read("time;unit;x\n" + rows, IN_PASCALS, **flags)
    np.testing.assert_array_equal(life.values["x"], numbers)


def test_a_unit_in_the_header_is_converted_or_refused(read):
    assert read("time,x (kPa)\n0,1.5", IN_PASCALS)[0].values["x"] == [1500]
    assert read("TIME,X (KPA)\n0,1.5", IN_PASCALS)[0].values["x"] == [1500]
    assert read("time,x_kPa\n0,1.5", IN_PASCALS)[0].values["x"] == [1500]
    with pytest.raises(InputError, match="is in 'psi', but the plant has x in 'Pa'"):
        read("time,x [psi]\n0,1.5", IN_PASCALS)
    assert read("time,x [psi]\n0,1.5", IN_PASCALS, columns={"x": "x [psi]"})[0].values["x"] == [1.5]


@pytest.mark.parametrize(
    ("first", "second", "flags"),
    [
        ("01/01/2026 00:00", "13/01/2026 14:30", {}),
        ("1/1/2026 12:00:00 AM", "1/13/2026 2:30:00 PM", {}),
        ("01.01.26 00:00", "13.01.26 14:30:00,000", {}),
        ("1/1/26", "1/13/26 14:30", {}),
        ("2026-01-01_00-00-00", "13/Jan/2026:14:30:00", {}),
        ("2026-01-01T00Z", "2026-01-13T09:30-05:00", {}),
        ("2026/01/01", "2026.1.13 14:30", {}),
        ("01-Jan-26 00:00:00", "13-JAN-26 14:30:00", {}),
        ("January 1st, 2026", "Jan 13, 2026 at 2:30 p.m.", {}),
        ("1. Januar 2026", "13 janv. 2026 14:30", {}),
        ("2026年1月1日", "2026年1月13日 14:30", {}),
        ("Thu Jan  1 00:00:00 UTC 2026", "Tue Jan 13 2026 15:30:00 GMT+0100 (CET)", {}),
        ("2026-01-01 00:00:00 +0000 UTC", "2026-01-13 09:30:00 EST", {}),
        ("20260101T000000Z", "2026-01-13T20:00:00.000000000+0530", {}),
        ("2026-01-01 01:00", "2026-01-13 15:30", {"timezone": "Europe/Berlin"}),
        ("26/01/01", "26/01/13 14:30", {"date_order": "ymd"}),
        ("46023", "46035.604166667", {"time_unit": "excel"}),
    ],
)
def test_dates(read, first, second, flags):
    (life,) = read(f"time;x\n{first};1\n{second};2\n", **flags)
    assert (life.times - NEW_YEAR).tolist() == [0, 12 * 86400 + 14.5 * 3600]


@pytest.mark.parametrize(("order", "days"), [("dmy", 28), ("mdy", 1)])
def test_the_user_settles_day_and_month(read, order, days):
    assert read("time,x\n01/02/2026,1\n01/03/2026,2", date_order=order)[0].duration == days * 86400


def test_a_long_table_that_lacks_a_parameter_is_not_said_to_lack_a_column(read):
    with pytest.raises(InputError, match="has no rows of 'y'"):
        read("time,parameter,value\n0,x,1", plant(block(settings="parameters.y.high = 5")))


def test_a_word_that_seldom_changes_is_no_sign_of_mixed_sensors(read):
    rows = "".join(f"{n},a,{'high' if 5 < n < 9 else 'ok'},{n}\n" for n in range(20))
    read(f"time,unit,alarm,x\n{rows}")
    assert read.warnings == []


def test_a_month_of_days_shows_that_the_year_comes_first(read):
    rows = "".join(f"26-01-{day:02},1\n" for day in range(1, 29))
    assert read(f"time,x\n{rows}")[0].duration == 27 * 86400


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("time,host,x\n0,h1,1\n30,h2,9\n60,h1,2\n90,h2,8", "different 'host'"),
        (
            "_time,_value,_field,_measurement,unit\n0,1,x,in,a\n60,2,x,in,a\n1,9,x,out,a\n61,8,x,out,a",
            "different '_measurement'",
        ),
        ("Date,Time,x\n2026-01-01,0800,1\n2026-01-02,0900,2", "left out 'Date'"),
        ("Date,Time,x\n46023,0.5,1\n46024,0.75,2", "left out 'Date'"),
        ("Stamp,Time,x\n2026-01-01 08:00,5,1\n2026-01-01 09:00,6,2", "left out 'Stamp'"),
    ],
)
def test_a_column_that_would_change_the_lives_is_not_left_out_in_silence(read, content, warning):
    read(content)
    assert warning in read.warnings[0]


@pytest.mark.parametrize("direction", [1, -1])
def test_local_times_run_on_through_the_end_of_summer_time(read, direction):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = [f"2025-10-26 {clock},{number}" for number, clock in enumerate(clocks)][::direction]
    (life,) = read("\n".join(["time,x", *rows]), plant(top="timezone = 'Europe/Berlin'"))
    assert (np.diff(life.times).tolist(), life.values["x"].tolist()) == ([1800] * 5, [*range(6)])


@pytest.mark.parametrize(
    "content",
    [
        '"Time","pump.x {unit: a}","pump.x {unit: p7}"\n0,1,\n60,2,3\n120,,4',
        'Time,"x{unit=""a"", host=""h""}","x{unit=""p7"", host=""h""}"\n0,1,\n60,2,3\n120,,4',
        "Time,m.mean_x {host: a},m.mean_x {host: p7}\n0,1,null\n60,2,3\n120,undefined,4",
        "Time,x a,x p7\n0,1,\n60,2,3\n120,,4",
        '"Series";"Time";"Value"\n"a.x";0;1\n"a.x";60;2\n"p7.x";60;3\n"p7.x";120;4',
        "name,tags,time,x\nm,unit=a,0,1\nm,unit=a,60,2\nname,tags,time,x\n"
        'm,"at=b\\,c,unit=p7",60,3\nm,unit=p7,120,4',
        "name,time,unit,x\nm,0,a,1\nm,60,a,2\nm,60,p7,3\nm,120,p7,4",
        "#group,false,false,false,false,true,true\n#datatype,string,long,long,double,string,string\n"
        "#default,_result,,,,,\n,result,table,_time,_value,_field,unit\n,,0,0,1,x,a\n,,0,60,2,x,a\n"
        ",,1,0,text,note,a\n\n#datatype,string,long,long,double,string,string,string\n"
        ",result,table,_time,_value,_field,host,unit\n,,2,60,3,x,h,p7\n,,2,120,4,x,h,p7\n",
        "time,block,unit,parameter,mean,sigma\n0,pump,a,x,1,9\n60,pump,a,x,2,9\n"
        "60,pump,p7,x,3,9\n120,pump,p7,x,4,9",
        "time,unit,x\n0,a,1\n60,a,2\n\ntime,unit,block,x\n60,p7,pump,3\n120,p7,pump,4",
        "time,device,x\n0,a,1\n60,a,2\n60,p7,3\n120,p7,4",
    ],
)
def test_exports_of_grafana_and_influxdb(read, content):
    assert summary(read(content)) == {"a": ([0, 60], [1, 2]), "p7": ([60, 120], [3, 4])}


def test_columns_named_like_the_plants_units_are_units_and_others_are_mentioned(read):
    lives = read("Time,pump-a,pump-7,spare\n0,1,2,3", plant(block(units=["pump-a"])))
    assert summary(lives) == {"pump-a": ([0], [1]), "pump-7": ([0], [2])}
    assert "left out 'spare'" in read.warnings[0]


def test_a_historians_unit_column_may_hold_units_of_measure(read):
    lives = read("time,tag,value,unit\n0,x,1,Pa\n0,T1,20,°C\n60,x,2,kPa", IN_PASCALS)
    assert summary(lives) == {"a": ([0, 60], [1, 2000])}


def test_flags_map_columns_and_choose_rows(read):
    content = "When,Rig,Site,Tag,Reading\n0,p,n,PT-1,1\n0,p,s,PT-1,7\n0,p,n,TT-1,8\n"
    content += "9,p,n,PT-1,2\n20,p,n,PT-1,3"
    columns = {"time": "when", "unit": "Rig", "x": "PT-1"}
    lives = read(content, columns=columns, where=[("site", "n")], until="20")
    assert summary(lives) == {"p": ([0, 9], [1, 2])}


def test_several_units_are_not_taken_for_one(read):
    with pytest.raises(InputError, match="'rig' has 2 values; give --column unit="):
        read("time,rig,x\n0,p,1\n9,p,2\n0,q,3\n9,q,4")
    read("time,rig,x\n0,p,1\n9,p,2\n20,q,3\n29,q,4")
    assert "if 'rig' names the units" in read.warnings[0]


@pytest.mark.parametrize(
    ("name", "page", "listed"),
    [("Süd", "cp1252", 0), ("Фильтр", "cp1251", 0), ("Łódź", "cp1250", 1), ("水泵", "gbk", 1)],
)
def test_code_pages(read, name, page, listed):
    content = CLEAN.replace(",a,", f",{name},").encode(page)
    assert read(content, plant(block(units=[name] if listed else ["a"])))[0].unit == name
    assert len(read.warnings) == (not listed)
    assert read(content, encoding=page)[0].unit == name


def test_sheets_are_chosen_by_the_user_and_may_name_the_units(read):
    book = workbook(p=[["time", "x"], [0, 1.234], [9, 950]], q=[["time", "x"], [0, 2], [5, 3]])
    with pytest.raises(InputError, match="on the sheets 'p', 'q'; choose with --sheet"):
        read(book)
    lives = read(book, sheets=["p", "Q"])
    assert summary(lives) == {"p": ([0, 9], [1.234, 950]), "q": ([0, 5], [2, 3])}


def test_one_position_is_split_at_its_replacements(read):
    content = "time,x\n" + "".join(
        f"2026-01-{1 + n // 24:02} {n % 24}:00,{n % 48 * 3}\n" for n in range(96)
    )
    assert [(life.unit, life.start - NEW_YEAR) for life in read(content)] == [
        ("a #1", 0),
        ("a #2", 2 * 86400),
    ]
    assert read.warnings == []
    first, second = read(content, replaced=["pump=2026-01-03", "2027-01-01"])
    assert (first.unit, second.unit, second.start) == ("a #1", "a #2", NEW_YEAR + 2 * 86400)
    assert first.values["x"].tolist() == second.values["x"].tolist()


def test_a_unit_with_no_readings_is_named(read):
    assert list(summary(read(CLEAN + "0,b,\n60,b,\n"))) == ["a"]
    assert read.warnings == ["left out for having no readings: 'b'"]


def test_parameters_with_no_limit_are_read_if_they_are_there(read):
    inputs = plant(block(parameter="") + "parameters.y = {}\nparameters.z = {}\n")
    assert list(read("time,z,x\n0,1,2", inputs)[0].values) == ["x", "z"]


def test_raw_values_are_scaled_only_when_the_user_says_so(read):
    probe = plant(block(parameter="nominal = 20, high = 80, scale = 0.1, invalid = [850]"))
    content = "time,x\n0,200\n1,850\n2,300"
    with pytest.raises(InputError, match="give --raw"):
        read(content, probe)
    assert summary(read(content, probe, raw=True)) == {"a": ([0, 2], [20, 30])}
    assert summary(read("time,x\n0,20\n1,85\n2,30", probe)) == {"a": ([0, 2], [20, 30])}


def test_a_stop_is_neither_failure_nor_ageing(read):
    condition = "running_when = { path = 'motor.state', settle = '10s', coast = '5s' }"
    pressure = [50] * 55 + [30, 10] + [0] * 103 + [10, 30] + [50] * 63
    state = {0: "ON", 60: "OFF", 160: "ON"}
    rows = "".join(f"{time},{x},{state.get(time, '')}\n" for time, x in enumerate(pressure))
    (life,) = read("time,x,State\n" + rows, plant(block(settings=condition, parameter="low = 20")))
    assert (np.nanmin(life.values["x"]), life.duration) == (50, 224 - 100)


@pytest.mark.parametrize(
    ("signal", "yes", "duration"),
    [("demand", "0", 100), ("fault", "1", 100), ("inhibit", "1", 120)],
)
def test_other_signals_blank_a_history_as_they_do_live(read, signal, yes, duration):
    no = str(1 - int(yes))
    rows = [(50, no)] * 50 + [(0, yes)] * 20 + [(0, no)] * 9 + [(50, no)] * 42
    text = f"time,x,{signal}\n" + "".join(f"{t},{x},{said}\n" for t, (x, said) in enumerate(rows))
    settings = f"{signal}_when = {{}}\nstart_time = '10s'\nrotate_every = '20s'"
    (life,) = read(text, plant(block(settings=settings, parameter="low = 20")))
    assert (life.values["x"].tolist(), life.duration) == ([50] * (50 + 41), duration)


def test_what_unpacks_to_too_much_is_refused(read, monkeypatch):
    with pytest.raises(InputError, match="over 10,000,000 rows"):
        read(gzip.compress(b"\n" * 2**20) * 20)
    with pytest.raises(InputError, match="line 1: is over 1 MiB long"):
        read(gzip.compress(b"1" * 2**21))
    monkeypatch.setattr("survd.files.reading.Content.__init__.__defaults__", (2**20,))
    with pytest.raises(InputError, match="holds over 1 MiB"):
        read(gzip.compress(b"1" * 2**21))
    monkeypatch.setattr("survd.files.tables.workbook.LARGEST_FILE", 2**20)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", " " * 2**21)
    with pytest.raises(InputError, match="holds over 1 MiB"):
        read(file.getvalue())
