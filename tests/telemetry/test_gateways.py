"""Bad data, another tag, copies and old readings cause no switch, and hide no failure."""

import logging

import pytest

from survd.errors import InputError
from survd.plant.source_checks import find_source_warnings
from survd.telemetry.live_check import LiveCheck
from tests.support import block, plant
from tests.telemetry.wire import NOW, TOPIC, Wire

LOW, HOT = "nominal = 4, low = 2", "nominal = 45, high = 80"
TAG = "records = 'values', match = { id = 'p' }, path = 'v'"


def at_work(parameter, healthy, settings=""):
    wire = Wire(block(settings=settings, parameter=parameter))
    for _ in range(40):
        wire.second(healthy(wire.now) if callable(healthy) else healthy)
    return wire


def repeat(wire, seconds, payload):
    for _ in range(seconds):
        wire.second(payload(wire.now) if callable(payload) else payload)
    return [command.reason for command in wire.commands]


def kepware(value, **marks):
    return {"values": [{"id": "p", "v": value, **marks}]}


def ua(value, **marks):
    return {"Value": {"Value": value, **marks}}


@pytest.mark.parametrize(
    ("keys", "form", "marks"),
    [
        (TAG, kepware, {"q": False}),
        (TAG, kepware, {"quality": "BAD"}),
        (TAG, kepware, {"Quality": "Uncertain"}),
        (f"{TAG}, quality_path = 'q'", kepware, {"q": 24}),
        (f"{TAG}, quality_path = 'ok', good_quality = ['yes']", kepware, {"ok": "no"}),
        ("path = 'values.0.v'", kepware, {"q": False}),
        ("path = 'Value.Value'", ua, {"StatusCode": {"Symbol": "BadSensorFailure"}}),
        ("path = 'Value.Value'", ua, {"StatusCode": 0x808C0000}),
        ("path = 'Value.Value'", ua, {"Status": {"Code": 0x40000000}}),
    ],
)
def test_a_value_that_is_marked_bad_is_no_sample(keys, form, marks):
    wire = at_work(f"{LOW}, {keys}", form(4))
    assert repeat(wire, 90, form(0, **marks)) == []
    assert (wire.intake.counters.rejected, wire.count("stale")) == ({"bad_quality": 90}, 1)


@pytest.mark.parametrize(
    ("keys", "marks"),
    [
        ("", {"q": 0}),
        ("", {"status": False}),
        ("", {"StatusCode": 0}),
        ("", {"quality": "badger"}),
        (", quality_path = 'q'", {"q": 192}),
    ],
)
def test_a_mark_that_is_good_or_may_be_something_else_hides_no_failure(keys, marks):
    wire = at_work(f"{LOW}, {TAG}{keys}", kepware(4))
    assert repeat(wire, 4, kepware(0, **marks)) == ["failure"]


def test_a_running_signal_of_bad_quality_is_unheard():
    def message(x, **running):
        return {"x": x, "running": running}

    signal = "running_when = { path = 'running.v', settle = 0, coast = 0 }"
    wire = at_work(LOW, message(4, v=True, q=True), signal)
    assert repeat(wire, 5, message(0, v=False, q=False)) == ["failure"]


@pytest.mark.parametrize("keys", [TAG, "path = 'values.0.v'"])
def test_a_list_that_closes_up_gives_no_other_tags_value(keys):
    both = [{"id": "p", "v": 45}, {"id": "rpm", "v": 1450}]
    wire = at_work(f"{HOT}, {keys}", {"values": both})
    assert (repeat(wire, 10, {"values": both[1:]}), wire.parameter()["mean"]) == ([], 45)


def test_check_warns_of_a_position_and_refuses_a_filter():
    (warning,) = find_source_warnings(plant(block(parameter=f"{HOT}, path = 'values.0.v'")))
    assert 'records = "values"' in str(warning)
    with pytest.raises(
        InputError, match=r'records = "values", match = { id = "temp" } and path = "v"'
    ):
        plant(block(parameter=f"""{HOT}, path = "$.values[?(@.id=='temp')].v" """))


def test_every_record_of_a_list_is_read():
    wire = Wire(block(parameter=f"{HOT}, records = 'Pump A', path = 'values.x', time_path = 'ts'"))
    wire.second({"Pump A": [{"ts": 1000 * (NOW - n), "values": {"x": 45}} for n in range(10)]})
    assert (wire.intake.counters.accepted, wire.parameter()["mean"]) == (10, 45)


def test_an_array_of_arrays():
    assert at_work(f"{HOT}, path = '0.0'", [[45, 7], [1450, 9]]).parameter()["mean"] == 45


def test_copies_of_one_report_are_one_sample():
    wire = at_work(f"{HOT}, max_interval = '1h'", {"x": 45})
    for _ in range(5):
        wire.now += 0.01
        wire.send({"x": 99})
    assert (repeat(wire, 30, {"x": 45}), wire.intake.counters.rejected["copy"]) == ([], 4)


def test_a_clock_that_leaps_now_and_then_delays_no_switch(caplog):
    def stamped(x):
        return lambda now: {"x": x, "time": now + 90 * (now % 8 == 0)}

    wire = at_work(HOT, stamped(45))
    assert repeat(wire, 4, stamped(99)) == ["failure"]
    assert "check the device's clock" in caplog.text


def replay(wire, values, key="time"):
    """An outage as long as the backlog, which then comes at 20 messages a second."""
    start = wire.now
    wire.wait(len(values))
    for first in range(0, len(values), 20):
        wire.second(*({"x": x, key: start + first + n} for n, x in enumerate(values[first:][:20])))


def test_an_excursion_in_a_backlog_that_has_ended_switches_nothing():
    wire = at_work(HOT, lambda now: {"x": 45, "time": now})
    replay(wire, [45] * 100 + [99] * 60 + [45] * 440)
    assert repeat(wire, 30, lambda now: {"x": 45, "time": now}) == []
    assert wire.intake.counters.accepted == 670


def test_a_failure_that_outlasts_the_backlog_is_switched():
    wire = at_work(HOT, lambda now: {"x": 45, "time": now})
    replay(wire, [45] * 100 + [99] * 500)
    assert repeat(wire, 4, lambda now: {"x": 99, "time": now}) == ["failure"]


def test_a_backlog_shapes_the_trend():
    wire = at_work(HOT, lambda now: {"x": 45 + (now - NOW) / 100, "time": now})
    replay(wire, [45 + age / 100 for age in range(40, 1400)])
    repeat(wire, 10, lambda now: {"x": 45 + (now - NOW) / 100, "time": now})
    assert wire.status()["ta"] == pytest.approx(3500, rel=0.03)


def test_a_clock_that_is_steadily_behind_is_no_backlog():
    wire = at_work(HOT, lambda now: {"x": 45, "time": now - 3600})
    assert repeat(wire, 4, lambda now: {"x": 99, "time": now - 3600}) == ["failure"]


@pytest.mark.parametrize("key", ["timestamp", "ts"])
def test_a_time_that_is_ignored_is_told_of(key, caplog):
    at_work(HOT, lambda now: {"x": 45, key: 1000 * now})
    assert f"set time_path to {key!r}" in caplog.text
    check = LiveCheck(plant(block(parameter=HOT)), logging.getLogger(__name__))
    check.receive(TOPIC, f'{{"x": 45, "{key}": {NOW}}}'.encode(), False, NOW)
    assert check.findings(NOW)["parameters"][0]["ignored_time"] == key


def test_a_live_check_offers_the_tags_of_a_list():
    check = LiveCheck(plant(block(parameter=HOT)), logging.getLogger(__name__))
    check.receive(TOPIC, b'{"values": [{"id": "p", "v": 45}]}', False, NOW)
    assert check.findings(NOW)["parameters"][0]["tags"] == [
        {"records": "values", "match": {"id": "p"}}
    ]


@pytest.mark.parametrize(
    ("keys", "sent", "meant"),
    [
        ("register = 'int16', scale = 0.1", 65534, -0.2),
        ("register = 'uint16'", -2, 65534),
        ("register = 'int32'", [65535, 65534], -2),
        ("register = 'uint32'", [1, 2], 65538),
        ("register = 'uint32', word_order = 'low_first'", [1, 2], 131073),
        ("register = 'float32'", "[49224, 0]", -3.125),  # 0xC0480000
    ],
)
def test_registers(keys, sent, meant):
    assert at_work(f"high = 1e6, {keys}", {"x": sent}).parameter()["mean"] == pytest.approx(meant)


def test_a_counter_that_resets_is_summed():
    wire = Wire(block(parameter="nominal = 0, high = 100, counter = true"))
    for count in [*range(66), *range(1, 66)]:
        wire.second({"x": count})
    assert 66 < wire.commands[0].issued - NOW < 100


def test_a_counter_that_reads_zero_while_its_plc_boots_is_not_doubled():
    wire = at_work("nominal = 0, high = 100, counter = true", {"x": 60})
    repeat(wire, 5, {"x": 0})
    assert (repeat(wire, 20, {"x": 60}), wire.parameter()["mean"]) == ([], 60)
