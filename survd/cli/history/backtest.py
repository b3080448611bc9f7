from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import (
    ABSENT,
    AsJson,
    PlantPath,
    PlotPath,
    check_output,
    check_plot,
    console,
    duration,
    percent,
    plural,
    print_json,
    printable,
    table,
)
from survd.cli.history.common import LIFE_SHARES, EndsInFailure, progress, warn
from survd.cli.history.options import History
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.files.plant import PlantFile
    from survd.plant.schema import Plant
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
    from survd.files.backtest_trace import write_trace
    from survd.files.plant import load_plant
    from survd.study.backtest import backtest as run_backtest

    check_output("--trace", trace, plant_path, *history.files)
    check_plot(plot, plant_path, *history.files)
    file = load_plant(plant_path)
    plant, models, lives = file.plant, file.models, _testable(file.plant, history.lives(file))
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
        print_json(_document(result))
    else:
        _print(result)


def _testable(plant: "Plant", lives: "list[Life]") -> "list[Life]":
    blocks = {life.block: plant.blocks[life.block] for life in lives}
    problems = {
        name: f"block {name!r} has no limit to test against; add high or low, or a model"
        for name, block in blocks.items()
        if not block.has_limit and not block.model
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


def _document(result: "Backtest") -> dict[str, object]:
    return {
        "late": result.late,
        "life_used": result.life_used,
        "failed": len(result.failed),
        "switched_censored": result.switched_censored,
        "forecast_error": {str(at): result.forecast_error(at) for at in LIFE_SHARES},
        "interval_coverage": {str(at): result.interval_coverage(at) for at in LIFE_SHARES},
        "units": [
            {
                "block": outcome.life.block,
                "unit": outcome.life.unit,
                "switch_age": outcome.switch_age,
                "reason": outcome.reason,
                "failure_age": outcome.failure_age,
                "late": outcome.late,
                "fell_back": outcome.unfamiliar,
            }
            for outcome in result.outcomes
        ],
    }


def _print(result: "Backtest") -> None:
    figures = ("switched at", "failed at", "life used")
    rows = table("block", "unit", *figures, "reason", "", right=figures)
    for outcome in result.outcomes:
        rows.add_row(
            outcome.life.block,
            printable(outcome.life.unit),
            duration(outcome.switch_age),
            duration(outcome.failure_age),
            percent(outcome.age_used / outcome.failure_age if outcome.failure_age else None),
            outcome.reason or ABSENT,
            "LATE" if outcome.late else "",
            style="red" if outcome.late else None,
        )
    console().print(rows)
    failed, censored = len(result.failed), len(result.outcomes) - len(result.failed)
    print()
    if failed:
        errors = " / ".join(percent(result.forecast_error(at)) for at in LIFE_SHARES)
        held = " / ".join(percent(result.interval_coverage(at)) for at in LIFE_SHARES)
        print(
            f"Late: {result.late} of {failed} that failed. Life used: {percent(result.life_used)}."
        )
        print(f"At 50 / 70 / 90% of life, forecast error: {errors}; interval held: {held}.")
    if censored:
        print(f"Never reached a limit: {censored}, of which {result.switched_censored} switched.")
