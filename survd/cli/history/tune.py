import math
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import (
    ABSENT,
    AsJson,
    PlantPath,
    PlotPath,
    check_plot,
    console,
    percent,
    plural,
    print_json,
    table,
)
from survd.cli.history.common import (
    EndsInFailure,
    by_block,
    extrapolations,
    print_extrapolations,
    progress,
    warn,
    warning_in_words,
)
from survd.cli.history.options import History
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.plant.schema import Block
    from survd.study.backtest import Outcome
    from survd.study.endings import Endings
    from survd.study.tune import Setting, Tuning


def tune(
    plant_path: PlantPath,
    history: History,
    block: Annotated[str | None, typer.Option(help="Tune this block only.")] = None,
    failure_cost: Annotated[
        float, typer.Option(help="What a failure costs, in planned switches.")
    ] = 10,
    ends_in_failure: EndsInFailure = False,
    write: Annotated[
        bool, typer.Option("--write", help="Put the recommended d and kp in the plant file.")
    ] = False,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Recommend d and kp from recorded lives.

    The lowest expected cost is recommended, and the more cautious setting wins
    a tie. --write keeps the plant file's comments and layout. With --json, each
    block has the recommended setting, the current one, all that were tried as
    sweep, and as late_bound the highest late rate that the count does not rule
    out.

    Example: survd tune plant.toml recorded: --plot tune.png --write
    """
    from survd.cli.state_folder import load_with_state
    from survd.files.plant_edit import write_settings
    from survd.study.endings import Endings
    from survd.study.out_of_fold import backtest_out_of_fold, has_learned
    from survd.study.tune import tune as tune_block

    if not (math.isfinite(failure_cost) and 1 <= failure_cost <= 1e9):
        raise InputError("--failure-cost: a failure costs at least one switch; give 1 to 1e9")
    check_plot(plot, plant_path, *history.files)
    file = load_with_state(plant_path)
    plant, models, lives = file.plant, file.models, history.lives(file)
    found = by_block(plant, lives, block)
    ends_in_failure |= all(
        has_learned(models.get(life.block), life) and models[life.block].ends_in_failure
        for own in found.values()
        for life in own
    )
    endings = {
        name: Endings(plant.blocks[name], own, ends_in_failure=ends_in_failure)
        for name, own in by_block(plant, lives, None).items()
    }
    obstacles = {
        name: f"block {name!r} cannot be tuned: {obstacle}"
        for name in found
        if (obstacle := _obstacle(endings[name], name in models))
    }
    if len(obstacles) == len(found):
        raise InputError("\n".join(obstacles.values()))
    for text in obstacles.values():
        warn(text)

    names = [name for name in found if name not in obstacles]
    with progress(f"Playing {plural(len(lives), 'life', 'lives')}") as tell:
        own_models = {name: models[name] for name in names if name in models}
        played = backtest_out_of_fold(plant, endings, own_models, tell)
    tunings = {
        name: tune_block(endings[name], played.of(name), plant.tick, failure_cost) for name in names
    }
    if plot:
        from survd.plots.tuning import plot_tuning

        plot_tuning(plot, plant.name, tunings)
    if not as_json:
        for name, tuning in tunings.items():
            print_extrapolations(endings[name])
            _print(name, name in models, tuning, failure_cost)
    warnings = {name: _warning(plant.blocks[name], played.of(name)) for name in names}
    usable = {name: _keys(tuning) for name, tuning in tunings.items() if tuning.is_fit_to_use}
    for name in (name for name in names if name not in usable):
        warn(
            f"block {name!r} is left as it is, as the best setting would be late "
            f"{tunings[name].recommended.expected_late:.0%} of the time. The signal gives too "
            f"little warning: {warning_in_words(warnings[name], plant.blocks[name].switch_time)}"
        )
    if write := write and bool(usable):
        write_settings(plant_path, usable)
    if as_json:
        blocks = {
            name: _document(tuning, warnings[name])
            | {"extrapolated": extrapolations(endings[name])}
            for name, tuning in tunings.items()
        }
        print_json({"failure_cost": failure_cost, "written": write, "blocks": blocks})
    elif usable:
        print(f"Wrote {plant_path}." if write else f"Add --write to put this in {plant_path}.")


def _obstacle(endings: "Endings", has_model: bool) -> str | None:
    if (policy := endings.block.policy) in ("sample", "mean"):
        return f'its policy "{policy}" uses neither d nor kp; choose "linked"'
    if not endings.block.has_limit and not has_model:
        return "it has no limit and no model; add high or low, or run `survd fit`"
    return (shortage := endings.shortage()) and f"too few lives: {shortage}"


def _warning(block: "Block", outcomes: "list[Outcome]") -> float:
    from survd.study.warning_time import usual_warning

    return usual_warning([o.life for o in outcomes], block, [o.failure_age for o in outcomes])


def _keys(tuning: "Tuning") -> dict[str, str | float]:
    best = tuning.recommended
    return {"d": str(best.d), "kp": best.kp} if tuning.uses_d else {"kp": best.kp}


def _document(tuning: "Tuning", warning: float) -> dict[str, object]:
    def plain(setting: "Setting") -> dict[str, object]:
        return setting._asdict() | {"d": str(setting.d) if setting.d.unit else setting.d.amount}

    return {
        **plain(tuning.recommended),
        "usable": tuning.is_fit_to_use,
        "warning_time": warning,
        "late_bound": tuning.late_bound,
        "failed": tuning.failed,
        "censored": tuning.censored,
        "current": plain(tuning.current),
        "sweep": [plain(setting) for row in tuning.grid for setting in row],
    }


def _print(name: str, has_model: bool, tuning: "Tuning", failure_cost: float) -> None:
    basis = "models that had not seen them" if has_model else "the trend"
    print(f"{name}: {tuning.failed} lives that failed and {tuning.censored} that did not,")
    print(f"forecast by {basis}. A failure costs {failure_cost:g} planned switches.\n")
    headings = ("d", "kp", "late", "life used", "cost", "expected late", "expected cost")
    rows, best = table(*headings, "", right=headings), tuning.recommended
    shown = dict.fromkeys(tuning.choices(), "") | {tuning.current: "current"}
    verdict = "recommended" if tuning.is_fit_to_use else "cheapest"
    shown[best] = f"{shown.get(best, '')} {verdict}".strip().replace(" ", ", ")
    for setting in sorted(shown, key=lambda setting: (setting.life_used, setting.kp)):
        rows.add_row(
            str(setting.d) if tuning.uses_d else ABSENT,
            f"{setting.kp:.2f}",
            str(setting.late),
            percent(setting.life_used),
            f"{setting.cost:.3f}",
            f"{setting.expected_late:.2%}",
            f"{setting.expected_cost:.3f}",
            shown[setting],
            style="bold" if setting == best else None,
        )
    console().print(rows)
    if not tuning.is_fit_to_use:
        return print("\nNo setting is recommended.\n")
    d = f'd = "{best.d}", ' if tuning.uses_d else ""
    ended = tuning.failed + tuning.estimated
    print(f"\nRecommended: {d}kp = {best.kp:g}. It was late for {best.late} of {ended}.")
    if tuning.estimated:
        print(f"The ends of {tuning.estimated} are estimates, and were taken earlier to be safe.")
    return print(
        f"So few lives cannot rule out a late rate of up to {percent(tuning.late_bound)} "
        "(95% confidence).\n"
    )
