"""The search for spares: the control centre beside plain Monte Carlo, and small models beside
trying every stock.

python -m benchmarks.spares centre | exhaustive [--models N]
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import tomllib

import numpy as np

from survd import analyze, spares
from survd.reliability.simulation.samplers import Measure
from survd.services.processes import cores
from tests.reliability.models import (
    EXAMPLES,
    every_stock,
    priced,
    random_model,
    series_of_groups,
    with_spares,
)


def centre() -> None:
    path, start = EXAMPLES / "control-centre.toml", time.perf_counter()
    command = [sys.executable, "-m", "survd", "spares", path, "--target=5e-3", "--json"]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    ours, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"cost {found['cost']:,.0f}, optimality {found['optimality']}")
    print(f"P(T) = {found['probability']:.3e} ± {found['relative_error']:.1%}")
    print(f"{ours:.0f} s on {cores()} cores, and {usage.ru_utime + usage.ru_stime:.0f} s of CPU")
    print(f"{usage.ru_maxrss / 1000:.0f} MB in the largest of {cores() + 1} processes")

    model = with_spares(tomllib.loads(path.read_text()), found["spares"])
    plain = analyze(model, method="monte-carlo", time_limit="40s", cut_sets=0, processes=cores())
    error = plain.relative_error or 1
    print(f"plain Monte Carlo of that stock, in 40 s: {plain.probability:.3e} ± {error:.1%}")
    print(f"it would take {40 * (error / found['relative_error']) ** 2:,.0f} s to be as close")


def exhaustive(models: int) -> None:
    agreed = proved = 0
    for seed in range(models):
        measure: Measure = "unavailability" if seed % 2 else "probability"
        model = priced(random_model(seed, size=(3, 6)), seed, most_spares=2)
        if seed % 4 > 1:
            model = series_of_groups(seed, count=3, most_spares=3)
        costs, risks = np.array(list(every_stock(model, measure).values())).T
        target, budget = 1.0001 * np.sqrt(risks.min() * risks.max()), np.median(costs)
        cheapest = spares(model, target=target, measure=measure)
        safest = spares(model, budget=budget, measure=measure)
        agreed += cheapest.cost == costs[risks <= target].min()
        agreed += safest.risk <= risks[costs <= budget].min() * (1 + 1e-6)
        proved += [cheapest.optimality, safest.optimality].count("proved")
    print(f"of {2 * models} questions, {agreed} agree with every stock, and {proved} were proved")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["centre", "exhaustive"])
    parser.add_argument("--models", type=int, default=60)
    options = parser.parse_args()
    if options.what == "centre":
        centre()
    else:
        exhaustive(options.models)


if __name__ == "__main__":
    main()
