"""The whole daemon beside what people would build instead: a Node-RED flow. Both hear one broker.

    python -m benchmarks.flow

The flow keeps a moving mean for each topic, and sends a command when it passes a threshold. survd
guards 1,000 linked blocks whose readings drift, so it forecasts for all, and writes to InfluxDB.
Node-RED is installed from npm beside this Python's libraries.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.load import BLOCKS, ROOT, Site, messages, publish, site
from benchmarks.plants import chain
from tests.system.servers import Process, Spy, program, wait_for

_NODE_RED = "node-red@4"
_RATE, _FLOOD = 4000, 20_000  # messages a second
_WARM_UP, _MEASURED = 30, 30  # seconds
_DRIFT = 0.5  # a second, towards a limit of 100: enough for forecasts from the warm-up on

_MOVING_MEAN = """
const recent = context.get(msg.topic) || [];
recent.push(msg.payload.x);
if (recent.length > 32) recent.shift();
context.set(msg.topic, recent);
const mean = recent.reduce((sum, x) => sum + x, 0) / recent.length;
return mean > 80 ? { payload: { worn: msg.topic } } : null;
"""


def start_flow(here: Site) -> Process:
    home = Path(sys.prefix) / "node-red"
    if not (script := home / "node_modules/node-red/red.js").exists():
        install = "install", "--prefix", home, "--silent", "--ignore-scripts", _NODE_RED
        subprocess.run([program("npm"), *install], check=True)
    source = {"topic": f"{ROOT}/telemetry/#", "qos": "1", "datatype": "json"}
    wired: list[dict[str, object]] = [
        {"id": "in", "type": "mqtt in", "broker": "broker", "wires": [["mean"]], **source},
        {"id": "mean", "type": "function", "func": _MOVING_MEAN, "wires": [["out"]]},
        {"id": "out", "type": "mqtt out", "broker": "broker", "topic": f"{ROOT}/flow"},
    ]
    nodes = [
        {"id": "tab", "type": "tab"},
        {"id": "broker", "type": "mqtt-broker", "broker": "127.0.0.1", "port": here.broker.port},
        *(node | {"z": "tab"} for node in wired),
    ]
    (here.folder / "flows.json").write_text(json.dumps(nodes))
    settings = here.folder / "settings.js"
    settings.write_text("module.exports = { httpRoot: false, telemetry: { enabled: false } }")
    flags = "--userDir", here.folder, "--settings", settings, "flows.json"
    flow = Process(here.folder, "node-red", program("node"), script, *flags)
    here.stack.callback(flow.kill)
    flow.start()
    wait_for(lambda: "Connected to broker" in flow.log)
    return flow


def cpu_of(process: Process) -> float:
    fields = Path(f"/proc/{process.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def beside_the_flow(bursts: int) -> None:
    with site() as here:
        both = daemon, _ = here.daemon(chain(BLOCKS)), start_flow(here)
        sent = messages(
            _RATE * (_WARM_UP + _MEASURED), 1, time.time() - 1, rate=_RATE, drift=_DRIFT
        )
        warm_up = publish(here.broker.port, sent[: _RATE * _WARM_UP], _RATE, bursts)
        before = np.array(list(map(cpu_of, both)))
        measured = publish(here.broker.port, sent[warm_up:], _RATE, bursts)
        ours, theirs = 1e6 * (list(map(cpu_of, both)) - before) / measured
        print(
            f"At {_RATE:,} messages a second, {_RATE // bursts} at a time: survd {ours:.1f} µs of "
            f"CPU a message, Node-RED {theirs:.1f} µs, ratio {ours / theirs:.2f}"
        )
        wait_for(lambda: daemon.status()["samples"]["accepted"] == len(sent), seconds=10)
        forecasts = sum(block["ta"] is not None for block in daemon.status()["blocks"].values())
        print(f"  survd accepted all {len(sent):,}, and {forecasts:,} blocks have a forecast")

        here.stack.callback((spy := Spy(here.broker)).kill)
        spy.publish("telemetry/proof", {"x": 150})
        wait_for(lambda: spy.on("flow"))  # or the flow was cheap for doing nothing


def in_a_flood() -> None:
    with site() as here:
        daemon = here.daemon(chain(BLOCKS))
        sent = messages(_FLOOD * _MEASURED, 1, time.time() - 1, rate=_FLOOD, drift=_DRIFT)
        before = cpu_of(daemon)
        publish(here.broker.port, sent, _FLOOD)
        share = (cpu_of(daemon) - before) / _MEASURED
        time.sleep(3)  # for the last tick; a backlog that lasts longer counts as lost
        lost = len(sent) - daemon.status()["samples"]["accepted"]
        print(
            f"At {_FLOOD:,} a second: {lost:,} of {len(sent):,} lost, with {share:.0%} of a core; "
            f"alarms: {', '.join(daemon.alarms()) or 'none'}"
        )


if __name__ == "__main__":
    beside_the_flow(bursts=100)
    beside_the_flow(bursts=_RATE)
    in_a_flood()
