"""Do links help? Each policy runs the simulator's plant, with and without coupling.

When coupled, a failed feeder quadruples the wear of what it feeds. Switches and outages are counted
with the controller in command. Life used and error are of the pumps and motors, on a record in
which every unit ran to failure.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.forecasts.scores import Scores, percents, print_table
from survd.control.controller import Controller
from survd.control.state.messages import Acknowledgement, Command, Samples
from survd.plant.parse import parse_plant
from survd.plant.schema import Plant
from survd.study.backtest import backtest
from survd.study.lives import Life
from survd_sim.physics import World
from survd_sim.scenario import Scenario

_PLANTS, _DURATION, _SWITCH_TIME = 24, 900, 8
_CHAIN = {"filter": ("accelerating", 250), "pump": ("straight", 450), "motor": ("random_walk", 500)}
_SENSOR = {"nominal": 0, "limit": 1, "noise": 0.03, "spike_chance": 0.002}
_COUPLINGS = (3, 0)
_UNITS = 16
_SOUND = 0.5  # a switch at less damage than this is false

POLICIES = {
    "sample": ("sample", 1),
    "mean": ("mean", 1),
    "forecast": ("forecast", 1),
    "linked, gain 0": ("linked", 0),
    "linked": ("linked", 1),
    "linked, gain 3": ("linked", 3),
}

# Many copies of the chain stand side by side in one plant, each with its own luck.
_BLOCKS = {f"{kind}{n}": kind for n in range(_PLANTS) for kind in _CHAIN}
_FEEDS = {f"{a}{n}": [f"{b}{n}"] for n in range(_PLANTS) for a, b in pairwise(_CHAIN)}


def _units(block: str) -> list[str]:
    return [f"{block}-{number}" for number in range(_UNITS)]


def _world(coupling: float, seed: int) -> World:
    blocks = {
        name: {
            "units": _units(name),
            "feeds": _FEEDS.get(name, []),
            "wear": _CHAIN[kind][0],
            "life": _CHAIN[kind][1],
            "life_spread": 0.25,
            "sensors": {"x": _SENSOR},
        }
        for name, kind in _BLOCKS.items()
    }
    scenario = Scenario.model_validate({"name": "chains", "coupling": coupling, "blocks": blocks})
    return World(scenario, seed)


def _plant(policy: str, gain: float) -> Plant:
    text = f'name = "chains"\n[defaults]\npolicy = "{policy}"\nswitch_time = "{_SWITCH_TIME}s"\n'
    text += f"switch_budget = {_UNITS}\n"
    for name in _BLOCKS:
        text += f"[blocks.{name}]\nunits = {_units(name)}\n"
        text += "parameters.x = { nominal = 0, high = 1 }\n"
        text += "".join(
            f'feeds = ["{fed}"]\ngains.{fed} = {gain}\n' for fed in _FEEDS.get(name, [])
        )
    return parse_plant(text)


def _in_command(plant: Plant, world: World) -> tuple[int, int, int]:
    """Switches, false switches and outages when the controller's commands are carried out."""
    controller, false = Controller(plant), 0
    under_way: dict[str, Command] = {}
    while world.time < _DURATION:
        heard, now = world.step(), world.time
        channels = [controller.layout.channels[name, world.active(name), "x"] for name in _BLOCKS]
        values, times = [heard[world.active(name)]["x"] for name in _BLOCKS], [now] * len(_BLOCKS)
        controller.observe(Samples._make(map(np.array, (channels, times, values, times))))
        for command in [c for c in under_way.values() if now >= c.issued + _SWITCH_TIME]:
            false += world.damage(command.block) < _SOUND
            done = world.switch(command.block, under_way.pop(command.block).target)
            controller.acknowledge(Acknowledgement(command.block, command.id, done), now)
        under_way |= {command.block: command for command in controller.evaluate(now).commands}
    return world.switches, false, world.failures


def _run_to_failure(world: World) -> list[Life]:
    """With each unit replaced a few samples after it fails, so that its whole life is known."""
    rows: dict[tuple[str, str], list[tuple[float, float]]] = {}
    beyond = dict.fromkeys(_BLOCKS, 0)
    while world.time < _DURATION:
        heard = world.step()
        for name in _BLOCKS:
            unit = world.active(name)
            rows.setdefault((name, unit), []).append((world.time, heard[unit]["x"]))
            beyond[name] += world.damage(name) >= 1
            if beyond[name] > _SWITCH_TIME:
                beyond[name] = 0
                world.switch(name, _units(name)[_units(name).index(unit) + 1])
    tables = {key: np.array(table).T for key, table in rows.items()}
    return [Life(*key, times, {"x": values}) for key, (times, values) in tables.items()]


def _rows(seed: int) -> Iterator[list[object]]:
    for coupling in _COUPLINGS:
        lives = _run_to_failure(_world(coupling, seed))
        for name, settings in POLICIES.items():
            plant = _plant(*settings)
            counts = _in_command(plant, _world(coupling, seed))
            outcomes = backtest(plant, lives).outcomes
            fed = Scores.of(o for o in outcomes if _BLOCKS[o.life.block] != "filter")
            errors = percents(fed.errors, 1) if settings[0] in ("forecast", "linked") else ""
            late = f"{fed.late} of {len(fed.life)}"
            yield [coupling, name, *counts, late, f"{fed.life_used:.1%}", errors]


def links(_data: Path, seed: int) -> None:
    """The four policies, and link gains, on simulated chains of three blocks."""
    in_command = ("Switches", "False", "Outages")
    in_shadow = ("Late", "Life used", "Error at 50 / 70 / 90%")
    print_table(("Coupling", "Policy", *in_command, *in_shadow), _rows(seed))
