"""The daemon's memory beside that of its libraries alone, and the controller's over a year.

python -m benchmarks.memory
"""

import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.load import ROOT, publish, site
from benchmarks.plants import Wearing, chain
from survd.arrays import Floats
from survd.control.operators.actions import Repaired
from survd.control.operators.handler import carry_out
from survd.control.reporting.report import Report
from survd.control.state.messages import Acknowledgement
from tests.system.servers import wait_for

_LIBRARIES = "import aiohttp.web, aiomqtt, mqttium.api, numpy, pydantic, urllib3"
_SAMPLES, _SAMPLES_AT_ONCE = 100, 5
_SAMPLES_A_SECOND = 20_000
_STEP, _YEAR = 3600, 365 * 86400


def megabytes(status: str) -> Floats:
    """Resident now, and at the peak."""
    kilobytes = [int(status.partition(key)[2].split()[0]) for key in ("VmRSS:", "VmHWM:")]
    return np.array([size * 1024 / 1e6 for size in kilobytes])


def daemon_memory(blocks: int, parameters: int) -> Floats:
    """Once every unit, reserves too, has reported often enough for a checkpoint of them all."""
    with site() as here:
        daemon = here.daemon(chain(blocks, parameters=parameters))
        names, noise = [f"x{n or ''}" for n in range(parameters)], np.random.default_rng(1)
        units = [f"{kind}{block}" for block in range(blocks) for kind in "ur"]

        def accepted() -> int:
            rows = here.influx.query("SELECT last(accepted) FROM survd_service")
            return int(rows[0]["last"]) if rows else 0

        for sent in range(_SAMPLES_AT_ONCE, _SAMPLES + 1, _SAMPLES_AT_ONCE):
            ages, batch = np.arange(sent - _SAMPLES_AT_ONCE, sent), []
            for unit in units:
                readings = noise.normal(ages / 4, 1).round(2).tolist()
                records = [
                    {"time": 1.7e9 + age} | dict.fromkeys(names, reading)
                    for age, reading in zip(ages.tolist(), readings, strict=True)
                ]
                batch.append((f"{ROOT}/telemetry/{unit}", json.dumps(records).encode()))
            publish(here.broker.port, batch, _SAMPLES_A_SECOND / _SAMPLES_AT_ONCE / parameters)
            wait_for(lambda n=sent: accepted() == n * len(units) * parameters)
        return megabytes(Path(f"/proc/{daemon.process.pid}/status").read_text())


def over_a_year(blocks: int = 100) -> list[float]:
    """Megabytes held at the end of each quarter. Each unit wears out, is switched and repaired."""
    plant, held, switches = Wearing(blocks, 10 * 86400), [], 0
    controller = plant.controller
    tracemalloc.start()
    for now in np.arange(0, _YEAR, _STEP, dtype=float):
        controller.observe(plant.samples(now + np.arange(600 - _STEP, 1, 600.0)))
        step = controller.evaluate(now)
        Report(controller, step.snapshot).plant()
        for command in step.commands:
            controller.acknowledge(Acknowledgement(command.block, command.id, True), now)
            carry_out(controller, Repaired(unit=command.source), now)
            plant.renew(command.block, now)
            switches += 1
        if (now + _STEP) % (_YEAR / 4) == 0:
            held.append(tracemalloc.get_traced_memory()[0] / 1e6)
    print(f"A year of {blocks} blocks and {switches:,} switches; MB gained by each quarter:")
    return held


def main() -> None:
    probe = f"{_LIBRARIES}; print(open('/proc/self/status').read())"
    bare = megabytes(subprocess.check_output([sys.executable, "-c", probe], text=True))[1]
    small = daemon_memory(100, 1)[1]
    print(
        f"100 blocks: {small:.0f} MB at most, {small / bare:.2f} times the imports' {bare:.0f} MB"
    )
    sensor = (daemon_memory(100, 75) - daemon_memory(100, 25)) * 1e3 / 10_000
    print(f"Each further parameter of a unit: {sensor[0]:.1f} kB, and {sensor[1]:.1f} at the peak")
    block = (daemon_memory(6000, 1) - daemon_memory(2000, 1)) * 1e3 / 4000
    print(f"Each further block of two such: {block[0]:.1f} kB, and {block[1]:.1f} at the peak")
    print(" ", json.dumps([round(figure, 3) for figure in over_a_year()]))


if __name__ == "__main__":
    main()
