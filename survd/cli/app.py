"""The table of subcommands."""

import io
import sys
from typing import Annotated

import typer

from survd.cli import check, demo, design, history, init, life, operate, report, run
from survd.cli.option_groups import with_option_groups
from survd.version import __version__

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)

for panel, commands in {
    "Set up and run": (demo.demo, init.init, check.check, run.run),
    "Operate": (*operate.COMMANDS, *report.COMMANDS),
    "Learn from history": history.COMMANDS,
    "Design": (*design.COMMANDS, life.life),
}.items():
    for command in commands:
        app.command(rich_help_panel=panel)(with_option_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"survd {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Forecast when equipment will cross a limit, and switch to the hot reserve before it does."""
    # Names can be in any script, and the terminal's code page may lack it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
