"""Each .toml file here is a situation, and the decisions that it must lead to.

A file has `about`, a `[plant]` (each block gets a parameter x, failing at 100, unless it has its
own) and `steps`. A step does the following, in this order, with whichever keys it has:

    restart = SECONDS      come back after so long, with what was stored
    reload = {...}         lay these keys over the plant file
    edit = {BLOCK = {...}} load a plant file with these blocks; `refused` as for `do`
    connected = BOOL       the link to the broker, from now on
    ack = "done"|"failed"  for the newest command, or the one that `of` numbers from 1
    relays = {UNIT = BOOL} live reports
    say = {NAME = {SIGNAL = BOOL}}  signals of a block or a unit, sent once
    do = {ACTION = {...}}  an operator's; `refused` has words from the refusal, if one is expected
    repeat = {...}         as for `say`, at each tick
    read = {UNIT = X}      at each of `seconds` ticks (1 by default); [X, Y] goes from X to Y.
                           A parameter's name in place of a unit's is for a sensor that they share

A block's `relays = true` gives each unit a relay, and "asked" one that can be asked for its state.

`expect` lists, in order, every new command, relay order, question and event, but for the events of
zones and `reserve_lost`, and the ends of alarms. `then` has values from the status at the end of
the step, `told` has words that an alarm of the step must hold, and `sent` is how many times a
command goes out.
"""

import copy
import tomllib
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from survd.control.controller import Controller
from survd.control.operators.actions import ACTIONS
from survd.control.operators.handler import carry_out
from survd.control.reporting.report import Report
from survd.control.state.messages import Acknowledgement, RelayReport, Samples, SignalReport
from survd.errors import SurvdError
from survd.plant.schema import Plant
from survd.plant.signals import Signal
from tests.support import stored

FILES = sorted(Path(__file__).parent.rglob("*.toml"))
KEYS = {"restart", "reload", "edit", "connected", "ack", "of", "relays", "say", "do", "refused"}
KEYS |= {"read", "seconds", "expect", "then", "told", "repeat", "sent"}


def overlay(under, over):
    both = isinstance(under, dict) and isinstance(over, dict)
    return under | {key: overlay(under.get(key), over[key]) for key in over} if both else over


def plant_of(table):
    table = copy.deepcopy(table)
    for block in table["blocks"].values():
        block.setdefault("parameters", {"x": {"nominal": 0, "high": 100}})
        if kind := block.pop("relays", False):
            block["relays"] = {
                unit: {"on_topic": f"cmnd/{unit}", "state_topic": f"stat/{unit}"}
                | ({"query_topic": f"get/{unit}"} if kind == "asked" else {})
                for unit in block["units"]
            }
    return Plant.model_validate({"name": "test", **table})


class Play:
    def __init__(self, table):
        self.table, self.controller = table, Controller(plant_of(table))
        self.now, self.connected, self.commands, self.last_order = 0.0, True, [], None
        self.alarms, self.sent = [], 0

    def prepare(self, step):
        self.alarms, self.sent = [], 0
        refusal = pytest.raises(SurvdError, match=step["refused"]) if "refused" in step else None
        if "restart" in step:
            checkpoint, roster = (
                self.controller.checkpoint(self.now),
                stored(self.controller.roster),
            )
            self.controller, self.last_order = Controller(plant_of(self.table), roster), None
            self.controller.restore(checkpoint)
            self.now += step["restart"]
        controller, now = self.controller, self.now
        if "reload" in step:
            self.load(overlay(self.table, step["reload"]))
        if "edit" in step:
            with refusal or nullcontext():
                self.load(self.table | {"blocks": step["edit"]})
        self.connected = step.get("connected", self.connected)
        if "ack" in step:
            command = self.commands[step.get("of", 0) - 1]
            ack = Acknowledgement(command.block, command.id, step["ack"] == "done")
            controller.acknowledge(ack, now)
        for unit, on in step.get("relays", {}).items():
            for block in controller.layout.blocks_of[unit]:
                controller.hear_relay(RelayReport(block, unit, on), now)
        self.say(step.get("say", {}))
        for name, body in step.get("do", {}).items():
            with refusal or nullcontext():
                carry_out(controller, ACTIONS[name].model_validate(body), now)

    def say(self, said):
        controller, now = self.controller, self.now
        for name, signals in said.items():
            unit = name if name in controller.layout.units else None
            for block in controller.layout.blocks_of[unit] if unit else [name]:
                for signal, met in signals.items():
                    controller.hear_signal(SignalReport(block, Signal(signal), unit, met, now, now))

    def load(self, table):
        self.controller.configure(plant_of(table), self.controller.models)
        self.table = table

    def tick(self, readings, said):
        self.now += 1
        self.say(said)
        controller, heard = self.controller, []
        for (block, unit, name), channel in controller.layout.channels.items():
            if name in readings:
                heard += [(channel, readings[name])] * (unit == controller.roster.active[block])
            elif unit in readings:
                heard.append((channel, readings[unit]))
        channel, value = np.array(heard, dtype=float).reshape(-1, 2).T
        times = np.full(len(heard), self.now)
        controller.observe(Samples(channel.astype(int), times, value, times))
        step = controller.evaluate(self.now, connected=self.connected)
        self.snapshot = step.snapshot
        self.sent += len(step.commands)
        self.alarms += [event.text for event in step.events if event.alarm]
        for event in step.events:
            is_ending = event.kind in ("inhibited", "unguarded") and not event.alarm
            if event.kind == "command":
                self.commands.append(command := controller.roster.open_commands[event.block])
                yield f"{event.block}: {command.source} → {command.target}, {command.reason}"
            elif event.kind not in ("zone", "reserve_lost") and not is_ending:
                yield f"{event.block or 'plant'}: {event.kind}"
        for order in step.orders:
            if order.on is not None and order != self.last_order:
                self.last_order = order
                yield f"relay {order.unit} {'on' if order.on else 'off'}"
            elif (
                order.block not in controller.roster.open_commands
                and controller.plant.blocks[order.block].relays[order.unit].query_topic
            ):
                yield f"ask {order.unit}"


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
            readings = {unit: ramp[second] for unit, ramp in ramps.items()}
            decided += play.tick(readings, step.get("repeat", {}))
        assert decided == step.get("expect", []), where
        if "sent" in step:
            assert play.sent == step["sent"], where
        for words in step.get("told", []):
            assert words in " ".join(play.alarms), where
        found = flatten(Report(play.controller, play.snapshot).document()["blocks"])
        for key, value in flatten(step.get("then", {})).items():
            wanted = pytest.approx(value, rel=0.01) if type(value) in (int, float) else value
            assert found[key] == (None if value == "null" else wanted), f"{key} at {where}"
