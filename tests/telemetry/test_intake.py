import json
import tracemalloc

import pytest

from survd.services.mqtt.commands import decode_acknowledgement
from survd.telemetry import rate_limit
from survd.telemetry.parser import value_at
from tests.support import Bench, block
from tests.telemetry.wire import NOW, TOPIC, Wire, new_intake


def receive(*messages, blocks=(), retained=False):
    bench = Bench(*blocks, now=NOW - 1)
    intake = new_intake(bench.controller)
    for topic, payload in messages:
        raw = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        intake.receive(topic, raw, retained, NOW)
    intake.flush()
    bench.tick()
    return bench, intake


@pytest.mark.parametrize(
    ("settings", "topic", "payload"),
    [
        ("", TOPIC, {"x": 20, "other": "text"}),
        ("", TOPIC, {"x": "20"}),
        ("", TOPIC, [{"time": NOW, "x": 20.0}]),
        ("", TOPIC, b'\xef\xbb\xbf{"x": 20, "y": "\xe4"}\0'),
        ("", f"{TOPIC}/x", b"20"),
        ("", f"{TOPIC}/x", b" +20.\n"),
        ("topic = 'tele/{unit}/SENSOR', path = 'F.P'", "tele/a/SENSOR", {"F": {"P": 20}}),
        ("topic = 'line/1', path = 'adc.1'", "line/1", {"adc": [5, 20]}),
        ("topic = 'line/1'", "line/1", 20),
        ("path = 'a.b'", TOPIC, {"a.b": 20}),
        ("path = 'air.PM2.5'", TOPIC, {"air": {"PM2.5": 20}}),
        ("path = '$.probes[1].t'", TOPIC, {"probes": [{"t": 5}, {"t": 20}]}),
        ("topic = 'line/1', path = '1'", "line/1", [5, 20]),
        ("topic = 'line/1', path = '1.t'", "line/1", [{"t": 5}, {"t": 20}]),
        ("topic = 'line/1', path = 'pumps.{unit}'", "line/1", {"pumps": {"a": 20}}),
        ("scale = 0.5, offset = -5", TOPIC, {"x": 50}),
        ("", f"{TOPIC}/x", b'"20"'),
        ("", f"{TOPIC}/x", b"20\0\0"),
        ("", TOPIC, b'{"y": nan, "x": 20}'),
        ("", TOPIC, b'{"y": -inf, "z": ovf, "note": "nan, \\"x\\": 1", "x": 20}'),
        ("", TOPIC, b'{"y": , "x": 020.0,}'),
        ("", TOPIC, b"{'x': 20, 'on': True}"),
        ("", TOPIC, b'{"x": 20}\0"x": 77}'),
        ("", TOPIC, b'{"x": 20, "note": "two\nlines \\ud83d"}'),
        pytest.param("", TOPIC, b'{"x": 20, "n": 1%s}' % (b"0" * 5000), id="long integer"),
        ("", TOPIC, '{"x": 20}'.encode("utf-16")),
        ("path = 'Température'", TOPIC, '{"Température": 20}'.encode("latin-1")),
        ("", TOPIC, b"pump,host=plc x=20 1766200000000000000\n"),
        ("", TOPIC, b'# note\npump note="a, b=1 \\"c\\"\nd",x=20i,ok=true'),
        ("path = 'my pump.flow rate'", TOPIC, rb"my\ pump,at=a\,b flow\ rate=2e1"),
        ("match = { id = 7 }", TOPIC, b"m,id=6 x=5\nm,id=7 x=20u"),
        ("match = { measurement = 'm' }", TOPIC, b"m x=20"),
        ("", TOPIC, {"fields": {"x": 20}, "name": "m", "tags": {}, "timestamp": NOW}),
        ("path = 'fields.x'", TOPIC, {"fields": {"x": 20}, "name": "m", "tags": {}}),
        ("", TOPIC, {"metrics": [{"fields": {"x": 20}, "name": "m", "tags": {}}]}),
    ],
)
def test_ways_to_say_20(settings, topic, payload):
    bench, intake = receive((topic, payload), blocks=[block(parameter=settings)])
    assert bench.status()["parameters"]["x"]["mean"] == 20
    assert intake.counters.accepted == 1
    assert set(intake.counters.rejected) <= ({"no_value"} if "match" in settings else set())


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        (TOPIC, b"", "unreadable"),
        (TOPIC, b"\xff\x00\xfe", "unreadable"),
        pytest.param(TOPIC, b"[" * 100_000, "unreadable", id="deep"),
        pytest.param(TOPIC, b" " * 9_000_000, "too_large", id="large"),
        pytest.param(TOPIC, b"[%s]" % b",".join([b"{}"] * 250_001), "too_large", id="long"),
        (TOPIC, b"online", "unreadable"),
        (f"{TOPIC}/x", b"offline", "unreadable"),
        (f"{TOPIC}/x", b"2\x000", "unreadable"),
        (f"{TOPIC}/x", b"20,5", "unreadable"),
        (f"{TOPIC}/x", b"1_000", "unreadable"),
        (TOPIC, b'{"x": 20,5}', "unreadable"),
        (TOPIC, b'{"x": 1 020}', "unreadable"),
        (TOPIC, b'{"x": 20', "unreadable"),
        (TOPIC, b"m x=20,5", "unreadable"),
        (TOPIC, b"m x=true", "not_a_number"),
        (TOPIC, b'{"x": nan}', "not_a_number"),
        (f"{TOPIC}/x", b"null", "not_a_number"),
        (f"{TOPIC}/x", b"true", "not_a_number"),
        (TOPIC, {"y": 1}, "no_value"),
        (TOPIC, 20, "no_value"),
        (TOPIC, [], "no_value"),
        (TOPIC, {"x": True}, "not_a_number"),
        (TOPIC, {"x": None}, "not_a_number"),
        (TOPIC, b'{"x": NaN}', "not_a_number"),
        (TOPIC, b'{"x": 1e999}', "not_a_number"),
        (f"{TOPIC}/x", "unavailable", "not_a_number"),
        ("survd/test/telemetry/stranger", {"x": 1}, "unknown_topic"),
    ],
)
def test_junk_is_counted_by_cause_and_logged_once(topic, payload, cause, caplog):
    _, intake = receive(*[(topic, payload)] * 3)
    assert (intake.counters.accepted, intake.counters.rejected, len(caplog.records)) == (
        0,
        {cause: 3},
        1,
    )


def test_a_retained_reading_is_not_taken():
    assert receive((TOPIC, {"x": 500}), retained=True)[1].counters.rejected == {"retained": 1}


@pytest.mark.parametrize(
    ("time", "age"),
    [
        (NOW - 60, 60),
        ((NOW - 60) * 1000, 60),
        ("2025-12-20T04:05:40+01:00", 60),
        (12, 0),
        ("2000-01-01T00:00:05Z", 0),
        (NOW + 1e6, 0),
        ("soon", 0),
    ],
)
def test_a_time_is_used_only_if_it_is_plausible(time, age):
    bench, intake = receive((TOPIC, {"time": time, "x": 1}), (TOPIC, {"x": 2}))
    assert (bench.status()["age"], intake.counters.accepted) == (pytest.approx(age, abs=1e-3), 2)


def test_a_message_that_comes_twice_counts_once():
    _, intake = receive(*[(TOPIC, {"time": NOW, "x": 1})] * 2)
    assert (intake.counters.accepted, intake.counters.rejected) == (1, {"out_of_order": 1})


def test_untimed_records_of_one_batch_are_all_taken():
    assert receive((TOPIC, [{"x": 1}] * 5))[1].counters.accepted == 5


def test_a_shared_reserves_reading_reaches_both_blocks_and_counts_once():
    blocks = [block("one", ["p", "a"]), block("two", ["q", "a"])]
    bench, intake = receive((TOPIC, [{"x": 95}] * 5), blocks=blocks)
    assert [bench.status(name)["units"]["a"] for name in ("one", "two")] == ["worn", "worn"]
    assert intake.counters.accepted == 5


def test_a_sensor_of_the_position_follows_the_unit_in_service():
    blocks = [block(parameter="nominal = 0, high = 100, topic = 'line/1'")]
    bench, intake = receive(("line/1", [150] * 3), blocks=blocks)
    bench.acknowledge(bench.commands[0])
    intake.receive("line/1", b"7", False, NOW + 1)
    intake.flush()
    bench.tick()
    assert (bench.status()["active"], bench.status()["parameters"]["x"]["mean"]) == ("b", 7)


@pytest.mark.parametrize(
    "payload", [b"done", b"[]", b'{"id": "1"}', b'{"id": "1", "status": "ok"}']
)
def test_only_done_and_failed_are_acknowledgements(payload):
    assert decode_acknowledgement("pump", payload) is None


@pytest.mark.parametrize(
    ("settings", "record"),
    [
        ("", {"time": int(NOW - 60)}),
        ("", {"time": str(int(NOW - 60) * 10**6)}),
        ("", {"time": int(NOW - 60) * 10**9}),
        ("", {"time": "2025-12-20 03:05:40z"}),
        ("", {"time": "Sat, 20 Dec 2025 03:05:40 GMT"}),
        ("timezone = 'Europe/Berlin'", {"time": "2025-12-20T04:05:40"}),
        ("timezone = '-03:30'", {"time": "2025-12-19T23:35:40"}),
        ("time_path = 'params.ts'", {"params": {"ts": NOW - 60}, "time": "noon"}),
    ],
)
def test_ways_to_say_a_minute_ago(settings, record, caplog):
    bench, _ = receive((TOPIC, record | {"x": 1}), blocks=[block(parameter=settings)])
    assert (bench.controller.monitor.tracker.newest[0], caplog.records) == (NOW - 60, [])


def test_a_bare_time_is_not_guessed_at(caplog):
    bench, _ = receive((TOPIC, {"time": "2025-12-20T02:00:00", "x": 1}), (TOPIC, {"x": 2}))
    assert bench.status()["age"] < 1e-3
    assert "set timezone" in caplog.text


def test_times_are_judged_against_unix_time_when_the_daemons_clock_is_not():
    wire = Wire(now=5000.0)
    for ago in (60, 0):
        wire.intake.receive(TOPIC, b'{"time": %f, "x": 1}' % (NOW - ago), False, 5000, NOW - 5000)
    wire.second()
    assert wire.status()["age"] == pytest.approx(61)


def test_a_missing_key_costs_only_its_own_parameter():
    wire = Wire(block() + "parameters.y = { high = 9 }\n")
    wire.second({"x": 20, "y": 1}, {"x": 22}, {"x": 21, "y": None})
    assert (wire.parameter()["mean"], wire.parameter("y")["mean"]) == (21, 1)
    assert (wire.intake.counters.accepted, wire.intake.counters.rejected) == (
        4,
        {"not_a_number": 1},
    )


def test_a_probes_error_codes_never_cause_a_switch():
    probe = "nominal = 40, high = 80, scale = 0.001, invalid = [85000], valid_range = [-55, 125]"
    wire = Wire(block(parameter=probe, settings="policy = 'sample'"))
    for sent in [40_000] * 5 + [85_000] * 10 + [-127_000, 127_000] * 5:
        wire.second({"x": sent})
    assert (wire.commands, wire.parameter()["mean"]) == ([], 40)
    assert wire.intake.counters.rejected == {"invalid": 10, "out_of_range": 10}


def test_two_series_on_one_topic_are_not_mixed():
    wire = Wire()
    for _ in range(5):
        time = int(wire.now) * 10**9
        wire.second(b"m,probe=in x=20 %d" % time, b"m,probe=out x=150 %d" % time)
    assert (wire.parameter()["mean"], wire.intake.counters.rejected) == (20, {"mixed_series": 9})


def test_a_series_may_be_renamed():
    wire = Wire()
    for host in (b"old", b"old", b"new", b"new"):
        wire.second(b"m,host=%s x=20" % host)
    assert wire.intake.counters.accepted == 4


ON_CHANGE = block(parameter="nominal = 0, high = 100, min_interval = '5s', max_interval = '10min'")


def on_change(*readings):
    wire = Wire(ON_CHANGE)
    for reading in readings:
        wire.second({"x": reading})
        wire.now += 100
    return wire


def test_a_device_that_reports_on_change_is_stale_only_after_its_interval():
    wire = on_change(20)
    wire.now += 490
    wire.second()
    assert wire.parameter()["fresh"]
    wire.now += 100
    wire.second()
    assert not wire.parameter()["fresh"]


@pytest.mark.parametrize("before", [[], [20], [20, 21, 20, 19, 20, 21, 20, 21, 19, 20]])
def test_its_one_reading_beyond_the_limit_is_a_failure_once_it_has_stood(before):
    wire = on_change(*before)
    wire.second({"x": 150})
    wire.wait(3)
    assert wire.commands == []
    wire.wait(17)
    assert [command.reason for command in wire.commands] == ["failure"]
    assert wire.intake.counters.accepted == len(before) + 1


def test_its_wild_reading_is_not_if_it_is_taken_back_in_time():
    wire = on_change(20, 21, 20, 19, 20, 21)
    wire.second({"x": 150})
    wire.wait(7)
    wire.second({"x": 20})
    wire.wait(30)
    assert wire.commands == []


def test_readings_beyond_a_limit_are_urgent_until_they_are_old_news():
    wire, urgent = Wire(), []
    for reading in [50] + [150] * 9 + [50, 100]:
        wire.send({"x": reading})
        urgent.append(wire.intake.urgent)
        wire.intake.flush()
    assert urgent == [False] + [True] * 8 + [False, False, True]
    wire.send({"x": 150}, "survd/test/telemetry/b")
    assert not wire.intake.urgent


def test_a_flood_is_shed_and_a_quiet_topic_loses_nothing(monkeypatch):
    monkeypatch.setattr(rate_limit, "BYTES_PER_SECOND", 100_000)
    wire, flood = Wire(), b'{"x": 1}'.ljust(10_000)
    for _ in range(20):
        for _ in range(100):
            wire.send(flood, "survd/test/telemetry/b")
        wire.second({"x": 20})
    taken = wire.controller.monitor.tracker.count
    assert taken[0] == 20
    assert wire.intake.counters.rejected["shed"] > 1500


def test_unknown_topics_allocate_nothing():
    intake = Wire().intake
    intake.receive("first", b"1", False, NOW)
    tracemalloc.start()
    for number in range(5000):
        intake.receive(f"survd/test/telemetry/{number}", b'{"x": 1}', False, NOW)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert (intake.counters.rejected, held < 5000) == ({"unknown_topic": 5001}, True)


@pytest.mark.parametrize(
    ("payload", "path", "value"),
    [
        (b"ON\n", None, "ON"),
        (b"true", None, True),
        (b'\xef\xbb\xbf{"a": {"POWER": "ON"}, "t": nan}\0', "a.POWER", "ON"),
        (b"relay on=t", "on", True),
        (b"ON", "POWER", None),
    ],
)
def test_value_at(payload, path, value):
    assert value_at(payload, path) == value
