from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from survd.cli.common import (
    ABSENT,
    AsJson,
    PlotPath,
    check_plot,
    console,
    print_json,
    printable,
    table,
)
from survd.cli.design.analysis_view import figure, hours
from survd.cli.design.options import Solving, warn_of
from survd.errors import SurvdError
from survd.text.lists import first_few

if TYPE_CHECKING:
    from survd.reliability.spares.optimise import Option, Provision
    from survd.reliability.spares.problem import Problem

_ROWS_BEFORE, _ROWS_AFTER, _CHANGES = 9, 3, 4


def spares(
    path: Annotated[Path, typer.Argument(metavar="MODEL", help="A model file with types.")],
    solving: Solving,
    target: Annotated[
        float | None, typer.Option(help="The most risk to accept, such as 1e-3.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(help="The most to spend, in place of a target.")
    ] = None,
    measure: Annotated[
        Literal["probability", "unavailability"],
        typer.Option(metavar="NAME", help="The risk: probability or unavailability."),
    ] = "probability",
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest stock of spares that meets a target, or the best within a budget.

    Example: survd spares station.toml --target 1e-3 --plot stock.png
    """
    from survd.files.designs.load import load_designs
    from survd.reliability.spares.optimise import optimise, pose
    from survd.reliability.spares.problem import Goal

    goal, settings = Goal(measure, target, budget), solving.settings("90s")
    check_plot(plot, path)
    [model] = load_designs([path])
    warn_of([model])
    problem = pose(model, solving.top, solving.mission_for(model), goal)
    with solving.pool() as pool:
        found = optimise(problem, settings, pool)
    if plot:
        from survd.plots.spares import plot_provision

        plot_provision(plot, found)
    if as_json:
        print_json(asdict(found))
    else:
        _print(found, problem)
    if not found.met:
        raise SurvdError(_shortfall(found))


def _shortfall(found: "Provision") -> str:
    if found.target is None:
        return f"the budget cannot be met; min_spares alone cost {found.cost:,.12g}"
    is_certain = (
        found.optimality == "proved"
        or found.risk * (1 - (found.relative_error or 1)) > found.target
    )
    verdict = "cannot be met within the bounds" if is_certain else "was not shown to be met"
    least = min(option.risk for option in found.frontier)
    return f"the target {found.target:g} {verdict}; the best found is {figure(least)}"


def _print(found: "Provision", problem: "Problem") -> None:
    error = f" ± {found.relative_error:.1%}" if found.relative_error else ""
    goal = f"target {found.target:g}" if found.target else f"budget {found.budget:,.12g}"
    print(f"{printable(found.name)}, over a mission of {hours(found.mission)}, with the {goal}")
    print(f"{found.symbol} = {figure(found.risk)}{error} for a cost of {found.cost:,.12g}")
    claims = {
        "proved": "proved optimal" if found.met else "proved the nearest that there is",
        "local": "no single spare or reserve can be removed, but it is not proved the cheapest",
        "unproved": "the best found, not proved optimal",
    }
    print(f"Method: {found.method}; {claims[found.optimality]}")
    for note in found.notes:
        print(f"Note: {note}")

    rows = table("", "number", "allowed", "cost", right=("number", "allowed", "cost"))
    for choice in problem.choices:
        count = (found.reserves if choice.is_reserve else found.spares)[choice.name]
        label = f"{'reserves in' if choice.is_reserve else 'spares of'} {choice.name}"
        rows.add_row(
            label, str(count), f"{choice.low} to {choice.high}", f"{count * choice.cost:,.12g}"
        )
    print()
    console().print(rows)
    print()
    _print_frontier(found)


def _print_frontier(found: "Provision") -> None:
    options = found.frontier
    chosen = next(n for n, option in enumerate(options) if option.cost == found.cost)
    before = (
        {round(row * (chosen - 1) / (_ROWS_BEFORE - 1)) for row in range(_ROWS_BEFORE)}
        if chosen
        else set()
    )
    rows = table("", "cost", found.symbol, "compared with the choice", right=("cost", found.symbol))
    for number in [*sorted(before), *range(chosen, len(options))[: 1 + _ROWS_AFTER]]:
        option = options[number]
        mark = "→" if number == chosen else ""
        rows.add_row(mark, f"{option.cost:,.12g}", figure(option.risk), _changes(option, found))
    console().print(rows)


def _changes(option: "Option", found: "Provision") -> str:
    changes = [(n - found.spares[name], name) for name, n in option.spares.items()]
    changes += [(n - found.reserves[name], f"in {name}") for name, n in option.reserves.items()]
    listed = [f"{by:+} {name}" for by, name in sorted(changes, key=lambda c: -abs(c[0])) if by]
    return first_few(listed, _CHANGES) or ABSENT
