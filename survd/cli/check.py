import sys
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli import common
from survd.cli.common import AsJson, PlantPath, console, parse_option, plural, print_json, table
from survd.errors import InputError, SurvdError
from survd.plant.quantities import parse_positive_duration

if TYPE_CHECKING:
    from survd.plant.schema import Plant


def check(
    plant_path: PlantPath,
    live: Annotated[
        bool,
        typer.Option("--live", help="Also listen at the broker, and show how telemetry is read."),
    ] = False,
    duration: Annotated[
        str | None,
        typer.Option(help="How long --live listens; Ctrl-C ends it.", show_default="15s"),
    ] = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="Also send a trial message to each receiver.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Validate a plant file, and list every fault in it.

    Example: survd check plant.toml --live --duration 1min
    """
    from survd.files.plant import load_plant
    from survd.plant.checks import find_warnings
    from survd.plant.errors import PlantError, in_brief
    from survd.plant.source_checks import find_source_warnings

    if duration and not live:
        raise InputError("--duration says how long --live listens; add --live")
    seconds = parse_option("--duration", duration or "15s", parse_positive_duration)
    try:
        file = load_plant(plant_path, to_run=True)
        if (settings := file.plant.notify) and not notify:  # a trial tells of each fault itself
            from survd.cli.notify_trial import notify_faults

            if found := list(notify_faults(file, settings)):
                raise PlantError(file.source, found)
    except InputError as error:
        if as_json:
            faults = error.faults if isinstance(error, PlantError) else [error]
            print_json({"valid": False, "faults": list(map(str, faults)), "warnings": []})
        raise
    if notify and not settings:
        raise InputError(f"--notify: {plant_path} has no [notify] table; add one with urls_file")
    warnings = [*find_warnings(plant := file.plant), *find_source_warnings(plant)]
    for warning in in_brief(warnings):
        print(f"warning: {warning}", file=sys.stderr)
    document: dict[str, object] = {
        "valid": True,
        "faults": [],
        "warnings": list(map(str, warnings)),
    }
    if not as_json:
        print(
            f"{plant_path} is valid: {plural(len(plant.blocks), 'block')}, in {plant.mode} mode.\n"
        )
    trials: dict[str, str | None] = {}
    if notify and settings:
        import asyncio

        from survd.cli.notify_trial import send_trial

        document["notify"] = trials = asyncio.run(send_trial(file, settings))
        for name, problem in () if as_json else trials.items():
            print(f"{name}: {f'FAILED: {problem}' if problem else 'delivered'}")
    if live:
        from survd.cli.live_check_view import check_live, print_findings

        document |= (findings := check_live(file, seconds))
        if not as_json:
            print_findings(findings)
    if as_json:
        print_json(document)
    elif not (live or notify):
        _print_blocks(plant)
    if failed := sum(map(bool, trials.values())):
        raise SurvdError(f"{failed} of {plural(len(trials), 'trial')} did not arrive")


def _print_blocks(plant: "Plant") -> None:
    rows = table("block", "units", "feeds", "parameters", "policy", "kp", "d", "switch time")
    for name, block in plant.blocks.items():
        lists = (", ".join(names) for names in (block.units, block.feeds, block.parameters))
        rows.add_row(
            name,
            *lists,
            block.policy,
            f"{block.kp:g}",
            str(block.d),
            common.duration(block.switch_time),
        )
    console().print(rows)
