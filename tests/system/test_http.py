"""/metrics, /healthz, and who may read the page."""

import http.client
import json
import re
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import ROOT, block
from tests.system import duty_blocks
from tests.system.servers import Daemon, free_port, wait_for

AWKWARD = 'a "b\\c}'
BROWSER = {"User-Agent": "Mozilla/5.0"}


def get(daemon, path, headers=None):
    with closing(http.client.HTTPConnection("127.0.0.1", daemon.port, timeout=10)) as link:
        link.request("GET", path, headers=headers or {})
        response = link.getresponse()
        return response.status, response.read().decode(), response.headers


def test_metrics_agree_with_the_status_and_health_follows_the_broker(tmp_path, start, broker, spy):
    others = "".join(block(f"b{n}", (f"u{n}",)) for n in range(250))  # more than one piece
    blocks = block(json.dumps(AWKWARD), settings='stale_after = "1h"') + others
    daemon = start(Daemon(tmp_path, blocks, broker.url, top='report_interval = "1h"')).online()
    spy.wear_unit()
    entry = wait_for(lambda: (entry := daemon.block(AWKWARD))["ta"] and entry)

    _, text, headers = get(daemon, "/metrics")
    families = list(text_string_to_metric_families(text))
    assert len({family.name for family in families}) == len(families)
    assert headers["Content-Type"].startswith("text/plain; version=0.0.4")
    value = {(s.name, s.labels.get("block")): s.value for f in families for s in f.samples}
    assert value["survd_block_ta_seconds", AWKWARD] == pytest.approx(200 * 60, rel=0.01)
    assert value["survd_block_switch_due_seconds", AWKWARD] == pytest.approx(3600, rel=0.03)
    assert value["survd_parameter_mean", AWKWARD] == entry["parameters"]["x"]["mean"]
    assert value["survd_samples_accepted_total", None] == 121
    assert value["survd_failure_probability", None] == pytest.approx(1 - 0.996**250)
    assert (value["survd_block_reserves", "b249"], value["survd_block_no_reserve", "b249"]) == (
        0,
        0,
    )
    assert ("survd_block_ta_seconds", "b0") not in value

    assert get(daemon, "/healthz")[0] == 200
    broker.kill()
    wait_for(lambda: get(daemon, "/healthz")[0] == 503)
    assert json.loads(get(daemon, "/healthz")[1])["problems"] == ["no link to the broker"]


def test_metrics_of_units_and_of_their_alarms(tmp_path, start, broker, spy):
    blocks = '[defaults]\nstale_after = "1h"\n' + "".join(duty_blocks.BLOCKS.values())
    daemon = start(Daemon(tmp_path, blocks, broker.url)).online()
    duty_blocks.bring_about(daemon, spy)
    families = {
        f.name: f.samples for f in text_string_to_metric_families(get(daemon, "/metrics")[1])
    }

    def having(value, name, label):
        return {sample.labels[label] for sample in families[name] if sample.value == value}

    flags = {"trip": "tripped", "inhibited": "inhibited", "unguarded": "unguarded"}
    for flag, name in (flags | {"reserve_lost": "lost"}).items():
        assert having(1, f"survd_block_{flag}", "block") == {name}
        assert having(0, f"survd_block_{flag}", "block") == duty_blocks.BLOCKS.keys() - {name}
    assert having(0, "survd_unit_fit", "unit") == {"tripped-a", "lost-b", "lost-c"}
    assert having(1, "survd_unit_running", "unit") >= {"healthy-a", "assisted-b"}
    assert having(0, "survd_unit_running", "unit") >= {"healthy-b", "unguarded-a"}
    ages = {sample.labels["unit"]: sample.value for sample in families["survd_unit_age_seconds"]}
    assert (ages["healthy-a"], ages["healthy-b"]) == (pytest.approx(1234 * 3600, abs=120), 0)
    states = [(s.labels["unit"], s.labels["state"], s.value) for s in families["survd_unit_state"]]
    entries = daemon.status()["blocks"].values()
    assert states == [(*pair, 1) for entry in entries for pair in entry["units"].items()]


def test_who_may_read_and_what_they_may_ask(tmp_path, start):
    daemon = start(Daemon(tmp_path, block(), f"mqtt://127.0.0.1:{free_port()}"))

    def answer(path, host, agent=BROWSER):
        return get(daemon, path, {"Host": host.format(daemon.port), **agent})[0]

    for path in ("/", "/page/overview", "/api/status", "/api/events", "/metrics"):
        assert answer(path, "rebound.example:{}") == 421
        assert answer(path, "127.0.0.1.rebound.example.:{}") == 421
        for host in ("localhost:{}", "[::1]:{}", "127.0.0.1:{}", "proxy.example", "x.example:443"):
            assert answer(path, host) == 200
    assert answer("/api/status", "alias.example:{}", {"User-Agent": "curl/8"}) == 200

    assert "frame-ancestors 'none'" in get(daemon, "/")[2]["Content-Security-Policy"]
    for path in ("/page/..%2Fpage.py", "/page/nothing.js"):
        assert get(daemon, path)[0] == 404
    for query in ("kp=1", "kp=nan", "kp=", "d=-5", "d=lots", "d=1e999%25"):
        assert get(daemon, f"/page/preview?block=pump&{query}")[0] == 400
    for path in ("/page/preview?block=pimp", "/page/preview", "/page/overview?revision=-1"):
        assert get(daemon, path)[0] == 400


def test_the_page_names_no_other_site():
    for file in (ROOT / "survd/web/static").iterdir():
        sites = set(re.findall(r"//([a-z0-9-]+\.[a-z0-9.-]+)", file.read_text()))
        assert sites <= {"www.w3.org"}, file  # which names the namespaces, and is never fetched
