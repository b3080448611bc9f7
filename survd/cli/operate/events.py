import os
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from survd.cli.common import AsJson, PlantPath, console, print_json, printable, table

if TYPE_CHECKING:
    from survd.cli.operate.find_daemon import Daemon


def events(
    plant_path: PlantPath,
    block: Annotated[str | None, typer.Option(help="Only this block's, and the plant's.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**6, help="How many of the newest.")] = 50,
    as_json: AsJson = False,
) -> None:
    """Show the record of decisions, alarms and operators' actions. The daemon may be stopped.

    Example: survd events plant.toml --block pump --limit 20
    """
    from rich.text import Text

    from survd.cli.operate.find_daemon import Daemon
    from survd.web.client import NoDaemonError

    daemon = Daemon(plant_path)
    try:
        record = daemon.client.events(limit, block)
    except NoDaemonError:
        if (stored := _from_disk(daemon, limit, block)) is None:
            raise
        record = stored
    if block and all(event["block"] != block for event in record):
        print(f"warning: none of these events is of a block {block!r}", file=sys.stderr)
    if as_json:
        return print_json({"events": record})
    rows = table("time (UTC)", "block", "kind", "what happened")
    for column in rows.columns[:-1]:
        column.no_wrap, column.max_width = True, 24
    for event in record:
        style = "bold red" if event["alarm"] else ""
        when, text = event["time"][:19].replace("T", " "), printable(event["text"])
        rows.add_row(when, event["block"], Text(event["kind"], style), text)
    return console().print(rows)


def _from_disk(daemon: "Daemon", limit: int, block: str | None) -> list[dict[str, Any]] | None:
    from survd.control.reporting.json_documents import event_document
    from survd.storage.event_record import read_stored

    for path in daemon.state_paths("sqlite"):
        if os.access(path, os.R_OK):
            return list(map(event_document, read_stored(path, limit, block)))
    return None
