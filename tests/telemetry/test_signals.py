"""Signals as they come over the wire. Equipment that is stopped has neither failed nor aged."""

import pytest

from survd.control.operators.actions import Repaired, Switch
from survd.control.operators.handler import carry_out
from survd.telemetry.intake import Intake
from tests.support import block, plant
from tests.telemetry.wire import NOW, TOPIC, Wire

PRESSURE = "nominal = 50, low = 20"
FALL = [45, 30, 15, 5, 0]


def pump(condition, parameter=PRESSURE, more=""):
    return Wire(block(settings=f"running_when = {{ {condition} }}", parameter=parameter) + more)


def cycle():
    """Pressure and speed by the second: 60 s running, stopped for 100, and 65 running again."""
    pressure = [50] * 55 + FALL + [0] * 100 + FALL[::-1] + [50] * 60
    return zip(pressure, [900] * 60 + [0] * 100 + [900] * 65, strict=True)


def assert_untroubled(wire, age):
    assert (wire.commands, [event.text for event in wire.events if event.alarm]) == ([], [])
    assert (wire.status()["zone"], wire.parameter()["mean"]) == ("normal", 50)
    assert wire.status()["age"] == pytest.approx(age, abs=1.1)


RUNNING_TIME = 60 + 65


def test_a_signal_in_the_same_message():
    wire = pump("path = 'rpm', above = 100")
    for pressure, speed in cycle():
        wire.second({"x": pressure, "rpm": speed})
    assert_untroubled(wire, RUNNING_TIME)


@pytest.mark.parametrize(("before", "after", "commands"), [(0, 900, 1), (900, 0, 0)])
def test_a_roster_from_a_leader_that_missed_the_last_signal(before, after, commands):
    wire = pump("path = 'rpm', above = 100")
    for _ in range(30):
        wire.second({"x": 50, "rpm": before})
    leaders = wire.controller.roster.copy()
    for _ in range(30):
        wire.second({"x": 50, "rpm": after})
    wire.controller.follow(leaders, wire.now)
    for _ in range(15):
        wire.second({"x": 0, "rpm": after})
    assert len({command.id for command in wire.commands}) == commands
    assert (wire.status()["next"]["action"] == "stopped") == (not commands)


def test_a_signal_that_is_a_scaled_parameter():
    wire = pump("parameter = 'speed', above = 1", more="parameters.speed = { scale = 0.01 }\n")
    for pressure, speed in cycle():
        wire.second({"x": pressure, "speed": speed + 50})
    assert_untroubled(wire, RUNNING_TIME)


def test_a_signal_on_another_topic_that_comes_only_on_change():
    wire, last = pump("topic = 'stat/POWER'"), None
    for pressure, speed in cycle():
        if speed != last:
            wire.send(b"ON" if (last := speed) else b"OFF", "stat/POWER")
        wire.second({"x": pressure})
    assert_untroubled(wire, RUNNING_TIME)


def test_a_stop_inside_one_backlog_is_cut_out_at_its_own_times():
    wire = pump("")
    start = NOW - 224
    wire.second([{"time": start + n, "x": x, "running": v > 0} for n, (x, v) in enumerate(cycle())])
    for _ in range(10):
        wire.second({"time": wire.now, "x": 50, "running": True})
    assert_untroubled(wire, RUNNING_TIME + 10)


def test_a_backlog_of_readings_is_judged_by_a_stop_that_was_heard_live():
    wire, backlog = pump("topic = 'stat/POWER'"), []
    for number, (pressure, speed) in enumerate(cycle()):
        wire.send(speed, "stat/POWER")
        backlog.append({"time": wire.now, "x": pressure})
        wire.second(*([backlog] if number < 50 or number > 200 else []))
    wire.events.clear()  # the outage itself was an alarm
    assert_untroubled(wire, RUNNING_TIME)


def test_a_failure_while_running_still_switches():
    wire = pump("path = 'rpm', above = 100, coast = '2s'")
    for pressure in [50] * 30 + [0] * 6:
        wire.second({"x": pressure, "rpm": 900})
    assert [command.reason for command in wire.commands] == ["failure"]


def test_until_the_signal_is_known_readings_are_no_failure_and_no_sign_of_life():
    wire = pump("topic = 'stat/POWER'")
    for _ in range(30):
        wire.second({"x": 0})
    assert (wire.commands, wire.count("stale"), set(wire.intake.counters.rejected)) == (
        [],
        1,
        {"running_unknown"},
    )


@pytest.mark.parametrize(("condition", "taken"), [("topic = 'stat/POWER'", True), ("", False)])
def test_a_retained_signal_counts_only_on_a_topic_with_no_readings(condition, taken):
    wire = pump(f"settle = 0, coast = 0, {condition}".rstrip(", "))
    wire.send(b"ON", "stat/POWER", retained=True)
    wire.send({"running": True, "x": 50}, TOPIC, retained=True)
    wire.second({"x": 50})
    assert wire.intake.counters.accepted == taken


def test_a_reserve_that_is_switched_off_stays_fit_and_settles_when_it_takes_over():
    wire, reserve = pump("path = 'on', coast = 0"), "survd/test/telemetry/b"
    for number in range(60):
        wire.send({"x": 50 * (number < 20), "on": number < 20}, reserve)
        wire.second({"x": 50 * (number < 55), "on": True})
    wire.acknowledge(wire.commands[0])
    for pressure in FALL[::-1] + [50] * 25:
        wire.send({"x": 0, "on": False})
        wire.second({"x": pressure, "on": True}, topic=reserve)
    assert (len(wire.commands), wire.status()["active"], wire.status()["zone"]) == (
        1,
        "b",
        "normal",
    )
    assert wire.status()["age"] == pytest.approx(20 + 30, abs=1.1)  # its two runs


def test_a_reload_keeps_what_the_signal_last_said():
    wire = pump("topic = 'stat/POWER', settle = 0, coast = 0")
    wire.second(b"ON", topic="stat/POWER")
    wire.second({"x": 50})
    wire.controller.configure(wire.controller.written, {})
    wire.intake = Intake(wire.controller, wire.intake.counters)
    wire.second({"x": 50})
    assert (wire.intake.counters.accepted, wire.intake.counters.rejected) == (2, {})


def test_a_unit_that_a_reload_adds_shares_what_its_blocks_signal_last_said():
    settings = "running_when = { topic = 'stat/POWER', settle = 0, coast = 0 }"
    wire = Wire(block(settings=settings, parameter=PRESSURE))
    wire.second(b"ON", topic="stat/POWER")
    wire.controller.configure(plant(block("pump", "abc", settings, PRESSURE)), {})
    wire.intake = Intake(wire.controller, wire.intake.counters)
    wire.second({"x": 50}, topic="survd/test/telemetry/c")
    assert (wire.intake.counters.accepted, wire.intake.counters.rejected) == (1, {})


def test_a_long_coast_raises_no_stale_alarm_at_a_start():
    wire = pump("path = 'rpm', above = 100, coast = '30s'")
    for speed in [900] * 90 + [0] * 20 + [900] * 60:
        wire.second({"x": 50, "rpm": speed})
    assert wire.count("stale") == 0


def test_a_failure_that_has_waited_for_the_coast_does_not_wait_for_the_tick():
    wire, urgent = pump("path = 'rpm', above = 100, settle = 0, coast = '2s'"), []
    for pressure in [50] * 5 + [0] * 15:
        wire.now += 1
        wire.send({"x": pressure, "rpm": 900})
        urgent.append(wire.intake.urgent)
        wire.intake.flush()
    assert urgent == [True] + [False] * 6 + [True] * 8 + [False] * 5


def test_a_block_that_was_stopped_runs_again_when_its_condition_is_removed():
    stopped = pump("")
    stopped.second({"running": False})
    wire = Wire(block(parameter=PRESSURE), roster=stopped.controller.roster)
    wire.second({"x": 50})
    assert wire.intake.counters.accepted == 1


@pytest.mark.parametrize(
    ("condition", "states"),
    [
        ("", {True: True, "ON": True, "1": True, 3: True, "off": False, 0: False, "idle": None}),
        ("equals = 'Auto'", {"auto": True, "manual": False, "unavailable": None}),
        ("equals = 2", {"2.0": True, 1: False}),
        ("above = 1, below = 5", {1: False, 3: True, 5: False, "fast": None}),
    ],
)
def test_what_counts_as_running(condition, states):
    test = pump(condition).controller.plant.blocks["pump"].running_when
    assert {state: test.is_met(state) for state in states} == states


def station(settings, parameter=PRESSURE):
    return Wire(block(settings=f'switch_time = "10s"\n{settings}', parameter=parameter))


def switches(wire):
    return [(command.target, command.reason) for command in wire.commands]


@pytest.mark.parametrize(
    ("condition", "payload"),
    [
        ("", {"fault": True}),
        ("equals = true", {"fault": 1}),
        ("path = 'ok', equals = false", {"ok": False}),
        ("path = 'errors'", {"errors": ["overtemp"]}),
        ("path = 'errors', equals = 'overpower'", {"errors": ["overtemp", "overpower"]}),
    ],
)
def test_one_report_of_a_fault_is_a_command_at_once(condition, payload):
    wire = station(f"fault_when = {{ {condition} }}")
    wire.second({"x": 50, "fault": False, "ok": True, "errors": []})
    assert not wire.commands
    wire.send(payload)
    assert wire.intake.urgent
    wire.second({"x": 50, "fault": False, "ok": True, "errors": []})
    assert switches(wire) == [("b", "trip")]


def test_a_retained_fault_does_not_come_back_after_the_repair_but_a_live_one_does():
    wire = station("fault_when = { topic = '{unit}/fault' }")
    wire.send(b"1", "b/fault", retained=True)
    states = []
    for repaired, retained in ((False, True), (True, True), (False, False)):
        if repaired:
            carry_out(wire.controller, Repaired(unit="b"), wire.now)
        wire.send(b"1", "b/fault", retained=retained)
        wire.second({"x": 50})
        states.append(wire.status()["units"]["b"])
    assert states == ["faulted", "ready", "faulted"]


@pytest.mark.parametrize("sender", ["pump", "a", "b"])
def test_a_blocks_signal_may_come_under_its_name_or_a_units(sender):
    wire = station("inhibit_when = {}")
    wire.second({"inhibit": True}, topic=f"survd/test/telemetry/{sender}")
    wire.second({"x": 0})
    assert wire.status()["alarms"] == ["inhibited"]
    assert wire.intake.counters.rejected == {"inhibited": 1}


def test_a_demand_that_each_unit_reports_is_that_of_any():
    wire = station("demand_when = { topic = '{unit}/call' }")
    seen = []
    for a, b in ((1, 0), (0, 1), (0, 0)):
        wire.send(a, "a/call")
        wire.second(b, topic="b/call")
        seen.append(wire.status()["running"])
    assert seen == [["a"], ["a"], []]


def test_a_run_up_that_comes_late_in_a_batch_still_does_not_count():
    wire, batch = station('standby = "idle"\nstale_after = "1min"'), []
    carry_out(wire.controller, Switch(block="pump"), wire.now)
    wire.second({"x": 50})
    wire.acknowledge(wire.commands[0])
    for pressure in [0] * 9 + [50] * 3:
        batch.append({"time": wire.now, "x": pressure})
        wire.second()
    wire.second(batch, topic="survd/test/telemetry/b")
    assert (wire.parameter()["mean"], wire.intake.counters.rejected["stopped"]) == (50, 11)


@pytest.mark.parametrize("behind", [-90, 0, 3600])
def test_a_sensor_whose_clock_is_off_is_judged_by_the_stops_all_the_same(behind):
    wire, last = pump("topic = 'stat/POWER'"), None
    for pressure, speed in [*cycle(), *[(0, 900)] * 10]:
        if speed != last:
            wire.send(last := speed, "stat/POWER")
        assert not wire.commands or pressure == 0
        wire.second({"x": pressure, "time": wire.now - behind})
    assert [command.issued - NOW for command in wire.commands] == [pytest.approx(233, abs=2)]


def test_a_signal_that_kept_repeating_and_dies_while_stopped_is_an_alarm():
    wire = pump("")
    for _ in range(60):
        wire.second({"x": 0, "running": False})
    assert wire.status()["alarms"] == []
    wire.wait(32)
    assert wire.status()["alarms"] == ["unguarded"]


def test_a_unit_that_always_stops_within_its_run_up_is_an_alarm():
    wire = pump("coast = 0")
    for running in ([False] * 10 + [True] * 5) * 5:
        wire.second({"x": 0, "running": running})
    assert wire.status()["alarms"] == ["unguarded"]


@pytest.mark.parametrize(("reading", "state"), [(50, "in_service"), (0, "refused")])
def test_the_one_reading_that_a_device_sends_in_its_run_up_decides_its_proof(reading, state):
    wire = station("prove = true", f"{PRESSURE}, max_interval = '1h'")
    wire.second({"x": 50})
    carry_out(wire.controller, Switch(block="pump"), wire.now)
    wire.second()
    wire.acknowledge(wire.commands[0])
    wire.wait(3)
    wire.second({"x": reading}, topic="survd/test/telemetry/b")
    wire.wait(25)
    assert wire.controller.roster.unit("b").state == state
