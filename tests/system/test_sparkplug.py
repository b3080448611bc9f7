"""The real daemon, through mosquitto, with Eclipse Tahu's own edge client."""

import json
import os
import subprocess

import pytest

from tests.support import ROOT, block, survd
from tests.system.servers import Daemon, Process, program, wait_for
from tests.telemetry.edge import ADDRESS

MODULES = ROOT / ".venv/tahu/node_modules"
RELAYS = "\n".join(f"relays.{unit}.{ADDRESS.replace('x', 'on')}" for unit in "ab")
PUMP = block(
    settings=f"start_time = 0\n{RELAYS}",
    parameter=f"nominal = -5, high = 80, min_interval = '0.3s', {ADDRESS}",
)


class Tahu(Process):
    def __init__(self, folder, broker, first_alias=0):
        if not MODULES.is_dir():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Tahu is not installed")
        command = program("node"), ROOT / "tests/system/tahu_edge.js", broker.url, first_alias
        super().__init__(folder, f"tahu-{first_alias}", *command, env={"NODE_PATH": str(MODULES)})

    def spawn(self):
        super().spawn(stdin=subprocess.PIPE)

    def is_up(self):
        return self.births

    def kill(self):
        super().kill()
        self.process.stdin.close()

    def order(self, *order):
        self.process.stdin.write(f"{json.dumps(order)}\n".encode())
        self.process.stdin.flush()

    @property
    def births(self):
        return self.log.count("born")

    @property
    def written(self):
        lines = (line.split(" ", 1) for line in self.log.splitlines())
        return list(dict.fromkeys(line[1] for line in lines if line[0] == "written"))


def reads(daemon, value):
    wait_for(lambda: daemon.block()["parameters"]["x"]["mean"] == pytest.approx(value, abs=0.5))


def kinds(daemon):
    return [event["kind"] for event in daemon.events()]


def test_a_late_start_a_gap_a_rebirth_with_other_aliases_and_a_switch(tmp_path, start, broker):
    edge = start(Tahu(tmp_path, broker))
    daemon = start(Daemon(tmp_path, PUMP, broker.url)).online()
    reads(daemon, -5)
    assert edge.births == 2

    edge.order("skip")
    edge.order("set", "a", "x", -3)
    reads(daemon, -3)
    assert (edge.births, daemon.status()["samples"]["rejected_by_cause"]["no_birth"]) == (3, 1)

    edge.kill()
    wait_for(lambda: "stale" in kinds(daemon))
    edge = start(Tahu(tmp_path, broker, first_alias=2))  # rpm takes the alias that x had
    for _ in range(6):
        edge.order("set", "a", "rpm", 1451)
    edge.order("set", "a", "x", -6)
    reads(daemon, -6)
    assert edge.written == []

    edge.order("set", "a", "x", 99)
    wait_for(lambda: daemon.block()["active"] == "b")
    assert (edge.written, kinds(daemon).count("command")) == (["b on true", "a on false"], 1)


def test_shadow_mode_and_a_live_check_ask_for_rebirths_and_write_nothing(tmp_path, start, broker):
    edge = start(Tahu(tmp_path, broker))
    daemon = start(Daemon(tmp_path, PUMP, broker.url, 'mode = "shadow"')).online()
    reads(daemon, -5)
    edge.order("set", "a", "x", 99)
    wait_for(lambda: "shadow" in kinds(daemon))
    checked = survd("check", daemon.plant, "--live", "--duration", "2s")
    assert "read 'x' as 99" in checked.stdout
    assert (edge.births, edge.written) == (3, [])
