"""False switches on equipment that is not wearing."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.forecasts.records import public, simulated
from benchmarks.forecasts.scores import print_table
from benchmarks.forecasts.signals import DAY, HEALTHY, NOISES, healthy_lives
from survd.arrays import Floats
from survd.study.backtest import backtest
from survd.study.lives import Life

# The sample period and switch_time in seconds, and the number of samples.
SAMPLINGS = (
    (60, 60, 3000),
    (300, 1800, 1200),
    (600, 600, 2000),
    (900, 7200, 400),
    (3600, 3600, 700),
)
_EACH = 4  # of every kind, noise and sampling


def false_switches(each: int, seed: int, least_switch_time: float = 0) -> Counter[str]:
    """By the name of the life, which tells its kind and its noise."""
    switched: Counter[str] = Counter()
    for period, switch_time, samples in SAMPLINGS:
        lives = healthy_lives(each, seed, period, samples)
        record = simulated("healthy", lives, max(switch_time, least_switch_time))
        outcomes = backtest(record.plant, record.lives).outcomes
        switched.update(outcome.life.unit for outcome in outcomes if outcome.reason)
    return switched


def healthy(_data: Path, seed: int) -> None:
    """False switches on simulated healthy signals."""
    switched, each = false_switches(_EACH, seed), _EACH * len(SAMPLINGS)
    print_table(
        (f"Switched, of {each}", *(f"noise {noise:g}·b" for noise in NOISES)),
        ([kind, *(switched[f"{kind}, noise {noise}"] for noise in NOISES)] for kind in HEALTHY),
    )
    print(f"In all: {switched.total()} of {each * len(NOISES) * len(HEALTHY)}")
    print(f"With a switch_time of a day: {false_switches(_EACH, seed, DAY).total()}")


def _limits(values: Floats) -> dict[str, float]:
    """Several b for one sensor. A limit inside its noise is none that an engineer would set."""
    start, noise = np.median(values[:600]), 6 * values[:600].std()
    furthest = np.abs(median_filter(values, 9, mode="nearest") - start).max()
    return {
        "start ± 15%": max(0.15 * abs(start), noise),
        "start ± 30%": max(0.3 * abs(start), noise),
        "start ± 6σ of the whole record": 6 * values.std(),
        "a third beyond its furthest level": max(4 / 3 * furthest, noise),
    }


def _real_signals(data: Path) -> Iterator[tuple[str, str, Floats, Floats]]:
    """The record, the sensor, its times and its readings."""
    path = data / "healthy" / "pump-rig.csv"
    header, *rows = (line.split(";") for line in path.read_text().splitlines())
    times = np.array([row[0] for row in rows], dtype="datetime64[s]").astype(float)
    readings = np.array([row[1:] for row in rows], dtype=float)
    for sensor, values in zip(header[1:], readings.T, strict=True):
        yield "pump-rig", sensor, times, values
    for name, sensor in (("rooms", "temperature"), ("membrane", "tmp")):
        for life in public(data, name, kind="healthy").lives:
            present = ~np.isnan(life.values[sensor])
            yield name, life.unit, life.times[present], life.values[sensor][present]


def real_healthy(data: Path, _seed: int) -> None:
    """False switches on real equipment with no fault, under close limits."""
    lives = []
    for name, sensor, times, values in _real_signals(data):
        start, limits = np.median(values[:600]), _limits(values)
        # Limits that the record itself comes to d of would be no test of the forecast.
        closest = limits["a third beyond its furthest level"]
        lives += [
            Life("block", f"{name}, {sensor}, {rule}", times, {"x": (values - start) / b})
            for rule, b in limits.items()
            if b >= closest
        ]
    rows = []
    for switch_time in (30, 3600, 86400):
        outcomes = backtest(simulated("real", lives, switch_time).plant, lives).outcomes
        switched = [outcome.life.unit for outcome in outcomes if outcome.reason]
        rows.append([f"{switch_time} s", f"{len(switched)} of {len(lives)}", "; ".join(switched)])
    print_table(("switch_time", "Switched", "Which"), rows)
