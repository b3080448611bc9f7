"""The table of subcommands."""

from typing import Annotated

import typer

from survd import __version__
from survd.cli import backtest, check, demo, init, run, simulate, status

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for command in (
    demo.demo,
    init.init,
    check.check,
    run.run,
    status.status,
    backtest.backtest,
    simulate.simulate,
):
    app.command()(command)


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
