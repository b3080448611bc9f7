"""Accelerated simulation beside plain Monte Carlo and the exact chain.

    python -m benchmarks.rare_events speed | coverage [--seeds N] | trees [--seeds N]

Plain Monte Carlo sees no failure at 1e-8, so its variance is P(1 − P) for each history, and only
its time is measured. The accelerated method's time also covers Q(T) and the MTTF, and its variance
rests on 20 seeds. The random trees have shared events, standby gates and rates up to 300 times
apart.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from survd import analyze
from survd.reliability.results import Analysis
from tests.reliability.models import EXAMPLES, balanced, random_model, station

_EXPONENTS = 5, 7, 9


def command_seconds(exponent: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "station.toml")
        model.write_text((EXAMPLES / model.name).read_text().replace("e-5/h", f"e-{exponent}/h"))
        start = time.perf_counter()
        command = [sys.executable, "-m", "survd", "analyze", str(model), "--method=simulation"]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start


def speed() -> None:
    print(f"{'P(T)':>10}{'error':>8}{'command s':>11}{'solving s':>11}{'gain over plain':>17}")
    for exponent in _EXPONENTS:
        model, runs = station(exponent), 20
        p, start = analyze(model).probability or 0, time.process_time()
        found = [analyze(model, method="simulation", seed=seed) for seed in range(runs)]
        ours, start = (time.process_time() - start) / runs, time.process_time()
        plain = analyze(model, method="monte-carlo", time_limit="2s").simulation
        each = (time.process_time() - start) / (plain.histories if plain else 1)
        gain = (
            p * (1 - p) * each / (np.mean([((r.probability or 0) - p) ** 2 for r in found]) * ours)
        )
        error = max(r.relative_error or 0 for r in found)
        whole = statistics.median(command_seconds(exponent) for _ in range(5))
        print(f"{p:10.2e}{error:8.1%}{whole:11.2f}{ours:11.2f}{gain:17.2g}")


def holds(found: Analysis, exact: Analysis) -> list[bool]:
    sampling = found.simulation
    assert sampling
    assert sampling.unavailability_interval
    intervals = sampling.probability_interval, sampling.unavailability_interval
    values = exact.probability or 0, exact.unavailability or 0
    return [low <= value <= high for value, (low, high) in zip(values, intervals, strict=True)]


def coverage(seeds: int) -> None:
    models = {f"station at 1e-{n}/h": station(n) for n in _EXPONENTS} | {"balanced": balanced()}
    for name, model in models.items():
        exact = analyze(model)
        runs = (analyze(model, method="simulation", seed=n, cut_sets=0) for n in range(seeds))
        p, q = np.mean([holds(run, exact) for run in runs], axis=0)
        print(f"{name}: 95% intervals held P(T) in {p:.1%} and Q(T) in {q:.1%} of {seeds} seeds")


def trees(seeds: int) -> None:
    held, gaps, seconds, risks = [], [], [], []
    for seed in range(seeds):
        model = random_model(seed, scale=10.0 ** -(seed % 5))
        exact, start = analyze(model, method="exact", cut_sets=0), time.process_time()
        found = analyze(model, method="simulation", seed=seed, cut_sets=0)
        seconds.append(time.process_time() - start)
        held.append(holds(found, exact))
        gaps.append(abs((found.probability or 0) / (exact.probability or 1) - 1))
        risks.append(exact.probability or 0)
    p, q = np.mean(held, axis=0)
    print(f"{seeds} trees with P(T) from {min(risks):.0e} to {max(risks):.1f}")
    print(f"95% intervals held P(T) in {p:.1%} and Q(T) in {q:.1%}; worst miss {max(gaps):.1%}")
    print(f"seconds to 2%: median {np.median(seconds):.2f}, longest {max(seconds):.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "coverage", "trees"])
    parser.add_argument("--seeds", type=int, default=300)
    options = parser.parse_args()
    if options.what == "speed":
        speed()
    else:
        (coverage if options.what == "coverage" else trees)(options.seeds)


if __name__ == "__main__":
    main()
