"""The real daemon records its lives, learns from them, and reports."""

import json
import os
import time
from pathlib import Path

import numpy as np
import pytest

from tests.study.wearing import curve
from tests.support import block, survd, survd_in_process
from tests.system.browser import DESK, PHONE, Tab, chromium
from tests.system.cluster import Cluster
from tests.system.servers import Daemon, wait_for

PATIENT = '[defaults]\nstale_after = "1h"\nswitch_time = "60s"\nstart_time = "0s"\n'
MINUTES = 100, 85, 120, 95, 110, 90


class Past:
    """Lives of a reading a minute, each sent as a backlog."""

    def __init__(self, spy):
        self._spy, self._clock, self._random = spy, time.time() - 10**6, np.random.default_rng(0)

    def send(self, minutes, until, unit="a", until_now=False):
        shares = np.arange(round(until * minutes)) / minutes
        if until_now:  # only readings that are current decide
            self._clock = time.time() - 60 * (len(shares) - 1)
        values = curve(shares) + self._random.normal(0, 0.2, len(shares))
        rows = [{"time": self._clock + 60 * n, "x": x} for n, x in enumerate(values)]
        self._clock += 60 * len(rows)
        self._spy.publish(f"telemetry/{unit}", rows)

    def live(self, daemon, minutes, *others, block="pump", unit="a"):
        self.send(minutes, 0.92, unit)
        wait_for(
            lambda: all((n.block(block)["age"] or 0) > 50 * minutes for n in (daemon, *others))
        )
        assert daemon.act("repaired", unit=unit)[0] == 200
        wait_for(lambda: all(node.block(block)["age"] < 60 for node in others))


def lives(daemon):
    found = json.loads(survd_in_process("lives", daemon.plant, "--json").stdout)["lives"]
    return [(life["unit"], life["outcome"], round(life["age"] / 60)) for life in found]


def learned(daemon):
    return [event for event in daemon.events() if event["kind"] == "learned"]


def children(daemon):
    tasks = Path(f"/proc/{daemon.process.pid}/task").glob("*/children")
    return [int(pid) for task in tasks for pid in task.read_text().split()]


def test_lives_outlast_a_kill_and_feed_the_studies(tmp_path, start, broker, spy):
    daemon = start(Daemon(tmp_path, PATIENT + block(), broker.url, 'mode = "shadow"')).online()
    past = Past(spy)
    past.send(100, 0.95)
    wait_for(lambda: daemon.block()["ta"])
    past.send(100, 0.3)
    wait_for(lambda: "renewed" in [event["kind"] for event in daemon.events()])
    wait_for(lambda: len(lives(daemon)) == 2)
    daemon.kill()
    assert lives(daemon) == [
        ("a", "renewed", pytest.approx(95, abs=2)),
        ("a", "running", pytest.approx(30, abs=3)),
    ]

    export = tmp_path / "lives.csv"
    assert "Wrote 2 lives" in survd_in_process("lives", daemon.plant, "--output", export).stdout
    sources = ["recorded:"], [export], [export, "recorded:"]
    played = [survd_in_process("backtest", daemon.plant, *each, "--json") for each in sources]
    first, *others = (json.loads(one.stdout)["units"] for one in played)
    assert first[0]["switch_age"] == pytest.approx(5400, rel=0.06)
    assert others == [first, first]
    assert "left out 2 lives" in played[2].stderr
    refusal = survd("fit", daemon.plant, "recorded:", "--output", tmp_path / "m")
    assert (refusal.returncode, "--ends-in-failure" in refusal.stderr) == (2, False)


def test_it_learns_unattended_and_the_page_offers_the_settings(tmp_path, start, broker, spy):
    blocks = PATIENT + block(settings="learn = true")
    daemon, past = (
        start(Daemon(tmp_path, blocks, broker.url, 'mode = "shadow"')).online(),
        Past(spy),
    )
    for minutes in MINUTES[:5]:
        past.live(daemon, minutes)
    (learner,) = wait_for(lambda: children(daemon))
    wait_for(lambda: os.getpriority(os.PRIO_PROCESS, learner) == 19)
    wait_for(lambda: learned(daemon), 120)
    past.send(105, 0.5)
    wait_for(lambda: daemon.block()["forecast"]["source"] == "model")
    assert daemon.block()["ta"] == pytest.approx(105 * 60, rel=0.1)
    wait_for(lambda: (daemon.state / "test.models/pump.json").exists())
    assert daemon.terminate() == 0

    entry = daemon.start().online().block()
    assert (entry["forecast"]["source"], entry["d"], entry["kp"]) == ("model", "90%", 0.9)
    with chromium() as browser:
        tab = Tab(browser, daemon, DESK)
        tab.button("Try these").click()
        tab.button("Apply", "#preview").click()
        tab.confirm()
        tab.assert_no_fault()
    best = entry["recommended"]
    assert (daemon.block()["d"], daemon.block()["kp"]) == (best["d"], best["kp"])
    daemon.reload("learn = true", "learn = false")
    wait_for(lambda: daemon.block()["forecast"]["source"] != "model")
    assert (children(daemon), len(learned(daemon))) == ([], 1)


@pytest.mark.long
def test_a_standby_node_records_and_learns_too(tmp_path):
    with Cluster(tmp_path) as cluster:
        leader, standby = cluster.roles()
        for node in standby, leader:
            node.reload("[blocks.pump]", block("filter", ("u",), "learn = true") + "[blocks.pump]")
            wait_for(lambda node=node: "filter" in node.status()["blocks"])
        past = Past(cluster.spy)
        for minutes in MINUTES[:5]:
            past.live(leader, minutes, standby, block="filter", unit="u")
        wait_for(lambda: learned(standby), 120)
        ended = ([life for life in lives(node) if life[1] == "renewed"] for node in cluster.nodes)
        assert list(ended) == [[("u", "renewed", round(0.92 * n) - 1) for n in MINUTES[:5]]] * 2


HOSTILE = "<img src=x onerror=alert(1)>&amp;", '"><script>alert(2)<\\script>{{ 7*7 }}[bold]'


def test_the_report_page(tmp_path, start, broker, spy):
    name, unit = HOSTILE
    blocks = PATIENT + block(json.dumps(name), ("a", "b")).replace(
        "['a', 'b']", json.dumps([unit, "b"])
    )
    daemon, past = start(Daemon(tmp_path, blocks, broker.url)).online(), Past(spy)
    past.send(100, 0.97, unit, until_now=True)
    command = wait_for(lambda: spy.documents(f"command/{name}"))[0]
    spy.publish(f"ack/{name}", {"id": command["id"], "status": "done"})
    wait_for(lambda: daemon.block(name)["active"] == "b")
    past.send(100, 0.7, "b", until_now=True)
    wait_for(lambda: daemon.block(name)["ta"] and len(lives(daemon)) == 2)

    page = tmp_path / "report.html"
    arguments = "report", daemon.plant, "--ahead", "1h", "--output", page
    while_running = json.loads(survd_in_process(*arguments, "--json").stdout)
    assert daemon.terminate() == 0
    stopped = json.loads(survd_in_process(*arguments, "--json").stdout)
    assert (while_running["live"], stopped["live"]) == (True, False)
    for found in while_running, stopped:
        assert [one["unit"] for key in ("repair", "due") for one in found[key]] == [unit, "b"]
        assert [one["kind"] for one in found["switches"]] == ["switched"]
    assert "[bold]" in survd_in_process(*arguments).stdout

    with chromium() as browser:
        for device in DESK, PHONE:
            tab, faults = browser.new_context(**device).new_page(), []
            for kind in "pageerror", "dialog", "console":
                tab.on(kind, lambda fault, faults=faults: faults.append(fault))
            tab.on(
                "request", lambda r, faults=faults: r.url == page.as_uri() or faults.append(r.url)
            )
            tab.goto(page.as_uri())
            row = tab.locator("section", has_text="Repair now").locator("td").all_inner_texts()
            assert (row[:2], faults) == ([name, unit], [])
            assert (tab.locator("img, script").count(), tab.locator("circle").count() > 0) == (
                0,
                True,
            )
            assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
