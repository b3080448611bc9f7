from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from survd.cli.common import AsJson, PlantPath, parse_option, print_json, printable
from survd.plant.quantities import parse_positive_duration

Block = Annotated[str, typer.Argument(metavar="BLOCK", help="The block's name.")]
AnyBlock = Annotated[str | None, typer.Argument(metavar="[BLOCK]", help="Else the whole plant.")]
Unit = Annotated[str, typer.Argument(metavar="UNIT", help="The unit's name.")]
Why = Annotated[str, typer.Option("--reason", help="Why, for the event record.")]
Source = Annotated[
    str | None, typer.Option("--from", help="Only if this unit is still in service.")
]
TokenFile = Annotated[
    Path | None, typer.Option(help="The daemon's token, if not in its usual state folder.")
]


def switch(
    plant_path: PlantPath,
    block: Block,
    to: Annotated[str | None, typer.Option(help="This unit, not the first fit reserve.")] = None,
    source: Source = None,
    force: Annotated[
        bool, typer.Option("--force", help="Take the unit even if worn, stale or spent.")
    ] = False,
    reason: Why = "",
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Switch a block to a reserve now, whatever the pause, the dwell time or the budget.

    The old unit is spent until it is repaired; `survd rotate` keeps it as a reserve.

    Example: survd switch plant.toml pump --reason "bearing noise"
    """
    body = {"block": block, "to": to, "from": source, "force": force, "reason": reason}
    _act(plant_path, "switch", body, token_file, as_json)


def rotate(
    plant_path: PlantPath,
    block: Block,
    source: Source = None,
    reason: Why = "",
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Hand the duty to the fit reserve with the least age now. The old unit stays a reserve.

    Example: survd rotate plant.toml pump
    """
    _act(
        plant_path,
        "rotate",
        {"block": block, "from": source, "reason": reason},
        token_file,
        as_json,
    )


def settle(
    plant_path: PlantPath,
    block: Block,
    unit: Unit,
    reason: Why = "",
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Say which unit is in service, after an unconfirmed switch or one made by hand.

    Example: survd settle plant.toml pump pump-b
    """
    body = {"block": block, "unit": unit, "reason": reason}
    _act(plant_path, "settle", body, token_file, as_json)


def pause(
    plant_path: PlantPath,
    block: AnyBlock = None,
    length: Annotated[
        str | None, typer.Option("--for", help="Resume by itself after this.")
    ] = None,
    reason: Why = "",
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Stop automatic switching, even on a failure. Tracking and alarms go on.

    Example: survd pause plant.toml pump --for 2h --reason "calibrating"
    """
    seconds = None if length is None else parse_option("--for", length, parse_positive_duration)
    body = {"block": block, "seconds": seconds, "reason": reason}
    _act(plant_path, "pause", body, token_file, as_json)


def resume(
    plant_path: PlantPath,
    block: AnyBlock = None,
    reason: Why = "",
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Lift a pause. Naming a block also restores its switch budget.

    Example: survd resume plant.toml pump
    """
    _act(plant_path, "resume", {"block": block, "reason": reason}, token_file, as_json)


def repaired(
    plant_path: PlantPath,
    unit: Unit,
    reason: Why = "",
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Say that a unit is as new. A spent one is a reserve again; one in service starts at age 0.

    Example: survd repaired plant.toml pump-a --reason "new impeller"
    """
    _act(plant_path, "repaired", {"unit": unit, "reason": reason}, token_file, as_json)


def lockout(
    plant_path: PlantPath,
    unit: Unit,
    reason: Why = "",
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Keep survd from switching a unit in, until it is unlocked. This isolates nothing.

    Example: survd lockout plant.toml pump-b --reason "seal change"
    """
    _act(plant_path, "lockout", {"unit": unit, "reason": reason}, token_file, as_json)


def unlock(
    plant_path: PlantPath,
    unit: Unit,
    reason: Why = "",
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Lift a unit's lock-out.

    Example: survd unlock plant.toml pump-b
    """
    _act(plant_path, "unlock", {"unit": unit, "reason": reason}, token_file, as_json)


def _act(
    plant_path: Path, name: str, body: Mapping[str, object], token_file: Path | None, as_json: bool
) -> None:
    from survd.cli.operate.find_daemon import Daemon

    daemon = Daemon(plant_path)
    event = daemon.act(name, dict(body), token_file)
    if as_json:
        print_json(event)
    else:
        print(printable(f"{event['block'] or daemon.name}: {event['text']}"))
