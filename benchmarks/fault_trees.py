"""Solve the Aralia trees beside scram, and compare results and CPU time.

    python -m benchmarks.fault_trees [--data FOLDER] [--unequal]

Both read the file and find the top probability. scram is held to cut sets of order 1, which is the
least that it will do, and its start-up, measured on a trivial tree, is taken off. The folder holds
the trees' XML files and an expected.tsv.
"""

import argparse
import csv
import os
import re
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from defusedxml.ElementTree import parse

from survd import analyze

_TRIVIAL = """<opsa-mef><define-fault-tree name="t"><define-gate name="g"><event name="e"/>
</define-gate><define-basic-event name="e"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def scram(model: Path) -> tuple[float, float]:
    """The top probability, and the CPU seconds that it took."""
    report, before = model.with_name("report.xml"), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["scram", "--probability", "true", "-l", "1", model, "-o", report], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    probability = float(parse(report).find("results/sum-of-products").get("probability"))
    return probability, sum(after[:2]) - sum(before[:2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SURVD_DATA", "."))
    parser.add_argument("--unequal", action="store_true", help="draw each event's probability")
    options = parser.parse_args()
    folder, random = options.data / "fault-trees/aralia", np.random.default_rng(0)
    with (folder / "expected.tsv").open() as table:
        rows = csv.DictReader(table, delimiter="\t")
        names = [row["name"] for row in rows if row["scram_probability"] != "timeout"]

    with tempfile.TemporaryDirectory() as scratch:
        (model := Path(scratch, "model.xml")).write_text(_TRIVIAL)
        start_up = min(scram(model)[1] for _ in range(5))
        analyze(model)
        results = []
        print(f"{'tree':10}{'probability':>14}{'difference':>12}{'survd s':>9}{'scram s':>9}")
        for name in names:
            text = (folder / f"{name}.xml").read_text()
            if options.unequal:
                text = re.sub(
                    r'(?<=float value=")[^"]+', lambda _: str(10 ** random.uniform(-4, -1)), text
                )
            model.write_text(text)
            expected, theirs = scram(model)
            start = time.process_time()
            found = analyze(model, method="exact", cut_sets=0).probability or 0
            row = abs(found / expected - 1), time.process_time() - start, theirs - start_up
            results.append(row)
            print(f"{name:10}{found:14.6e}{row[0]:12.1e}{row[1]:9.2f}{row[2]:9.2f}")
    difference, (_, ours, theirs) = max(results)[0], np.sum(results, axis=0)
    print(f"{len(names)} trees; largest relative difference {difference:.1e}")
    print(f"survd {ours:.1f} s, scram {theirs:.1f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
