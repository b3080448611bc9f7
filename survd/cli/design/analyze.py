import math
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import AsJson, PlotPath, check_plot, parse_option, print_json
from survd.cli.design.analysis_view import print_analysis, print_comparison
from survd.cli.design.options import Solving, warn_of

if TYPE_CHECKING:
    from survd.reliability.results import Analysis


def analyze(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="MODEL...",
            help="A model file, a plant file or Open-PSA XML. Several designs are compared.",
        ),
    ],
    solving: Solving,
    cut_sets: Annotated[
        str | None, typer.Option(metavar="N|all", help="List this many minimal cut sets, ranked.")
    ] = None,
    max_order: Annotated[
        int | None,
        typer.Option(help="List no cut set with more elements than this. P(T) is not affected."),
    ] = None,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Work out how reliable a design is, and where it is weak.

    Example: survd analyze station.toml --mission 2y --plot station.png
    """
    from survd.arrays import known
    from survd.files.designs.load import load_designs
    from survd.reliability import analysis
    from survd.reliability.model.design import Design

    listed = None if cut_sets is None else parse_option("--cut-sets", cut_sets, _how_many)
    settings = replace(solving.settings("60s"), cut_sets=listed, max_order=max_order)
    check_plot(plot, *paths)
    models = load_designs(paths)
    warn_of(models)
    mission = solving.mission_for(models[0])
    if solving.mission is None and any(model.mission != mission for model in models):
        print("warning: the missions differ, so all use that of the first", file=sys.stderr)
    results: list[Analysis] = []
    with solving.pool() as pool:
        for model in models:
            for top in (
                model.tops if isinstance(model, Design) and not solving.top else [solving.top]
            ):
                results.append(analysis.analyze(model, top, mission, settings, pool))
    gains = analysis.gains(results) if len(results) == len(models) > 1 else []

    if plot and (drawn := [result for result in results if result.probability is not None]):
        from survd.plots.design import plot_analyses

        plot_analyses(plot, drawn)
    elif plot:
        print("warning: --plot: nothing is drawn without probabilities", file=sys.stderr)
    if as_json:
        documents = [asdict(result) for result in results]
        for document, gain in zip(documents, gains, strict=False):
            document["gain"] = {key: by and known(by) for key, by in gain._asdict().items()}
        return print_json(documents[0] | ({"results": documents} if len(results) > 1 else {}))
    for result in results:
        print_analysis(result, listed)
    return print_comparison(results, gains) if len(results) > 1 else None


def _how_many(written: str) -> float:
    if written != "all" and not written.isdecimal():
        raise ValueError(f"{written!r} is not a count; write a whole number, or all")
    return math.inf if written == "all" else int(written)
