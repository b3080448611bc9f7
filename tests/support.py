"""Builders that many tests share."""

import io
import os
import subprocess
import sys
import traceback
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from survd.cli import main
from survd.control.controller import Controller
from survd.control.reporting.report import Report
from survd.control.state.messages import Acknowledgement, Samples
from survd.plant.parse import parse_plant
from survd.storage import roster_json
from survd.study.lives import Life

ROOT = Path(__file__).parent.parent
HOUR = 3600


def block(name="pump", units=("a", "b"), settings="", parameter="nominal = 0, high = 100"):
    """A block's TOML, with one parameter x."""
    return f"[blocks.{name}]\nunits = {list(units)}\n{settings}\nparameters.x = {{ {parameter} }}\n"


def plant_text(*blocks, top=""):
    return f'name = "test"\n{top}\n' + "".join(blocks or [block()])


def plant(*blocks, top=""):
    return parse_plant(plant_text(*blocks, top=top))


def stored(roster):
    """As it comes back from the disk."""
    records = roster_json.changes(None, roster)
    return roster_json.assemble((*key, text) for key, text in records.items())


def life(values, unit="a", block="pump", times=None):
    times = np.arange(len(values)) if times is None else times
    return Life(block, unit, np.asarray(times, float), {"x": np.asarray(values, float)})


def public_data(*parts):
    folder = os.environ.get("SURVD_DATA")
    if not folder or not Path(folder, *parts).exists():
        pytest.skip("set SURVD_DATA to the folder of public records to run this")
    return Path(folder, *parts).resolve()


def survd(*arguments, cwd=None):
    command = [sys.executable, "-m", "survd", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=120)


def survd_in_process(*arguments, cwd="."):
    """As `survd`, but it spares a second of imports."""
    out, err, command = io.StringIO(), io.StringIO(), ["survd", *map(str, arguments)]
    with chdir(cwd), redirect_stdout(out), redirect_stderr(err), mock.patch("sys.argv", command):
        try:
            status = main()
        except SystemExit as ended:
            status = ended.code
        except Exception:
            traceback.print_exc()
            status = 1
    return subprocess.CompletedProcess(command, status or 0, out.getvalue(), err.getvalue())


class Bench:
    """Drives a controller one second at a time, and keeps all that it says."""

    def __init__(self, *blocks, top="", roster=None, now=-1.0, models=None):
        self.controller = Controller(plant(*blocks, top=top), roster, models=models)
        self.now = now
        self.connected = True
        self.sent, self.events = [], []

    def tick(self, readings=None, **x_by_unit):
        """`readings` maps (unit, parameter) to a value; keywords give a unit's x."""
        self.long_tick([(readings or {}) | {(unit, "x"): x for unit, x in x_by_unit.items()}])

    def long_tick(self, readings_by_second):
        heard, channels = [], self.controller.layout.channels
        for readings in readings_by_second:
            self.now += 1
            heard += [
                (at, self.now, readings[key[1:]])
                for key, at in channels.items()
                if key[1:] in readings
            ]
        if heard:
            channel, times, value = np.array(heard, dtype=float).T
            self.controller.observe(Samples(channel.astype(int), times, value, times))
        self.step = self.controller.evaluate(self.now, connected=self.connected)
        self.sent += self.step.commands
        self.events += self.step.events

    def play(self, x, unit="a", tick=1, **other_parameters):
        """A reading each second. A longer `tick` is quicker, where no single moment matters."""
        keys = [(unit, name) for name in ("x", *other_parameters)]
        rows = zip(x, *other_parameters.values(), strict=True)
        return self.play_readings([dict(zip(keys, row, strict=True)) for row in rows], tick)

    def play_readings(self, readings_by_second, tick):
        for first in range(0, len(readings_by_second), tick):
            self.long_tick(readings_by_second[first : first + tick])
        return self

    def hold(self, seconds, readings=None, **x_by_unit):
        for _ in range(seconds):
            self.tick(readings, **x_by_unit)

    def acknowledge(self, command, done=True):
        ack = Acknowledgement(command.block, command.id, done)
        self.controller.acknowledge(ack, self.now)
        events = self.controller.event_queue.drain()
        self.events += events
        return events[0] if events else None

    @property
    def commands(self):
        return list(dict.fromkeys(self.sent))

    @property
    def report(self):
        return Report(self.controller, self.step.snapshot).document()

    def status(self, name="pump"):
        return self.report["blocks"][name]

    def count(self, kind):
        return sum(event.kind == kind for event in self.events)
