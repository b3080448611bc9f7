"""Today's daemon shows all that the release's does when both are put through the same trial:
topics, points, metrics, routes, and the JSON of the commands that talk to a daemon.
"""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import block
from tests.system.compatibility.builds import TODAY
from tests.system.compatibility.names import assert_none_lost, json_keys
from tests.system.servers import Daemon, Etcd, InfluxDb, Mosquitto, Spy, http, starting, wait_for

pytestmark = pytest.mark.xdist_group("released")

TOP = 'defaults = { stale_after = "1h", command_timeout = "1h", rated_life = "1y" }'
BLOCKS = (
    block("filter", ["a", "b"], 'feeds = ["pump"]', "nominal = 0, low = -100, high = 100")
    + block("pump", ["c", "d", "e"])
    + block("fan", ["f", "g", "h"], "running_when = { coast = 0, settle = 0 }")
)
# Each is a command and a route. They are run in this order, which leaves g in service.
ACTIONS = {
    "lockout h": {"unit": "h"},
    "unlock h": {"unit": "h"},
    "pause fan --for 1h": {"block": "fan", "seconds": 3600},
    "resume fan": {"block": "fan"},
    "switch fan --from f --to g --force": {"block": "fan", "from": "f", "to": "g", "force": True},
    "settle fan g": {"block": "fan", "unit": "g"},
    "repaired f": {"unit": "f"},
}


class Trial:
    def __init__(self, build, folder, start):
        self.build, self.start = build, start
        self.broker, self.influx = start(Mosquitto(folder)), start(InfluxDb(folder))
        (member,), self.spy = map(start, Etcd.cluster(folder, 1)), start(Spy(self.broker))
        blocks = f'[etcd]\nendpoints = ["{member.url}"]\n{BLOCKS}'
        influx = f'url = "{self.influx.url}"'
        self.daemon = start(
            Daemon(folder, blocks, self.broker.url, TOP, influx=influx, python=build.python)
        )

    def prepare(self):
        """Bring about a state in which every figure is known, and which lasts."""
        daemon, spy = self.daemon, self.spy
        wait_for(lambda: spy.status() == ["online"])
        spy.wear_unit("a")
        spy.break_unit("c")
        first = wait_for(lambda: spy.documents("command/pump"))[0]
        spy.publish("ack/pump", {"id": first["id"], "status": "failed", "detail": "stuck"})
        wait_for(lambda: daemon.block("pump")["next"]["to"] == "e")
        for _ in range(3):
            spy.publish("telemetry/b/x", 1)
        spy.publish("telemetry/nobody", 1)
        wait_for(lambda: daemon.status()["samples"]["rejected"])
        wait_for(lambda: daemon.status()["samples"]["accepted"] == 121 + 5 + 3)
        daemon.reload('name = "test"', 'name = "test"\nunknown = 1')
        wait_for(lambda: "reload" in daemon.alarms())
        daemon.plant.write_text(daemon.plant.read_text().replace("unknown = 1", ""))
        wait_for(lambda: any(state["ta"] for state in spy.documents("state/filter")))

    def commands(self):
        for line in [*ACTIONS, "status", "events"]:
            word, *arguments = line.split()
            yield from json_keys(self.build.ask(word, self.daemon.plant, *arguments), word)
        with ThreadPoolExecutor() as pool:
            live = "check", self.daemon.plant, "--live", "--duration", "2s"
            answer = pool.submit(self.build.ask, *live)
            wait_for(lambda: self._report() or answer.done())
        yield from json_keys(answer.result(), "check --live")

    def _report(self):
        self.spy.publish("telemetry/b", {"x": 1})
        self.spy.publish("telemetry/nobody", 1)

    def routes(self):
        daemon, url = self.daemon, f"http://127.0.0.1:{self.daemon.port}"
        assert daemon.act("settle", block="fan", unit="f")[0] == 200
        assert daemon.act("repaired", unit="g")[0] == 200
        posts = [(line.split()[0], body, 200) for line, body in ACTIONS.items()]
        for action, body, status in [
            *posts,
            ("tune", {"block": "filter", "d": "95%", "kp": 0.95}, 200),
            ("pause", {"block": "none"}, 400),
            ("pause", {"token": "wrong"}, 401),
            ("switch", {"block": "pump"}, 409),
        ]:
            answered, document = daemon.act(action, reason="a trial", **body)
            assert answered == status, document
            yield from json_keys(document, f"POST /api/{action} {status}")
        for route in ("/api/status", "/healthz"):
            yield from json_keys(json.loads(http(url + route)), f"GET {route}")
        events = json.loads(http(f"{url}/api/events", limit=3, block="fan"))
        assert len(events["events"]) == 3
        yield from json_keys(events, "GET /api/events")
        assert "<title>survd</title>" in http(f"{url}/")

    def metrics(self):
        scrape = http(f"http://127.0.0.1:{self.daemon.port}/metrics")
        for family in text_string_to_metric_families(scrape):
            for sample in family.samples:
                yield f"{sample.name} is a {family.type}"
                yield from (f"{sample.name} has the label {label}" for label in sample.labels)

    def topics(self):
        late = self.start(Spy(self.broker))
        wait_for(lambda: late.status() and late.on("state/fan"))
        self.daemon.terminate()
        wait_for(lambda: late.status()[-1] == "offline")
        yield from (f"{message.topic} is retained" for message in late.messages if message.retain)
        for message in self.spy.messages:
            yield f"{message.topic} has QoS {message.qos}"
        # Of states only the last, as a passing one may be published in one trial and not the other.
        for topic in ("state/filter", "state/pump"):
            yield from json_keys(self.spy.documents(topic)[-1], topic)
        for topic in ("command/pump", "command/fan", "event"):
            yield from json_keys(self.spy.documents(topic), topic)
        clients = re.findall(r" as (survd-test):[0-9a-f]{8}(\S*)", self.broker.log)
        yield from (f"client {plant}{role}" for plant, role in clients)

    def points(self):
        for name in (row["name"] for row in self.influx.query("SHOW MEASUREMENTS")):
            for row in self.influx.query(f"SHOW TAG KEYS FROM {name}"):
                yield f"{name} has the tag {row['tagKey']}"
            for row in self.influx.query(f"SHOW FIELD KEYS FROM {name}"):
                yield f"{name} has the {row['fieldType']} field {row['fieldKey']}"


KINDS = ["commands", "routes", "metrics", "topics", "points"]


def shown_by(build, folder):
    with starting() as start:
        (trial := Trial(build, folder, start)).prepare()
        return {kind: set(getattr(trial, kind)()) for kind in KINDS}


@pytest.fixture(scope="module")
def then(released, tmp_path_factory):
    return shown_by(released, tmp_path_factory.mktemp("then"))


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    return shown_by(TODAY, tmp_path_factory.mktemp("now"))


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_gone(then, now, kind):
    assert_none_lost(then[kind], now[kind])


@pytest.mark.parametrize(
    ("kind", "page", "heading"),
    [
        ("points", "interfaces.md", "## InfluxDB"),
        ("metrics", "page.md", "## Prometheus and health checks"),
    ],
)
def test_the_trial_brings_out_all_that_the_release_documents(released, then, kind, page, heading):
    """A figure that is not known is left out, and so would go unchecked."""
    section = (released.source / "docs" / page).read_text().split(heading)[1].split("\n## ")[0]
    rows = [re.findall(r"`(\w+)`", row) for row in section.splitlines() if row.startswith("| `")]
    assert len(rows) >= 3
    for prefix, *names in rows:
        seen = [line.removeprefix(prefix) for line in then[kind] if line.startswith(prefix)]
        assert set(names) - set(" ".join(seen).split()) == set(), prefix


def test_a_trial_of_this_survd_leaves_the_release_alone(released, tmp_path, start, broker, spy):
    start(Daemon(tmp_path / "old", block(), broker.url, python=released.python)).online()
    trial = start(Daemon(tmp_path / "new", block(), broker.url, 'mode = "shadow"')).online()
    spy.break_unit()
    wait_for(lambda: spy.on("command/pump") and trial.block()["zone"] == "failed")
    assert spy.status() == ["online"]
