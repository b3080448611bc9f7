"""Today's survd beside the released commit, in turn and with the same libraries.

    python -m benchmarks.release [DATA]

DATA is the folder of public records, of which `tune` takes lives/cell-hust. The other work is on
simulated data. Each figure is the median of its runs.
"""

import compileall
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.load import site
from benchmarks.plants import chain
from tests.system.compatibility.builds import RELEASED, TODAY, Build, install
from tests.system.servers import Daemon, Spy

_ROWS, _BLOCKS = 100_000, 100


def compare(title: str, measure: Callable[[Build], float], released: Build, runs: int) -> None:
    pairs = [(measure(TODAY), measure(released)) for _ in range(runs)]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    print(f"{title}: {ours:.2f} s against {theirs:.2f} s, ratio {ours / theirs:.2f}", flush=True)


def command(arguments: list[str | Path], build: Build) -> float:
    started = time.perf_counter()
    build.ask(*arguments)
    return time.perf_counter() - started


def start(build: Build) -> float:
    """From the process's start until `online` is on the status topic."""
    with site() as here:
        here.stack.callback((spy := Spy(here.broker)).kill)
        influx = f'url = "{here.influx.url}"'
        daemon = Daemon(
            here.folder, chain(_BLOCKS), here.broker.url, influx=influx, python=build.python
        )
        here.stack.callback(daemon.kill)
        started = time.perf_counter()
        daemon.spawn()
        while "online" not in spy.status():
            assert daemon.process.poll() is None, daemon.log
            time.sleep(0.005)
        return time.perf_counter() - started


def long_life(folder: Path) -> list[Path]:
    """A reading a second, of wear that speeds up and passes its limit near the end."""
    plant, history = folder / "plant.toml", folder / "history.csv"
    plant.write_text(f'name = "test"\n{chain(1)}')
    values = np.random.default_rng(1).normal(105 * np.linspace(0, 1, _ROWS) ** 1.5, 1)
    history.write_text("time,unit,x\n" + "".join(f"{n},u0,{x:.4f}\n" for n, x in enumerate(values)))
    return [plant, history]


def main() -> None:
    compileall.compile_dir(TODAY.source / "survd", quiet=1)  # as an install does
    with tempfile.TemporaryDirectory() as name:
        released = install(RELEASED, folder := Path(name))
        compare(f"Online with {_BLOCKS} blocks", start, released, 9)
        backtest = partial(command, ["backtest", *long_life(folder)])
        compare(f"backtest of one life of {_ROWS:,} rows", backtest, released, 3)
        for data in sys.argv[1:]:
            cells = Path(data) / "lives/cell-hust"
            tune = partial(command, ["tune", cells / "plant.toml", cells / "history.csv.gz"])
            compare("tune on cell-hust", tune, released, 3)


if __name__ == "__main__":
    main()
