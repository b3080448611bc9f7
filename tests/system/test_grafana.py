"""Every query in Grafana's files, against a real InfluxDB that the daemon has filled.

Grafana is not run. Its part, putting variables and the time range into a query, is done here.
"""

import json
import operator
import re
import time
from contextlib import ExitStack

import pytest

from tests.support import ROOT, block
from tests.system import duty_blocks
from tests.system.servers import Daemon, InfluxDb, Mosquitto, Spy, http, wait_for

GRAFANA = ROOT / "deploy/grafana"
WEARING = 'pump (it\'s "north"), 1.*'
TWO_SIDED = "nominal = 0, low = -100, high = 100"
BLOCKS = (
    '[defaults]\nstale_after = "1h"\n'
    + block(json.dumps(WEARING), ("a", "b", "c"), "kp = 0.8", TWO_SIDED)
    + block("sound", ("s", "t"))
    + block("loaded", ("l1", "l2"), "conditions = { q = 1 }\nparameters.q = {}")
    + block("single", ("only",))
    + block("used-up", ("u", "v"))
    + block("unanswered", ("w", "x"), 'command_timeout = "500ms"')
    + block("unheard", ("y", "z"), 'stale_after = "500ms"')
    + "".join(duty_blocks.BLOCKS.values())
    + block("recovered", ("r1", "r2", "r3"), "fault_when = {}")
    + block("stranded", ("last",), "fault_when = {}")
)
CHOSEN = {"plant": "test", "block": WEARING, "parameter": "x"}


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grafana")
    with ExitStack() as stack:

        def start(process):
            stack.callback(process.kill)
            return process.start()

        broker, influx = start(Mosquitto(folder)), start(InfluxDb(folder))
        daemon = start(Daemon(folder, BLOCKS, broker.url, influx=f'url = "{influx.url}"')).online()
        stack.callback((spy := Spy(broker)).kill)
        spy.break_unit("a")  # so that this block has an alarm and a switch in its record
        command = wait_for(lambda: spy.documents(f"command/{WEARING}"))[0]
        spy.publish(f"ack/{WEARING}", {"id": command["id"], "status": "done"})
        wait_for(lambda: daemon.block(WEARING)["active"] == "b")
        daemon.act("settle", block="used-up", unit="v")
        daemon.act("switch", block="unanswered")
        daemon.act("pause", seconds=0.1)  # an event of the whole plant
        for unit in ("s", "only"):
            spy.publish(f"telemetry/{unit}", [{"x": 1}] * 5)
        spy.publish("telemetry/l1", [{"x": 1, "q": 1}] * 5)
        spy.wear_unit("b")
        duty_blocks.bring_about(daemon, spy)
        spy.publish("telemetry/last", {"fault": True})  # a trip whose switch stays due
        spy.publish("telemetry/r1", {"fault": True})  # a trip that is soon over
        command = wait_for(lambda: spy.documents("command/recovered"))[0]
        wait_for(lambda: spy.documents("state/recovered")[-1]["alarms"] == ["trip"])
        spy.publish("ack/recovered", {"id": command["id"], "status": "done"})
        for condition in ("ta > 0", "unconfirmed = 1", "stale = 1", "unit = 'r2' AND trip = 0"):
            wait_for(lambda c=condition: influx.query(f"SELECT * FROM survd_block WHERE {c}"))
        daemon.terminate()
        yield influx


def load(name):
    return json.loads((GRAFANA / name).read_text("utf-8"))


def ask(influx, query, look_back=300, later=0, **chosen):
    """The series of the answer, each with its rows as dictionaries."""

    def escaped(variable):
        value = (CHOSEN | chosen)[variable[1]]
        return ".*" if value is all else re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value)

    end = round((time.time() + later) * 1000)
    query = query.replace("$timeFilter", f"time >= {end - look_back * 1000}ms and time <= {end}ms")
    query = re.sub(r"\$\{(\w+):regex\}", escaped, query.replace("$__interval", "200ms"))
    (result,) = json.loads(http(f"{influx.url}/query", q=query, db="survd"))["results"]
    assert "error" not in result, (query, result)
    return [
        series
        | {"rows": [dict(zip(series["columns"], row, strict=True)) for row in series["values"]]}
        for series in result.get("series", [])
    ]


def columns_with_data(influx, query):
    answer = ask(influx, query, block="loaded" if "raw_mean" in query else WEARING)
    assert answer, f"no data from {query}"
    for column in answer[0]["columns"]:
        known = any(row[column] is not None for series in answer for row in series["rows"])
        assert known, f"no {column} from {query}"
    return {"Time", *answer[0]["columns"], *answer[0].get("tags", ())}


@pytest.mark.parametrize("name", ["plant", "block", "service"])
def test_every_query_of_a_dashboard_has_data(influx, name):
    board = load(f"dashboards/{name}.json")
    for variable in board["templating"]["list"]:
        if variable["type"] == "query":
            (offered,) = ask(influx, variable["query"])
            assert CHOSEN[variable["name"]] in [row["value"] for row in offered["rows"]]
    for annotation in board["annotations"]["list"]:
        target = annotation["target"]
        assert target["textColumn"] in columns_with_data(influx, target["query"])
    for panel in board["panels"]:
        columns = set().union(*(columns_with_data(influx, t["query"]) for t in panel["targets"]))
        overrides = panel.get("fieldConfig", {}).get("overrides", [])
        named = {override["matcher"]["options"] for override in overrides}
        named |= set(re.findall(r'"(?:field|fieldName|fillBelowTo)": "(.*?)"', json.dumps(panel)))
        assert named <= columns, panel["title"]


def table(influx, title, key="block"):
    (panel,) = (p for p in load("dashboards/plant.json")["panels"] if p["title"] == title)
    answer = ask(influx, panel["targets"][0]["query"], block=all)
    return {series["tags"][key]: row for series in answer for row in series["rows"]}


def test_the_tables_show_each_block_as_it_is_now(influx):
    time_left, reserves = table(influx, "Blocks by time left"), table(influx, "Reserves and alarms")
    due = [name for name, row in time_left.items() if row["Switch in"] is not None]
    assert sorted(due) == [WEARING, "stranded"]
    assert time_left[WEARING]["Unit"] == "b"
    # 120 minutes into a life of 200, with kp = 0.8.
    assert time_left[WEARING]["Switch in"] == pytest.approx(40 * 60, rel=0.02)
    assert time_left[WEARING]["Limit in"] == pytest.approx(80 * 60, rel=0.02)
    assert [reserves[name]["Fit reserves"] for name in (WEARING, "used-up", "sound")] == [1, 0, 1]
    flagged = [
        sorted(name for name, row in reserves.items() if row[column])
        for column in ("Trip", "Inhibited", "Unguarded")
    ]
    assert flagged == [["stranded", "tripped"], ["inhibited"], ["unguarded"]]


def test_the_table_of_units(influx):
    units = table(influx, "Units", "unit")

    def shown(unit):
        return tuple(units[unit][column] for column in ("State", "Runs", "Trouble"))

    assert units["healthy-a"]["Hours"] == pytest.approx(1234, abs=0.1)
    assert shown("healthy-b") == ("ready", 0, "")
    assert shown("assisted-b") == ("ready", 1, "")
    assert shown("proving-b") == ("proving", 1, "")
    assert shown("lost-c") == ("locked_out", 0, f"it is locked out ({duty_blocks.NOTE})")


def firing(influx, later=0):
    """By rule, the blocks or plants for which its query and its threshold would fire."""
    found = {}
    for rule in load("provisioning/alerting/survd.json")["groups"][0]["rules"]:
        query, _, threshold = rule["data"]
        test = threshold["model"]["conditions"][0]["evaluator"]
        answer = ask(influx, query["model"]["query"], query["relativeTimeRange"]["from"], later)
        assert answer or later, rule["title"]
        found[rule["uid"]] = [
            series["tags"].get("block", series["tags"]["plant"])
            for series in answer
            if getattr(operator, test["type"])(series["values"][-1][1], *test["params"])
        ]
    return {uid: names for uid, names in found.items() if names}


def test_each_rule_fires_for_its_trouble_alone(influx):
    assert firing(influx) == {
        "survd-switch-near": [WEARING],
        "survd-no-reserve": ["lost", "stranded", "used-up"],
        "survd-unconfirmed": ["unanswered"],
        "survd-stale": ["unheard"],
        "survd-trip": ["recovered", "stranded", "tripped"],
        "survd-unguarded": ["unguarded"],
        "survd-inhibited": ["inhibited"],
    }


def test_a_daemon_that_has_stopped_is_silent_after_five_minutes(influx):
    assert "survd-silent" not in firing(influx, later=200)
    for later in (361, 80_000):
        assert firing(influx, later) == {"survd-silent": ["test"]}
