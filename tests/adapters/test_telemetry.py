import json

import pytest

from survd.adapters.payloads import decode_acknowledgement
from survd.adapters.telemetry import Intake
from tests.support import Bench, block

NOW = 1_766_200_000.0
TOPIC = "survd/test/telemetry/a"


def receive(*messages, blocks=(), retained=False):
    bench = Bench(*blocks, now=NOW - 1)
    intake = Intake(bench.controller)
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
    ],
)
def test_ways_to_say_20(settings, topic, payload):
    bench, intake = receive((topic, payload), blocks=[block(parameter=settings)])
    assert bench.status()["parameters"]["x"]["mean"] == 20
    assert (intake.accepted, intake.rejected) == (1, {})


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        (TOPIC, b"", "unreadable"),
        (TOPIC, b"\xff\x00\xfe", "unreadable"),
        pytest.param(TOPIC, b"[" * 100_000, "unreadable", id="deep"),
        pytest.param(TOPIC, b" " * 9_000_000, "too_large", id="large"),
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
    assert (intake.accepted, intake.rejected, len(caplog.records)) == (0, {cause: 3}, 1)


def test_a_retained_reading_is_not_taken():
    assert receive((TOPIC, {"x": 500}), retained=True)[1].rejected == {"retained": 1}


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
    assert (bench.status()["age"], intake.accepted) == (pytest.approx(age), 2)


def test_a_message_that_comes_twice_counts_once():
    _, intake = receive(*[(TOPIC, {"time": NOW, "x": 1})] * 2)
    assert (intake.accepted, intake.rejected) == (1, {"out_of_order": 1})


def test_untimed_records_of_one_batch_are_all_taken():
    assert receive((TOPIC, [{"x": 1}] * 5))[1].accepted == 5


def test_a_shared_reserves_reading_reaches_both_blocks_and_counts_once():
    blocks = [block("one", ["p", "a"]), block("two", ["q", "a"])]
    bench, intake = receive((TOPIC, [{"x": 95}] * 5), blocks=blocks)
    assert [bench.status(name)["units"]["a"] for name in ("one", "two")] == ["worn", "worn"]
    assert intake.accepted == 5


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
