"""The search for spares: the control centre beside plain Monte Carlo, and the pump station and
small models beside trying every stock.

python -m benchmarks.spares centre | station | exhaustive [--models N] [--method simulation]

Each random model is solved for a target and for a budget, by P(T) or Q(T). A third have shared
reserves, most of them with restocking, failures to start or a common cause.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import tomllib
from itertools import product

import numpy as np

from survd import analyze, spares
from survd.reliability.results import Method
from survd.reliability.simulation.samplers import Measure
from survd.services.processes import cores
from tests.reliability.models import (
    EXAMPLES,
    every_stock,
    priced,
    random_model,
    random_sharing,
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


def station() -> None:
    model, start = tomllib.loads((EXAMPLES / "pump-station.toml").read_text()), time.process_time()
    found = spares(model, target=1e-3, measure="unavailability")
    print(f"{found.spares}: Q(T) = {found.risk:.2e}, in {time.process_time() - start:.0f} s of CPU")
    for pump, supply in product(range(4), range(3)):
        stocked = with_spares(model, {"pump": pump, "supply": supply})
        down = analyze(stocked, relative_error=0.04, cut_sets=0).unavailability
        print(f"{pump} pumps and {supply} supplies: {down:.2e}")


def exhaustive(models: int, method: Method) -> None:
    agreed = proved = 0
    for seed in range(models):
        measure: Measure = "unavailability" if seed % 2 else "probability"
        model = priced(random_model(seed, size=(3, 6)), seed, most_spares=2)
        if seed % 6 > 3:
            model = priced(random_sharing(seed, upkeep=True), seed, most_spares=2)
        elif seed % 6 > 1:
            model = series_of_groups(seed, count=3, most_spares=3)
        table = every_stock(model, measure)
        costs, risks = np.array(list(table.values())).T
        slack = 1 + (0.03 if method == "simulation" else 1e-6)
        target, budget = slack**2 * np.sqrt(risks.min() * risks.max()), np.median(costs)
        cheapest = spares(model, target=target, measure=measure, method=method)
        safest = spares(model, budget=budget, measure=measure, method=method)
        (cost, risk), (_, least) = (table[tuple(f.spares.values())] for f in (cheapest, safest))
        agreed += risk <= target and cost <= costs[risks * slack <= target].min()
        agreed += least <= risks[costs <= budget].min() * slack
        proved += [cheapest.optimality, safest.optimality].count("proved")
    print(f"of {2 * models} questions, {agreed} agree with every stock, and {proved} were proved")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["centre", "station", "exhaustive"])
    parser.add_argument("--method", choices=["auto", "simulation"], default="auto")
    parser.add_argument("--models", type=int, default=60)
    options = parser.parse_args()
    if options.what == "centre":
        centre()
    elif options.what == "station":
        station()
    else:
        exhaustive(options.models, options.method)


if __name__ == "__main__":
    main()
