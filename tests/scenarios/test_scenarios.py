"""Each .toml file here is a situation, and the decisions that it must lead to.

A file has `about`, a `[plant]` (each block gets a parameter x, failing at 100, unless it has its
own) and `steps`. A step does the following, in this order, with whichever keys it has:

    restart = SECONDS      come back after so long, with what was stored
    reload = {...}         lay these keys over the plant file
    connected = BOOL       the link to the broker, from now on
    running = {BLOCK = BOOL}
    ack = "done"|"failed"  for the newest command, or the one that `of` numbers from 1
    relays = {UNIT = BOOL} live reports
    do = {ACTION = {...}}  an operator's; `refused` has words from the refusal, if one is expected
    read = {UNIT = X}      at each of `seconds` ticks (1 by default); [X, Y] goes from X to Y

`expect` lists, in order, every new command, relay order and event but those of zones. `then` has
values from the status at the end of the step.
"""

import copy
import tomllib
from pathlib import Path

import numpy as np
import pytest

from survd.control.controller import Controller
from survd.control.operators.actions import ACTIONS
from survd.control.operators.handler import carry_out
from survd.control.reporting.report import Report
from survd.control.state.messages import Acknowledgement, RelayReport, Samples
from survd.errors import SurvdError
from survd.plant.schema import Plant

FILES = sorted(Path(__file__).parent.glob("*.toml"))
KEYS = {"restart", "reload", "connected", "running", "ack", "of", "relays", "do", "refused"}
KEYS |= {"read", "seconds", "expect", "then"}


def overlay(under, over):
    both = isinstance(under, dict) and isinstance(over, dict)
    return under | {key: overlay(under.get(key), over[key]) for key in over} if both else over


def plant_of(table):
    table = copy.deepcopy(table)
    for block in table["blocks"].values():
        block.setdefault("parameters", {"x": {"nominal": 0, "high": 100}})
        if block.pop("relays", False):
            block["relays"] = {
                unit: {"on_topic": f"cmnd/{unit}", "state_topic": f"stat/{unit}"}
                for unit in block["units"]
            }
    return Plant.model_validate({"name": "test", **table})


class Play:
    def __init__(self, table):
        self.table, self.controller = table, Controller(plant_of(table))
        self.now, self.connected, self.commands, self.last_order = 0.0, True, [], None

    def prepare(self, step):
        if "restart" in step:
            checkpoint, roster = (
                self.controller.checkpoint(self.now),
                copy.deepcopy(self.controller.roster),
            )
            self.controller, self.last_order = Controller(plant_of(self.table), roster), None
            self.controller.restore(checkpoint)
            self.now += step["restart"]
        controller, now = self.controller, self.now
        if "reload" in step:
            self.table = overlay(self.table, step["reload"])
            controller.configure(plant_of(self.table), controller.models)
        self.connected = step.get("connected", self.connected)
        for block, running in step.get("running", {}).items():
            controller.set_running(block, running, now)
        if "ack" in step:
            command = self.commands[step.get("of", 0) - 1]
            ack = Acknowledgement(command.block, command.id, step["ack"] == "done")
            controller.acknowledge(ack, now)
        for unit, on in step.get("relays", {}).items():
            for block in controller.layout.blocks_of[unit]:
                controller.relays.hear(RelayReport(block, unit, on))
        for name, body in step.get("do", {}).items():
            action = ACTIONS[name].model_validate(body)
            if "refused" in step:
                with pytest.raises(SurvdError, match=step["refused"]):
                    carry_out(controller, action, now)
            else:
                carry_out(controller, action, now)

    def tick(self, readings):
        self.now += 1
        channels = self.controller.layout.channels
        heard = [(at, readings[unit]) for (_, unit, _), at in channels.items() if unit in readings]
        channel, value = np.array(heard, dtype=float).reshape(-1, 2).T
        times = np.full(len(heard), self.now)
        self.controller.observe(Samples(channel.astype(int), times, value, times))
        step = self.controller.evaluate(self.now, connected=self.connected)
        self.status = Report(self.controller, step.snapshot).document()["blocks"]
        for event in step.events:
            if event.kind == "command":
                self.commands.append(command := self.controller.roster.open_commands[event.block])
                yield f"{event.block}: {command.source} → {command.target}, {command.reason}"
            elif event.kind != "zone":
                yield f"{event.block or 'plant'}: {event.kind}"
        for order in step.orders:
            if order.on is not None and order != self.last_order:
                self.last_order = order
                yield f"relay {order.unit} {'on' if order.on else 'off'}"


def flatten(tree, prefix=""):
    if not isinstance(tree, dict):
        return {prefix: tree}
    return {k: v for key in tree for k, v in flatten(tree[key], f"{prefix}/{key}").items()}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_scenario(path):
    scenario = tomllib.loads(path.read_text("utf-8"))
    play = Play(scenario["plant"])
    for number, step in enumerate(scenario["steps"], 1):
        where = f"step {number} of: {scenario['about']}"
        assert step.keys() <= KEYS, where
        play.prepare(step)
        seconds, decided = step.get("seconds", 1), []
        ramps = {u: np.linspace(*np.resize(x, 2), seconds) for u, x in step.get("read", {}).items()}
        for second in range(seconds):
            decided += play.tick({unit: ramp[second] for unit, ramp in ramps.items()})
        assert decided == step.get("expect", []), where
        found = flatten(play.status)
        for key, value in flatten(step.get("then", {})).items():
            wanted = pytest.approx(value, rel=0.01) if isinstance(value, int | float) else value
            assert found[key] == (None if value == "null" else wanted), f"{key} at {where}"
