"""Each draft is loaded, and the payloads that it was made from go through the real intake."""

import json
import re
import tomllib

import pytest

from survd.draft.from_survey import outline_of
from survd.draft.plant_text import to_text
from survd.draft.survey import MOST_SERIES, Survey
from survd.plant.checks import find_warnings
from survd.plant.parse import parse_plant
from survd.plant.source_checks import find_source_warnings
from survd.telemetry.sparkplug import payloads
from survd.text.unix_time import rfc3339
from tests.telemetry.wire import NOW, Wire

PUMPS = ["pump-a", "pump-b"]


def raw(payload):
    return payload if isinstance(payload, bytes) else json.dumps(payload).encode()


class Drafted:
    """`messages` gives the topics and payloads of one moment."""

    def __init__(self, messages, rounds=6, every=1):
        self.messages, self.survey = messages, Survey()
        for now in (NOW + every * n for n in range(rounds)):
            for topic, payload in messages(now):
                self.survey.receive(topic, raw(payload), False, now)
        self.text = to_text(outline_of(self.survey), {"name": "test"}, {}, "a test")
        self.plant = parse_plant(self.text)
        self.blocks = tomllib.loads(self.text)["blocks"]
        assert self.plant.mode == "shadow"
        assert not any(block.has_limit for block in self.plant.blocks.values())
        assert all(line.isprintable() for line in self.text.split("\n"))

    def read(self):
        """What the controller makes of each parameter of each unit in service."""
        wire = Wire(plant=self.plant)
        for _ in range(20):
            for topic, payload in self.messages(wire.now):
                wire.send(raw(payload), topic)
            wire.second()
        return {
            (name, label): round(wire.parameter(label, name)["mean"], 6)
            for name, block in self.plant.blocks.items()
            for label in block.parameters
        }


def bare(now):
    for unit in PUMPS:
        yield f"works/{unit}/current", 12
        yield f"works/{unit}/running", b"ON"
        yield f"works/{unit}/seq", int(now - NOW)


def nested(now):
    for unit in PUMPS:
        body = {"ENERGY": {"Current": 12}, "running": True, "serial": 7, "SequenceNumber": 9}
        yield (
            f"tele/{unit}/SENSOR",
            {"ts": now * 1000, "device": f"SN{PUMPS.index(unit)}7X9", **body},
        )


def kepware(now):
    tags = [{"id": f"Line1.{u}.Current", "v": 12, "q": True, "t": now * 1000} for u in PUMPS]
    yield "iotgateway", {"timestamp": now * 1000, "values": tags[:: 1 if now % 2 else -1]}


def opc_classic(now):
    for unit in PUMPS:
        yield "plc", [{"tag": f"{unit}/current", "value": 12, "quality": 192, "timestamp": now}]
        yield "plc", [{"tag": f"{unit}/current", "value": 0, "quality": 24, "timestamp": now + 0.5}]


def opc_ua(now):
    value = {"Value": 12, "SourceTimestamp": rfc3339(now), "StatusCode": {"Code": 0}}
    for unit in PUMPS:
        data = {"DataSetWriterId": 3, "SequenceNumber": 8, "Payload": {"Current": value}}
        yield f"opcua/json/data/{unit}", {"MessageId": str(now), "Messages": [data]}


def telegraf_lines(now):
    yield "telegraf", "\n".join(f"m,host=gw,unit={u} current=12i {now:.0f}" for u in PUMPS).encode()


def telegraf_batch(now):
    metric = {"name": "m", "fields": {"current": 12}, "timestamp": now}
    yield "telegraf", {"metrics": [metric | {"tags": {"unit": unit}} for unit in PUMPS]}


def keyed_by_unit(now):
    yield "gateway", {unit: [{"ts": now * 1000, "values": {"current": 12}}] for unit in PUMPS}


def within_the_path(now):
    yield "gateway", {unit: {"current": 12, "ts": now, "quality": 192} for unit in PUMPS}


def one_topic(now):
    for unit in PUMPS:
        yield "gateway", {"device": unit, "current": 12}


def in_an_envelope(now):
    for unit in PUMPS:
        yield "gateway", {"unit": unit, "quality": 192, "tags": [{"id": "current", "v": 12}]}


def own_topics(now):
    for unit in PUMPS:
        yield f"survd/test/telemetry/{unit}", {"time": now, "current": 12}
    yield "survd/test/state/pump", {"risk": 1}


def birth_or_data(now):
    is_birth, turn = now == NOW, int(now - NOW)
    if is_birth:
        yield "spBv1.0/works/NBIRTH/plc", sparkplug(now, 0, name=b"bdSeq", long_value=0)
    for at, unit in enumerate(PUMPS):
        named = {"name": b"Motor/Current", "datatype": 3} if is_birth else {}
        payload = sparkplug(now, 1 + 2 * turn + at, alias=at, int_value=12, **named)
        yield f"spBv1.0/works/D{'BIRTH' if is_birth else 'DATA'}/plc/{unit}", payload


def sparkplug(now, seq, **metric):
    payload = payloads.decode(b"")
    payload.timestamp, payload.seq = int(now * 1000), seq
    payload.metrics.add(**metric)
    return payload.SerializeToString()


@pytest.mark.parametrize(
    ("messages", "keys"),
    [
        (bare, {"topic": "works/{unit}/current"}),
        (nested, {"path": "ENERGY.Current", "time_path": "ts"}),
        (kepware, {"records": "values", "match": {"id": "Line1.{unit}.Current"}, "time_path": "t"}),
        (opc_classic, {"quality_path": "quality", "time_path": "timestamp"}),
        (opc_ua, {"records": "Messages", "time_path": "Payload.Current.SourceTimestamp"}),
        (telegraf_lines, {"match": {"measurement": "m", "host": "gw", "unit": "{unit}"}}),
        (telegraf_batch, {"path": "current"}),
        (keyed_by_unit, {"records": "{unit}", "path": "values.current"}),
        (within_the_path, {"time_path": "{unit}.ts", "quality_path": "{unit}.quality"}),
        (one_topic, {"match": {"device": "{unit}"}}),
        (in_an_envelope, {"match": {"unit": "{unit}", "id": "current"}, "quality_path": "quality"}),
        (own_topics, {"topic": "survd/test/telemetry/{unit}", "time_path": "time"}),
        (birth_or_data, {}),
    ],
)
def test_each_form_becomes_one_block_that_reads_it(messages, keys):
    draft = Drafted(messages)
    assert draft.read() == {("pump", "current"): 12}
    assert draft.blocks["pump"]["units"] == PUMPS
    assert keys.items() <= draft.blocks["pump"]["parameters"]["current"].items()
    assert "# nominal = 12 " in draft.text
    (warning,) = [*find_warnings(draft.plant), *find_source_warnings(draft.plant)]
    assert "limit" in str(warning)


@pytest.mark.parametrize("messages", [bare, nested])
def test_an_offered_signal_loads_once_it_is_uncommented(messages):
    text = Drafted(messages).text.replace("# running_when", "running_when")
    assert "{unit}" in parse_plant(text).blocks["pump"].running_when.topic


def test_a_lone_unit_on_survds_own_topics_keeps_its_name():
    draft = Drafted(lambda _: [("survd/test/telemetry/filter-a/drop", 12)])
    assert draft.read() == {("filter-a", "drop"): 12}


def test_stale_after_suits_the_rate():
    assert Drafted(bare).plant.blocks["pump"].stale_after == 10
    assert Drafted(bare, every=60).plant.blocks["pump"].stale_after == 180
    assert Drafted(bare, rounds=1).plant.blocks["pump"].stale_after is None


def test_phases_and_different_machines_are_no_reserves():
    draft = Drafted(lambda _: [(f"works/{n}", {"L1": 1, "L2": 2, "q": 3}) for n in ("fan", "saw")])
    assert [len(block["units"]) for block in draft.blocks.values()] == [1, 1]
    assert sorted(draft.read().values()) == [1, 1, 2, 2, 3, 3]


def test_units_of_one_name_on_two_lines_are_not_mixed():
    topics = [f"{line}/{unit}/current" for line in ("north", "south") for unit in PUMPS]
    draft = Drafted(lambda _: [(topic, n) for n, topic in enumerate(topics, 1)])
    assert sorted(draft.read().values()) == [1, 3, 4]


def test_an_id_that_is_new_in_each_message_is_not_matched():
    draft = Drafted(lambda now: [("meter", {"id": int(now), "flow": 5})])
    assert draft.read() == {("meter", "flow"): 5}


def test_one_device_on_a_topic_that_others_may_share_is_matched():
    draft = Drafted(lambda _: [("meters", {"device": "inlet", "flow": 5})])
    assert draft.blocks["meters-inlet"]["parameters"]["flow"]["match"] == {"device": "inlet"}


def test_devices_that_match_cannot_tell_apart_are_left_out():
    sent = [("plc", {"id": unit, "values": [{"id": "x", "v": 2}]}) for unit in PUMPS]
    draft = Drafted(lambda _: [*sent, ("flow", 5)])
    assert draft.read() == {("flow", "flow"): 5}
    assert "under one key" in draft.text


def test_a_quality_that_was_never_good_is_left_to_decide():
    draft = Drafted(lambda _: [("flow", {"value": 5, "quality": 3})])
    assert list(draft.read().values()) == [5]
    assert 'DECIDE: its quality was "3"' in draft.text


def test_entries_with_no_id_are_not_taken_by_position():
    draft = Drafted(lambda _: [("plc", {"x": 1, "list": [{"v": 2}, {"v": 3}]})])
    assert draft.read() == {("plc", "x"): 1}
    assert "no id" in draft.text


NAMES = [
    *('a"b', "a'''b", "a\\", 'x"\nmode = "auto"\n[influx]', "a\rb", "#", "a+b", "{unit}", "{x}"),
    *("${HOME}", "\x1b[2J", "\x00", "\x7f", "\x85", "\u202eab", "\u2028", "\ud800", "a.b", "a[0]"),
    *("a[*]", "$.a", ".", "", " ", "unit", "block", "0", "é", "e\u0301", "😀", "[[a]]", "x" * 900),
]


@pytest.mark.parametrize("name", NAMES, ids=lambda name: ascii(name[:12]))
def test_names_from_the_wire_are_read_or_left_out_and_do_nothing_else(name):
    def messages(now):
        yield "plain", 5
        yield f"topic/{name}", 5
        yield "key", {name: 5, "inner": {name: {"value": 5, "unit": name, "ts": now, "q": 192}}}
        yield "list", {name: [{"id": "x", "v": 5}]}
        yield "tags", {"values": [{"id": name, "v": 5}]}
        yield "states", {name: True, "x": 5}
        for unit in PUMPS:
            yield f"{unit}/x", {name: 5}
        if now == NOW:
            text = name.encode(errors="surrogatepass")
            yield "spBv1.0/g/NBIRTH/n", sparkplug(now, 0, name=text, datatype=3, int_value=5)

    draft = Drafted(messages)
    assert set(tomllib.loads(draft.text)) == {"name", "mode", "mqtt", "blocks"}
    assert set(draft.read().values()) == {5}
    parse_plant(re.sub(r"# (running_when)", r"\1", draft.text, count=1))


def test_two_values_with_one_path_are_not_mixed():
    draft = Drafted(lambda _: [("plc", {"a": {"b": 1.5}, "a.b": 2.5})])
    assert list(draft.read().values()) == [2.5]


def test_a_busy_broker_gives_a_bounded_draft_that_says_so():
    def messages(_):
        yield "survd/test/state/pump", {"risk": 1}
        for n in range(MOST_SERIES // 50 + 10):
            yield f"site/x{n}y{n}z", {f"k{k}k{k}k": k for k in range(50)}

    draft = Drafted(messages, rounds=1)
    assert len(draft.survey.series) == MOST_SERIES
    assert len(draft.blocks) == 50
    assert "risk" not in draft.text
    for said in ("500 readings", "at most 50 blocks", "as too many", "survd's own"):
        assert said in draft.text


def test_only_a_node_whose_birth_was_missed_is_asked_and_not_for_ever():
    survey = Survey()
    survey.receive("spBv1.0/g/NBIRTH/seen", sparkplug(NOW, 0, name=b"bdSeq"), False, NOW)
    survey.receive("spBv1.0/g/DDATA/late/d", sparkplug(NOW, 7, alias=1, int_value=5), False, NOW)
    asked = [topic for n in range(99) for topic, _ in survey.nodes.rebirth_requests(NOW + n)]
    assert asked == ["spBv1.0/g/NCMD/late"] * 3
    assert '"g/late"' in next(survey.left_out())
