"""Random trees with shared reserves, solved exactly and simulated, beside the model checker Storm.

    python -m venv /tmp/storm && /tmp/storm/bin/pip install stormpy
    python -m benchmarks.shared_reserves /tmp/storm/bin/python [--seeds N]

Storm runs under a Python of its own, so survd does not depend on it. Its dynamic fault trees have
no repair, one input on duty in each gate, and a dormancy for each element.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from survd import analyze
from tests.reliability.models import gate, tree

_MISSION = 1000  # hours
_STORM = f"""
import json, sys, time
import stormpy, stormpy.dft
asked = stormpy.parse_properties('P=? [F<={_MISSION} "failed"]; T=? [F "failed"]')
for path in sys.argv[1:]:
    start = time.process_time()
    found = stormpy.dft.analyze_dft(stormpy.dft.load_dft_galileo_file(path), asked)
    print("result", json.dumps([*found, time.process_time() - start]))
"""


def random_tree(seed: int) -> tuple[dict[str, Any], str]:
    """As a model file's tables, and in the Galileo format."""
    random = np.random.default_rng(seed)
    duty = [f"d{n}" for n in range(random.integers(2, 6))]
    reserves = [f"s{n}" for n in range(random.integers(1, 4))]
    dormancy, is_pool = float(random.choice([0, 0.3, 1])), random.random() < 0.3
    queues = {}
    for name in duty:
        some = random.permutation(reserves)[: random.integers(1, 4)].tolist()
        queues[f"g{name}"] = [name, *(reserves if is_pool else some)]
    used = sorted({"other"}.union(*queues.values()))
    rates = {name: 10 ** random.uniform(-4, -2.7) for name in used}
    k = int(random.choice([1, int(random.integers(1, len(duty) + 1))]))

    gates = {"top": gate("or", ["vote", "other"]), "vote": gate("atleast", queues, k=k)}
    gates |= {name: gate("standby", queue, dormancy=dormancy) for name, queue in queues.items()}
    lines = ["toplevel top", "top or vote other", f"vote {k}of{len(duty)} {' '.join(queues)}"]
    lines += [f"{name} wsp {' '.join(queue)}" for name, queue in queues.items()]
    lines += [f"{name} lambda={rate!r} dorm={dormancy}" for name, rate in rates.items()]
    return tree(gates, rates, mission=_MISSION), "".join(f"{line};\n" for line in lines)


def storm(python: Path, texts: list[str]) -> list[list[float]]:
    """For each tree: P(T), the MTTF in hours, and the CPU seconds that they took."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.dft") for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        output = subprocess.check_output([python, "-c", _STORM, *paths], text=True)
    results = (line.partition(" ") for line in output.splitlines())
    return [json.loads(rest) for word, _, rest in results if word == "result"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="one that can import stormpy")
    parser.add_argument("--seeds", type=int, default=200)
    options = parser.parse_args()
    trees = [random_tree(seed) for seed in range(options.seeds)]
    expected = storm(options.python, [text for _, text in trees])
    gaps, held, seconds = [], [], 0.0
    for seed, ((model, _), (p, hours, _)) in enumerate(zip(trees, expected, strict=True)):
        start = time.process_time()
        exact = analyze(model, method="exact", cut_sets=0)
        seconds += time.process_time() - start
        gaps.append([(exact.probability or 0) / p - 1, (exact.mttf or 0) / 3600 / hours - 1])
        sampling = analyze(model, method="simulation", seed=seed, relative_error=0.05).simulation
        assert sampling
        assert sampling.mttf_interval
        pairs = (p, sampling.probability_interval), (3600 * hours, sampling.mttf_interval)
        held.append([low <= value <= high for value, (low, high) in pairs])
    gap, share = np.abs(gaps).max(axis=0), np.mean(held, axis=0)
    print(f"{len(trees)} trees; largest relative difference: P(T) {gap[0]:.1e}, MTTF {gap[1]:.1e}")
    print(f"simulated 95% intervals held Storm's P(T) in {share[0]:.1%}, MTTF in {share[1]:.1%}")
    print(f"CPU time: survd {seconds:.1f} s, Storm {sum(row[2] for row in expected):.1f} s")


if __name__ == "__main__":
    main()
