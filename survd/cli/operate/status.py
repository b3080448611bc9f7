import math
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import AsJson, PlantPath, console, print_json
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.cli.operate.status_view import Document

_MOST_ON_A_SCREEN = 30  # blocks


def status(
    plant_path: PlantPath,
    block: Annotated[
        list[str] | None, typer.Option(help="Only this block, with all its units; repeatable.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Ask the running daemon what will happen next in each block, and why.

    On a terminal, a large plant shows only its most urgent blocks.

    Example: survd status plant.toml --block pump
    """
    from survd.cli.operate.find_daemon import Daemon
    from survd.cli.operate.status_view import status_view

    document = Daemon(plant_path).client.status()
    if block:
        document["blocks"] = _chosen(document["blocks"], block)
    if as_json:
        return print_json(document)
    screen, blocks = console(), document["blocks"]
    if block or not screen.is_terminal or len(blocks) <= _MOST_ON_A_SCREEN:
        return screen.print(status_view(document, every_unit=bool(block)))
    urgent = sorted(blocks, key=lambda name: _urgency(blocks[name]))[:_MOST_ON_A_SCREEN]
    screen.print(status_view(document | {"blocks": _chosen(blocks, urgent)}))
    return screen.print(
        f"\nThese are the {len(urgent)} most urgent of {len(blocks):,} blocks. "
        "Name others with --block, or pipe this to `less` for all."
    )


def _chosen(blocks: "Document", names: list[str]) -> "Document":
    if unknown := [name for name in names if name not in blocks]:
        from survd.plant.errors import suggest

        raise InputError(f"the plant has no block {unknown[0]!r}; {suggest(unknown[0], blocks)}")
    return {name: blocks[name] for name in names}


def _urgency(block: "Document") -> tuple[bool, bool, float, bool]:
    """Alarms come first, a lost reserve last of them; then switches by their time, then danger."""
    due = 0 if block["next"]["action"] == "switching" else block["next"]["due_in"]
    grave = set(block["alarms"]) - {"reserve_lost"} or block["zone"] == "failed"
    when = math.inf if due is None else due
    return not grave, not block["alarms"], when, block["zone"] != "dangerous"
