"""Mangled input ends in a result or in a message, never in another error.

The run is seeded and short. SURVD_FUZZ=100 makes it a hundred times as long.
"""

import contextlib
import json
import os
import random

import numpy as np
import pytest
from influxdb_client import Point

from survd.cli.life_view import document
from survd.errors import InputError
from survd.files.history import ReadOptions, read_history
from survd.files.lifetimes import read_lifetimes
from survd.files.plant import load_plant
from survd.files.tables import Dialect
from survd.reliability.life import analyze_life
from survd.telemetry.parser import parse
from survd.telemetry.sparkplug.payloads import in_words
from tests.files.test_history import workbook
from tests.support import ROOT, block, plant
from tests.telemetry.edge import ADDRESS, INT16, UINT64, Edge, field, metric, payload_of
from tests.telemetry.wire import NOW, TOPIC, Wire

LENGTH = int(os.environ.get("SURVD_FUZZ", "1"))
PIECES = [
    *(piece.encode() for piece in "\n\r\t\0 ,;:.-+=|#\\\"'{}[]()<>%0119eé水−²"),
    *(b"\xff", b"\xef\xbb\xbf", b"nan", b"inf", b"1e999", b"1e39", b"9" * 30, b"null", b"true"),
    *(
        b"time",
        b"unit",
        b"x",
        b"value",
        b"running",
        b"fields",
        b"failed",
        b"0000",
        b"24:00",
        b"\n\n",
    ),
]
GATED = block(
    settings="running_when = { settle = 0, coast = 0 }",
    parameter="nominal = 0, high = 100, scale = 2, invalid = [85], max_interval = '1h'",
)


def mangled(seeds, count):
    chance = random.Random(LENGTH)
    for _ in range(count * LENGTH):
        data = bytearray(chance.choice(seeds))
        for _ in range(chance.choice([1, 1, 2, 3, 8])):
            start = chance.randrange(len(data) + 1)
            other, at = chance.choice(seeds), chance.randrange(len(data) + 1)
            new = chance.choice([b"", other[at : at + 12], *chance.sample(PIECES, 4)])
            data[start : start + chance.choice([0, 0, 1, 1, 4, 15])] = new
        yield bytes(data)


@contextlib.contextmanager
def showing(data):
    try:
        yield
    except InputError as error:
        assert "\x1b" not in str(error)  # noqa: PT017
    except Exception as error:
        error.add_note(repr(data))
        raise


@pytest.mark.parametrize("settings", [block(), GATED, block(parameter="path = '0.a', low = 0")])
def test_payloads(settings):
    seeds = [
        b'{"time": 1766200000.5, "x": 20, "running": true, "y": {"a": [1, nan]}}',
        b'[{"time": "2025-12-20T03:06:00Z", "x": "20", "running": 1}, {"x": 85, "running": "OFF"}]',
        b'[{"time": "20 Dec 2025 04:06:00", "x": 1, "a": 2}, {"time": 1766199000000, "x": 3}]',
        b'm,host=a\\ b x=20i,running=t,s="a,\\"b" 1766200000000000000\nm x=2e1',
        b'{"metrics": [{"name": "m", "tags": {}, "fields": {"x": 1}, "timestamp": 1766200001}]}',
    ]
    wire = Wire(settings, top="timezone = 'Europe/Berlin'", now=NOW)
    for number, payload in enumerate(mangled(seeds, 1500)):
        with showing(payload):
            wire.send(payload, TOPIC + "/x" * (number % 7 == 0), retained=number % 50 == 0)
            if number % 100 == 99:
                wire.second()
    json.dumps(wire.report, allow_nan=False)
    assert wire.intake.counters.accepted > 10 < wire.intake.counters.rejected.total()


def test_lists_of_tags():
    keys = "records = 'values', match = { id = 'p' }, path = 'v', time_path = 't', high = 100"
    others = "register = 'int32'", "counter = true, quality_path = 'q'", "max_interval = '1h'"
    blocks = [block(f"b{n}", ("a",), parameter=f"{keys}, {one}") for n, one in enumerate(others)]
    seeds = [
        b'{"values": [{"id": "p", "v": 2, "q": true, "t": 1766200000000}, {"id": "r", "v": 1}]}',
        b'[{"values": [{"id": "p", "v": "[0, 7]", "StatusCode": {"Symbol": "Bad"}, "q": 192}]}]',
        b'{"t": 1766200001, "values": {"id": "p", "v": [0, 9], "Status": {"Code": 0}}}',
    ]
    for wire in map(Wire, blocks):
        for number, payload in enumerate(mangled(seeds, 700)):
            with showing(payload):
                wire.send(payload)
                if number % 50 == 49:
                    wire.second()
        assert wire.intake.counters.accepted > 0 < wire.intake.counters.rejected.total()


def test_sparkplug():
    edge = Edge(wire := Wire(block(parameter=f"high = 100, {ADDRESS}")))
    template = metric("udt", members=[metric("x", -5, datatype=INT16)])
    seeds = [
        payload_of([metric("x", 1.5, alias=1), template, metric("bdSeq", 0, datatype=UINT64)], 0),
        payload_of([metric(None, 2.5, alias=1, time=NOW), metric("x", 1.0, quality=0)], 0),
        payload_of([metric("x", 3.0, historical=True, time=NOW - 5), metric("x", None)], 0),
    ]
    for number, payload in enumerate(mangled(seeds, 2000)):
        with showing(payload):
            edge.be_born(a={"x": 1.0})
            kind = ("DDATA", "DBIRTH", "DDATA", "NBIRTH", "NDEATH", "DDEATH")[number % 6]
            wire.send(payload + field(3, edge.seq), edge.topic(kind, "a"))
            in_words(payload)
            if number % 50 == 49:
                wire.second()
    json.dumps(wire.report, allow_nan=False)
    assert wire.intake.counters.accepted > 10 < wire.intake.counters.rejected["not_sparkplug"]


def test_line_protocol_reads_back_what_the_official_client_writes():
    chance = random.Random(LENGTH)
    for _ in range(300 * LENGTH):
        tag, text, name = (f"a{''.join(chance.choices(' ,=é水#ib', k=4))}z" for _ in range(3))
        text, value = f'{text}"\\\n', chance.choice([chance.uniform(-1e9, 1e9), 1e-30, 7, True])
        line = Point("m").tag("t", tag).field("s", text).field(name, value).time(12345)
        (point,) = parse(line.to_line_protocol().encode())
        assert (point["t"], point["s"], point[name], point["time"]) == (tag, text, value, 12345)


def test_history(tmp_path):
    seeds = [
        b"time,unit,x,running\n0,a,1.5,1\n60,a,2.5,on\n90,b,3,0\n",
        b"sep=;\nT\nDate;Time;x (Pa)\n30.03.2025;01:59:30;1,5\n31.03.2025;00:00:30;1.200,5 Pa\n",
        b'"Time","m.x {unit: a}","x b"\n1/13/26 2:30 PM,1,\n1/14/26 2:30 PM,2,3\n',
        b"#group,a\n,_time,_value,_field,unit\n,2026-01-01T00:00:00Z,1,x,a\n,2026-01-02,2,y,a\n",
        b"name,tags,time,x\nm,unit=a,1766200000000,1\nm,unit=a,1766200060000,2\n",
        b"time\tx\n46022.999653\t1\n46023.000347\t2\n",
        b"t [h],tag,value,unit\n1:00:00,x,1,Pa\n2:00:00,x,2,kPa\n",
    ]
    plants = (
        plant(block(parameter="high = 9, unit = 'Pa'"), top="timezone = 'Europe/Berlin'"),
        plant(GATED),
    )
    path, read = tmp_path / "history", 0
    books = mangled([workbook(data=[["time", "x"], [0, 1]])], 20)
    for number, data in enumerate([*mangled(seeds, 700), *books]):
        path.write_bytes(data)
        with showing(data):
            flags = ReadOptions(raw=number % 3 == 0, replaced=["30"] * (number % 11 == 0))
            for life in read_history(path, plants[number % 2], flags):
                assert np.isfinite(life.times).all()
                assert (np.diff(life.times) >= 0).all()
                assert not np.isinf(life.values["x"]).any()
            read += 1
    assert read > 50


def test_lifetimes(tmp_path):
    seeds = [
        b"unit,hours,status,count\na,12,F,1\nb,36,S,2\nc,20.5,F,1\n",
        b"from (h);to (h);failed;removed\n0;10;15;0\n10;20;3;1\n20;;2;0\n",
        b"hours,0-10,10-20,>20\nfailed,15,4,7\n",
        b"installed,failed\n2026-01-01,2026-02-01\n2026-01-05,\n2026-01-05,2026-01-09\n",
        b"hours,entry,status\n12,5,F\n36,,S\n20,13,F\n15-30,18,F\n",
        b"life,unit\n5+,h\n<3,d\n2-4,h\n9,h\n",
    ]
    path, read = tmp_path / "lives", 0
    for number, data in enumerate(mangled(seeds, 400)):
        path.write_bytes(data)
        with showing(data):
            lives, unit = read_lifetimes(path, Dialect(), until="2026-06-01")
            read += 1
            if number % 8 == 0:
                json.dumps(document(analyze_life(lives), unit), allow_nan=False)
    assert read > 30


def test_plant_files(tmp_path):
    seeds = [path.read_bytes() for path in sorted((ROOT / "config/devices").glob("*.toml"))]
    path, read = tmp_path / "plant.toml", 0
    for data in mangled(seeds, 300):
        path.write_bytes(data)
        with showing(data):
            Wire(plant=load_plant(path).plant).second()
            read += 1
    assert read > 30
