"""The survd-sim command."""

import asyncio
import contextlib
import json
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from survd_sim.link import Equipment, operate
from survd_sim.physics import World
from survd_sim.recording import Playback, read_recording
from survd_sim.scenario import SimulatorError, load_file, load_scenario
from survd_sim.station.equipment import Station
from survd_sim.station.live import operate_station
from survd_sim.station.repair_notices import RepairNotices
from survd_sim.station.scenario import StationScenario

app = typer.Typer(
    help="Simulated equipment for trying survd. Never point it at a live plant's topics.",
    no_args_is_help=True,
    add_completion=False,
)

Broker = Annotated[str, typer.Option(help="The MQTT broker.")]
Speed = Annotated[float, typer.Option(min=1e-6, help="Simulated seconds per real second.")]
Until = Annotated[
    float | None, typer.Option(min=0, help="Stop at this simulated time, in seconds.")
]
_LOCAL_BROKER = "mqtt://127.0.0.1:1883"


@app.command()
def run(
    scenario: Annotated[Path, typer.Argument(help="The scenario file (TOML).")],
    broker: Broker = _LOCAL_BROKER,
    speed: Speed = 1,
    until: Until = None,
    seed: int = 0,
) -> None:
    """Simulate a plant until Ctrl-C, then print its switches and true failures as JSON."""
    world = World(load_scenario(scenario), seed)
    _operate(world, world.scenario.name, broker, speed, until)
    print(json.dumps({"switches": world.switches, "failures": world.failures}))


@app.command()
def play(
    history: Annotated[Path, typer.Argument(help="A history file (CSV, also gzipped).")],
    plant: Annotated[str, typer.Option(help="The name in the plant file.")],
    unit: Annotated[str | None, typer.Option(help="Whose life to play; else the first.")] = None,
    broker: Broker = _LOCAL_BROKER,
    speed: Speed = 1,
    until: Until = None,
) -> None:
    """Play a recorded life. After a switch, go on with the life of the unit switched to."""
    lives = read_recording(history)
    unit = unit or next(iter(lives))
    if set(plant + unit) & set("/+#"):
        raise SimulatorError("the names of the plant and the unit cannot hold '/', '+' or '#'")
    playback = Playback(lives, unit)
    _operate(playback, plant, broker, speed, until)
    print(json.dumps({"switches": playback.switches}))


@app.command()
def station(
    scenario: Annotated[Path, typer.Argument(help="The station's file (TOML).")],
    broker: Broker = _LOCAL_BROKER,
    speed: Speed = 1,
    until: Until = None,
    seed: int = 0,
    api: Annotated[str, typer.Option(help="Where survd listens.")] = "http://127.0.0.1:9470",
    token_file: Annotated[
        Path | None, typer.Option(help="survd's token, with which the crew reports repairs.")
    ] = None,
) -> None:
    """Simulate a duty and standby pump station until Ctrl-C, then print what truly happened.

    That is the faults, each outage with its cause, and whether each pump that
    the crew was called to was healthy: unbroken, and with over a third of its
    life left.
    """
    pumps = Station(load_file(scenario, StationScenario), seed)
    notices, end = RepairNotices(api, token_file), math.inf if until is None else until
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(operate_station(pumps, notices, broker, speed, end))
    print(json.dumps(pumps.truth.document()))


def _operate(
    equipment: Equipment, plant: str, broker: str, speed: float, until: float | None
) -> None:
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(operate(equipment, plant, broker, speed, math.inf if until is None else until))


def main() -> None:
    try:
        app()
    except (SimulatorError, ConnectionError) as error:
        print(f"survd-sim: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, SimulatorError) else 1)
