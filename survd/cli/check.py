import sys
from typing import Annotated

import typer

from survd.cli import common
from survd.cli.common import AsJson, PlantPath, console, parse_option, plural, print_json, table
from survd.errors import InputError
from survd.plant.quantities import parse_positive_duration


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
    except InputError as error:
        if as_json:
            faults = error.faults if isinstance(error, PlantError) else [error]
            print_json({"valid": False, "faults": list(map(str, faults)), "warnings": []})
        raise
    warnings = [*find_warnings(plant := file.plant), *find_source_warnings(plant)]
    for warning in in_brief(warnings):
        print(f"warning: {warning}", file=sys.stderr)
    document = {"valid": True, "faults": [], "warnings": list(map(str, warnings))}
    if not as_json:
        print(
            f"{plant_path} is valid: {plural(len(plant.blocks), 'block')}, in {plant.mode} mode.\n"
        )
    if live:
        from survd.cli.live_check_view import check_live, print_findings

        findings = check_live(file, seconds)
        return print_json(document | findings) if as_json else print_findings(findings)
    if as_json:
        return print_json(document)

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
    return console().print(rows)
