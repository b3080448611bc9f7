from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import (
    AsJson,
    PlantPath,
    PlotPath,
    check_output,
    check_plot,
    plural,
    print_json,
)
from survd.cli.history.common import EndsInFailure, progress, warn
from survd.cli.history.options import History
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.files.plant import PlantFile
    from survd.study.backtest import Backtest
    from survd.study.lives import Life


def backtest(
    plant_path: PlantPath,
    history: History,
    trace: Annotated[Path | None, typer.Option(help="Write every forecast to this CSV.")] = None,
    plot: PlotPath = None,
    ends_in_failure: EndsInFailure = False,
    as_json: AsJson = False,
) -> None:
    """Show what the controller would have done with each recorded life.

    Example: survd backtest plant.toml history.csv --plot backtest.png
    """
    from survd.cli.history import backtest_view
    from survd.cli.state_folder import load_with_state
    from survd.files.backtest_trace import write_trace
    from survd.study.backtest import backtest as run_backtest

    check_output("--trace", trace, plant_path, *history.files)
    check_plot(plot, plant_path, *history.files)
    file = load_with_state(plant_path)
    plant, models, lives = file.plant, file.models, _testable(file, history.lives(file))
    with progress(f"Playing {plural(len(lives), 'life', 'lives')}") as tell:
        chosen = [models.get(life.block) for life in lives]
        result = run_backtest(plant, lives, tell, models=chosen, ends_in_failure=ends_in_failure)
    for warning in _warnings(file, result):
        warn(warning)
    if trace:
        write_trace(trace, result)
    if plot:
        from survd.plots.backtest import plot_backtest

        plot_backtest(plot, plant, result)
    if as_json:
        print_json(backtest_view.document(result, plant))
    else:
        backtest_view.show(result, plant)


def _testable(file: "PlantFile", lives: "list[Life]") -> "list[Life]":
    blocks = {life.block: file.plant.blocks[life.block] for life in lives}
    problems = {
        name: f"block {name!r} has no limit to test against; add high or low, or a model"
        for name, block in blocks.items()
        if not block.has_limit and name not in file.models
    }
    if len(problems) == len(blocks):
        raise InputError("\n".join(problems.values()))
    for problem in problems.values():
        warn(problem)
    return [life for life in lives if life.block not in problems]


def _warnings(file: "PlantFile", result: "Backtest") -> Iterator[str]:
    from survd.study.out_of_fold import has_learned

    plant, outcomes = file.plant, result.outcomes
    if known := sum(has_learned(file.models.get(o.life.block), o.life) for o in outcomes):
        yield (
            f"the model learned from {known} of these lives, so the scores flatter it; "
            "`survd tune` scores each life with a model that has not seen it"
        )
    if strange := sum(outcome.unfamiliar for outcome in outcomes):
        yield (
            f"{plural(strange, 'unit was', 'units were')} unlike any that the model learned from, "
            "and fell back to the trend"
        )
    if not result.linked and plant.has_links:
        yield (
            "links were left out, as the history does not show several blocks side by side, "
            "each with one unit at a time"
        )
    if all(o.life.duration <= o.switch_time + plant.tick for o in result.outcomes):
        yield (
            "no life is longer than switch_time and a tick. Numeric times are read as seconds; "
            "if these are days or hours, convert them"
        )
