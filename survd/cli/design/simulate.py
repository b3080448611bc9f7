import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import (
    ABSENT,
    AsJson,
    PlotPath,
    check_plot,
    console,
    parse_option,
    print_json,
    table,
)
from survd.errors import InputError
from survd.plant.quantities import parse_deviation, parse_duration, parse_positive_duration

if TYPE_CHECKING:
    from survd.method.offline_model import Curve

_MOST_STEPS = 100_000
_ROWS = 10


def _refuse_a_model(path: Path) -> Path:
    """Before --until and --step are missed, because they would not help."""
    from survd.files.designs.load import is_model

    if path.is_file() and is_model(path):  # a pipe can be read only once
        raise InputError(
            f"{path} is a reliability model, and simulate takes a plant file; "
            f"to simulate a model, run: survd analyze {shlex.quote(str(path))} --method simulation"
        )
    return path


def simulate(
    plant_path: Annotated[
        Path, typer.Argument(metavar="PLANT", help="The plant file.", callback=_refuse_a_model)
    ],
    until: Annotated[str, typer.Option(help="The end time, such as 3200000h.")],
    step: Annotated[str, typer.Option(help="The time step, such as 10000h.")],
    d: Annotated[
        list[str] | None,
        typer.Option(
            "--d", help="A d to try: 90%, 2sigma, or none for no reserves. Repeat it to compare."
        ),
    ] = None,
    no_links: Annotated[bool, typer.Option("--no-links", help="Leave out every shift.")] = False,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Work out P(V) from rated lives alone, for several d side by side.

    Example: survd simulate plant.toml --until 3200000h --step 10000h --d 90% --d none
    """
    from survd.files.plant import load_plant
    from survd.method.offline_model import OfflineModel

    end = parse_option("--until", until, parse_duration)
    stride = parse_option("--step", step, parse_positive_duration)
    if end / stride > _MOST_STEPS:
        raise InputError(f"--step: that is over {_MOST_STEPS:,} steps; use a longer one")
    check_plot(plot, plant_path)
    plant = load_plant(plant_path).plant
    model = OfflineModel(plant, linked=not no_links)

    curves = {}
    for written in d or []:
        level = None if written.lower() == "none" else parse_option("--d", written, parse_deviation)
        levels = dict.fromkeys(plant.blocks, level) if level else None
        curves[written] = model.curve(levels, end, stride)
    if not d:
        own = {name: block.d for name, block in plant.blocks.items()}
        curves[", ".join(dict.fromkeys(map(str, own.values())))] = model.curve(own, end, stride)

    if plot:
        from survd.plots.offline_model import plot_curves

        plot_curves(plot, f"{plant.name}: P(V) from rated lives", curves)
    if as_json:
        print_json({"curves": [_document(label, curve) for label, curve in curves.items()]})
    else:
        _print(curves, list(plant.blocks))


def _document(label: str, curve: "Curve") -> dict[str, object]:
    return {
        "d": label,
        "time": curve.time,
        "p": curve.p,
        "half_life": curve.half_life,
        "time_left": curve.time_left,
    }


def _print(curves: dict[str, "Curve"], blocks: list[str]) -> None:
    headings = tuple(f"d = {label}" for label in curves)
    rows = table("", *headings, right=headings)
    times = max((curve.time for curve in curves.values()), key=len)
    for index in sorted({round(row * (len(times) - 1) / _ROWS) for row in range(_ROWS + 1)}):
        # A curve ends where it reaches 1.
        cells = (f"{curve.p[min(index, len(curve.p) - 1)]:.6f}" for curve in curves.values())
        rows.add_row(f"P({_hours(times[index])})", *cells)
    rows.add_section()
    rows.add_row("first V with P ≥ 0.5", *(_hours(curve.half_life) for curve in curves.values()))
    rows.add_row("time left from d to b:")
    for block in blocks:
        rows.add_row(
            f"  {block}", *(_hours(curve.time_left.get(block)) for curve in curves.values())
        )
    console().print(rows)


def _hours(seconds: float | None) -> str:
    if seconds is None:
        return ABSENT
    return f"{seconds / 3600:,.0f} h" if seconds >= 360_000 else f"{seconds / 3600:.3g} h"
