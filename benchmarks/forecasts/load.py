"""Real lives read through a simulated load, whose law survd is not told."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.forecasts.records import ONE_PARAMETER, Record, public, simulated
from benchmarks.forecasts.scores import HEADINGS, Scores, cells, print_table
from survd.arrays import Floats
from survd.plant.parameter import Parameter
from survd.study.backtest import backtest
from survd.study.failures import failure_age
from survd.study.lives import Life

# From the share of the record and wear in units of b, to the condition and the reading.
Load = Callable[[Floats, Floats, Generator], tuple[Floats, Floats]]


def stepping_flow(x: Floats, wear: Floats, random: Generator) -> tuple[Floats, Floats]:
    """Between 50 and 100%, 10 to 40 times. The deviation goes as a power of it, from 1 to 2."""
    steps = np.sort(random.random(random.integers(10, 40)))
    flow = random.uniform(50, 100, len(steps) + 1)[np.searchsorted(steps, x)]
    return flow + random.normal(0, 0.3, len(x)), wear * (flow / 100) ** random.uniform(1, 2)


def cycling_ambient(x: Floats, wear: Floats, random: Generator) -> tuple[Floats, Floats]:
    """Between 10 and 30 °C, 5 to 30 times, which moves the reading by 20 to 40% of b."""
    ambient = 20 + 10 * np.sin(2 * np.pi * (x * random.uniform(5, 30) + random.random()))
    moved = random.uniform(0.01, 0.02) * (ambient - 30)
    return ambient + random.normal(0, 0.1, len(x)), wear + moved


def _ramping_speed(x: Floats, wear: Floats, random: Generator) -> tuple[Floats, Floats]:
    start = random.uniform(0, 0.7)
    speed = 50 + 50 * np.clip((x - start) / random.uniform(0.02, 0.3), 0, 1)
    return speed + random.normal(0, 0.3, len(x)), wear * (speed / 100) ** 2


_LOADS: dict[str, tuple[Load, float]] = {
    "flow": (stepping_flow, 100),
    "ambient": (cycling_ambient, 30),
}


def under_load(record: Record, load: Load, point: float | None, seed: int) -> Record:
    ((name, parameter),) = record.block.parameters.items()
    nominal, limit = np.array([parameter.nominal, parameter.high or parameter.low], dtype=float)
    random, lives = np.random.default_rng(seed), []
    for life in record.lives:
        wear = (life.values[name] - nominal) / (limit - nominal)
        condition, reading = load((life.times - life.start) / life.duration, wear, random)
        values = {name: nominal + reading * (limit - nominal), "load": condition}
        lives.append(replace(life, values=values))
    parameters = {name: parameter, "load": Parameter()}
    return record._replace(lives=lives).with_settings(
        parameters=parameters, conditions={"load": point}
    )


def _scores(plain: Record, loaded: Record) -> Scores:
    """Against the failure that the life had before the load was put on it."""
    outcomes = backtest(loaded.plant, loaded.lives).outcomes
    truths = (failure_age(life, plain.block) for life in plain.lives)
    return Scores.of(replace(o, failure_age=age) for o, age in zip(outcomes, truths, strict=True))


def load(data: Path, seed: int) -> None:
    """The dense sets through a flow that steps and an ambient that cycles, with no history."""

    def rows() -> Iterator[list[str]]:
        for kind, (shape, point) in _LOADS.items():
            found = []
            for record in (public(data, name) for name in ONE_PARAMETER):
                found.append(_scores(record, under_load(record, shape, point, seed)))
                yield [record.name, kind, *cells(found[-1])]
            yield ["all", kind, *cells(*found)]

    print_table(("Set", "Load", *HEADINGS), rows())


def healthy_load(_data: Path, seed: int) -> None:
    """False switches on simulated units that do not wear, at 60% of b under full load."""
    random, times = np.random.default_rng(seed), np.arange(1000.0)
    lives = [
        Life("block", str(n), times, {"x": 0.6 + random.normal(0, noise, len(times))})
        for n, noise in enumerate([0.001, 0.01, 0.03] * 20)
    ]
    rows = []
    for kind, (shape, point) in (_LOADS | {"ramp": (_ramping_speed, 100)}).items():
        for stated in (point, None):
            record = under_load(simulated("healthy", lives, 30), shape, stated, seed)
            switched = backtest(record.plant, record.lives).switched_censored
            rows.append([kind, "stated" if stated else "usual", f"{switched} of {len(lives)}"])
    print_table(("Load", "Point", "Switched"), rows)
