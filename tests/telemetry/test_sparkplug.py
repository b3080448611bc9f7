import logging
import subprocess
import sys

import pytest

from survd.control.state.messages import RelayOrder
from survd.telemetry.live_check import LiveCheck
from tests.support import ROOT, block, plant
from tests.telemetry import edge as types
from tests.telemetry.edge import ADDRESS, Edge, field, metric, payload_of
from tests.telemetry.wire import NOW, Wire

HOT = f"nominal = 40, high = 80, {ADDRESS}"
RUNNING = f"running_when = {{ settle = 0, coast = 0, {ADDRESS.replace('x', 'on')} }}"
RELAYS = "\n".join(f"relays.{unit}.{ADDRESS.replace('x', 'on')}" for unit in "ab")


def at_work(settings="", parameter=HOT):
    edge = Edge(wire := Wire(block(settings=settings, parameter=parameter)))
    edge.be_born(a={"x": 40, "rpm": 1450, "on": True}, b={"on": False})
    wire.second()
    for second in range(20):
        edge.report(x=40 + second % 2 / 10)
    return edge, wire


def asked(wire, seconds):
    """The seconds at which it asks for a rebirth."""
    times = []
    for second in range(seconds):
        wire.second()
        times += [second for _ in wire.intake.sparkplug.rebirth_requests(wire.now)]
    return times


def test_a_silent_metric_of_a_live_node_is_not_stale():
    _, wire = at_work()
    assert asked(wire, 600) == []
    assert wire.parameter()["mean"] == pytest.approx(40.1, abs=0.06)
    assert [event for event in wire.events if event.alarm] == wire.commands == []


def test_one_report_of_a_failure_is_enough_unless_it_is_taken_back():
    edge, wire = at_work()
    edge.report(x=99)
    edge.report(x=40)
    wire.wait(60)
    assert wire.commands == []
    edge.report(x=99)
    wire.wait(12)
    assert [command.reason for command in wire.commands] == ["failure"]


def test_the_sequence_wraps():
    edge, wire = at_work()
    for second in range(300):
        edge.report(x=40 + second % 2 / 10)
    assert (wire.intake.counters.accepted, wire.intake.counters.rejected["no_birth"]) == (321, 0)


def test_a_late_start_reads_nothing_and_asks_ever_less_often():
    edge = Edge(wire := Wire(block(parameter=HOT)))
    list(edge.births(a={"x": 40}))
    edge.report(x=99)
    assert asked(wire, 200) == [0, 10, 30, 70, 130, 190]
    assert (wire.intake.counters.accepted, wire.intake.counters.rejected["no_birth"]) == (0, 1)


def test_a_rebirth_request_is_the_specifications():
    wire = Wire(block(parameter=HOT))
    ((topic, payload),) = wire.intake.sparkplug.rebirth_requests(NOW)
    request = metric("Node Control/Rebirth", True, time=NOW)
    assert (topic, payload) == ("spBv1.0/works/NCMD/plc", payload_of([request], None, NOW))


def test_a_death_makes_metrics_stale_at_once_and_a_birth_may_swap_aliases():
    edge, wire = at_work()
    edge.die()
    wire.second()
    assert wire.count("stale") == 1
    edge.birth_number += 1
    edge.be_born(a={"rpm": 1450, "x": 41})
    for _ in range(30):
        edge.report(rpm=1450, x=41)
    assert (wire.parameter()["mean"], wire.commands) == (pytest.approx(41, abs=0.1), [])


def test_a_failure_that_was_reported_once_is_not_confirmed_by_a_dead_device():
    edge, wire = at_work()
    edge.report(x=99)
    edge.send("DDEATH", "a")
    wire.wait(20)
    assert (wire.count("stale"), wire.commands) == (1, [])


def test_the_death_of_an_earlier_birth_is_ignored():
    edge, wire = at_work()
    edge.die(birth_number=255)
    assert (asked(wire, 100), wire.count("stale")) == ([], 0)


def test_a_death_that_overtakes_its_birth_still_counts():
    edge, wire = at_work()
    edge.birth_number += 1
    edge.die()
    edge.be_born(a={"x": 99})
    assert asked(wire, 60) != []
    assert (wire.count("stale"), wire.commands) == (1, [])


def test_messages_that_overtake_each_other_are_put_in_order():
    edge, wire = at_work()
    for message in reversed([*edge.births(b={"on": False}, a={"rpm": 1450, "x": 42})]):
        wire.send(*message)
    assert (asked(wire, 30), wire.parameter()["mean"]) == ([], pytest.approx(42, abs=1))


def test_nothing_is_read_past_a_gap_as_it_may_have_been_a_birth():
    edge, wire = at_work()
    edge.next("DBIRTH", "a", metric("rpm", 1450, alias=0), metric("x", 40, alias=1))
    for _ in range(8):
        edge.send("DDATA", "a", metric(None, 1450, alias=0))
    assert asked(wire, 5) == [0]
    assert (wire.intake.counters.rejected["no_birth"], wire.commands) == (8, [])


@pytest.mark.parametrize("marks", [{"quality": 0}, {"quality": 500}, {"value": None}])
def test_a_bad_or_null_value_is_no_reading_and_the_last_good_one_no_longer_stands(marks):
    edge, wire = at_work()
    for _ in range(8):
        edge.send("DDATA", "a", metric(None, **{"value": 99, "alias": 0} | marks))
        wire.second()
    assert (wire.intake.counters.rejected["bad_quality"], wire.count("stale")) == (8, 1)
    assert wire.commands == []


def test_historical_values_decide_nothing():
    edge, wire = at_work()
    wire.wait(2)
    old = [metric(None, 99, alias=0, time=wire.now - 2 + n / 10, historical=True) for n in range(9)]
    edge.send("DDATA", "a", *old)
    wire.wait(30)
    assert (wire.parameter()["mean"], wire.commands) == (pytest.approx(40, abs=0.2), [])


@pytest.mark.parametrize(
    ("datatype", "sent", "meant"),
    [
        *((types.INT8, sent, -2) for sent in (-2, 254)),
        *((types.INT16, sent, -2) for sent in (-2, 65534)),
        (types.INT32, -2, -2),
        (types.INT64, -2, -2),
        (types.UINT32, 2**32 - 2, 2**32 - 2),
    ],
)
def test_integers_have_the_sign_of_their_birth(datatype, sent, meant):
    edge = Edge(wire := Wire(block(parameter=f"high = 1e12, {ADDRESS}")))
    edge.be_born()
    edge.send("DBIRTH", "a", metric("x", sent, alias=5, datatype=datatype))
    for _ in range(5):
        wire.second()
        edge.send("DDATA", "a", metric(None, sent, alias=5, datatype=datatype))
    assert wire.parameter()["mean"] == meant


def test_a_member_of_a_template_and_a_nodes_own_metric():
    address = "sparkplug = { group = 'works', node = 'plc', metric = '{unit}/Temp' }"
    edge = Edge(wire := Wire(block(parameter=f"high = 80, {address}")))
    edge.send("NBIRTH", None, metric("a", alias=1, members=[metric("Temp", 45)]))
    for _ in range(5):
        wire.second()
        edge.send("NDATA", None, metric(None, alias=1, members=[metric("Temp", 45)]))
    assert (wire.parameter()["mean"], wire.intake.counters.accepted) == (45, 5)


def test_a_signal_stops_the_unit_unless_its_quality_is_bad():
    for marks, commands in ({}, 0), ({"quality": 0}, 1):
        edge, wire = at_work(RUNNING)
        edge.send("DDATA", "a", metric(None, False, alias=2, **marks))
        for _ in range(8):
            edge.report(x=99)
        assert len(wire.commands) == commands


def test_a_relay_is_written_by_name_and_only_while_its_device_lives():
    edge, wire = at_work(RELAYS)
    order, host = RelayOrder("pump", "b", True), wire.intake.sparkplug
    command = payload_of([metric("on", True, time=NOW)], None, NOW)
    assert host.order(order, NOW) == ("spBv1.0/works/DCMD/plc/b", command)
    edge.send("DDEATH", "b")
    assert host.order(order, NOW) is None


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b'{"x": 99}', "not_sparkplug"),
        (payload_of([metric("x", 99)], 1)[:-5], "not_sparkplug"),
        (field(4, b"SPBV1.0_COMPRESSED") + field(5, b"\x78\x9c"), "not_sparkplug"),
        (field(2, b"") * 600_000, "too_large"),
        (field(5, bytes(5 * 2**20)), "too_large"),
    ],
    ids=["JSON", "cut off", "compressed", "many entries", "long"],
)
def test_what_cannot_be_read_is_counted(payload, cause):
    edge, wire = at_work()
    wire.send(payload, edge.topic("DDATA", "a"))
    assert wire.intake.counters.rejected[cause] == 1


def test_the_worst_payloads_that_are_decoded_take_bounded_memory():
    script = """
import resource
from tests.telemetry.test_sparkplug import at_work, field
edge, wire = at_work()
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
for seq in range(30, 40):
    wire.send(field(2, b"") * 499_000 + field(3, seq), edge.topic("DDATA", "a"))
assert not wire.intake.counters.rejected["too_large"]
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) // 1024)
"""
    ran = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True)
    assert int(ran.stdout) < 150  # MiB


def test_a_live_check_names_the_metrics_that_there_are():
    check = LiveCheck(plant(block(parameter=HOT)), logging.getLogger(__name__))
    assert [topic for topic, _ in check.rebirth_requests(NOW)] == ["spBv1.0/works/NCMD/plc"]
    for payload, topic in Edge(Wire()).births(a={"x": 41}, b={"X1": 40}):
        check.receive(topic, payload, False, NOW)
    a, b = check.findings(NOW + 1)["parameters"]
    assert (a["value"], a["payload"], b["metrics"]) == (41, "x = 41.0", ["X1"])
