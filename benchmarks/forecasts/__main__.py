"""python -m benchmarks.forecasts DATA [PART...]"""

import argparse
from pathlib import Path

from benchmarks.forecasts.bearings import bearings
from benchmarks.forecasts.cut_lives import cut_short, generations
from benchmarks.forecasts.field import field, field_shapes, sparse
from benchmarks.forecasts.healthy import healthy, real_healthy
from benchmarks.forecasts.links import links
from benchmarks.forecasts.load import healthy_load, load
from benchmarks.forecasts.renewals import renewals
from benchmarks.forecasts.times import times
from benchmarks.forecasts.turbofan import turbofan, turbofan_load
from benchmarks.forecasts.wear import baselines, learned, learned_shapes, shapes, trend

_PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        baselines,
        trend,
        learned,
        cut_short,
        generations,
        renewals,
        field,
        sparse,
        bearings,
        load,
        healthy_load,
        turbofan,
        turbofan_load,
        shapes,
        field_shapes,
        learned_shapes,
        healthy,
        real_healthy,
        links,
        times,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.forecasts",
        epilog="parts:\n"
        + "\n".join(f"  {name:16}{part.__doc__}" for name, part in _PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("data", type=Path, help="the folder that holds lives/ and healthy/")
    parser.add_argument("parts", nargs="*", help="all of them, if none is named")
    parser.add_argument("--seed", type=int, default=1, help="of the simulated signals")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(_PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(_PARTS)}")
    if not (options.data / "lives").is_dir():
        parser.error(f"{options.data} has no folder lives/; see docs/method/forecasting.md")
    for name in options.parts or _PARTS:
        print(f"\n## {name}: {_PARTS[name].__doc__}", flush=True)
        _PARTS[name](options.data, options.seed)


if __name__ == "__main__":
    main()
