from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import AsJson, PlotPath, check_plot, print_json, printable
from survd.cli.history.options import RECORDED, History
from survd.cli.table_options import TableOptions, pairs
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.files.lifetimes import LifeFile

_OF_A_PLANT = f"for the daemon's own lives, write: survd life PLANT {RECORDED}"
_PANEL = f"With {RECORDED}"


def life(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Lifetimes, as CSV or .xlsx; or a plant file, with SOURCE."
        ),
    ],
    options: TableOptions,
    source: Annotated[
        str | None,
        typer.Argument(metavar="SOURCE", help=f"{RECORDED} for the daemon's own lives."),
    ] = None,
    units: Annotated[
        int | None,
        typer.Option(metavar="N", help="Units on test; those not in the file survived."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When they were last seen working: an age, or a date. "
            f"With {RECORDED} only lives that began before this.",
        ),
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="SHARE", help="Of the intervals.")] = 0.95,
    block: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The block, if several have lives.", rich_help_panel=_PANEL
        ),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Only lives that began from then.", rich_help_panel=_PANEL
        ),
    ] = None,
    ends_in_failure: Annotated[
        bool,
        typer.Option(
            "--ends-in-failure", help="A renewed unit had failed.", rich_help_panel=_PANEL
        ),
    ] = False,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Work out failure rates from recorded lifetimes, and whether the population ages.

    Example: survd life bearings.csv --plot bearings.png
    """
    from survd.cli.life_view import document, print_report
    from survd.reliability.life import analyze_life

    check_plot(plot, file)
    if source == RECORDED:
        from survd.cli.life_recorded import read_recorded

        for_dates = TableOptions(timezone=options.timezone, date_order=options.date_order)
        if units is not None or options != for_dates:
            raise InputError(f"--units and the flags for reading a file do not go with {RECORDED}")
        history = History(history=[source], since=since, until=until, **vars(options))
        title, read = read_recorded(file, history, block, ends_in_failure)
    elif source or file.suffix == ".toml" or (str(file) == RECORDED and not file.exists()):
        raise InputError(f"life takes one table of lifetimes; {_OF_A_PLANT}")
    elif block or since or ends_in_failure:
        raise InputError(
            f"--block, --since and --ends-in-failure are not for a file; {_OF_A_PLANT}"
        )
    else:
        title, read = file.name, _read_file(file, options, units, until)
    try:
        analysis = analyze_life(read.lifetimes, confidence)
    except ValueError as error:
        raise InputError(f"--confidence: {error}") from None
    if plot:
        from survd.plots.life import plot_life

        plot_life(plot, printable(title), analysis, read.unit.name)
    if as_json:
        print_json(document(analysis, read.unit))
    else:
        print_report(analysis, read.unit.name)


def _read_file(
    file: Path, options: TableOptions, units: int | None, until: str | None
) -> "LifeFile":
    from survd.files.lifetimes import read_lifetimes
    from survd.files.tables.number_column import to_quantity
    from survd.text.dates import to_datetime

    day = until if until and (to_datetime(until, "dmy") or to_datetime(until, "mdy")) else None
    where, age = pairs("--where", options.where), None
    read = read_lifetimes(file, options.dialect(), options.columns(), where, day)
    if until and not day:
        age, written = to_quantity(until, ".")
        if age is None or not (size := read.unit.size_of(written or read.unit.name)):
            raise InputError(f'--until: {until!r} is neither a date nor an age such as "1000h"')
        if units is None:
            raise InputError(
                "--until gives the age of the survivors; say with --units how many ran"
            )
        age *= size
    if units is None:
        return read
    try:
        return read._replace(lifetimes=read.lifetimes.with_survivors(units, age))
    except (ValueError, OverflowError) as error:
        raise InputError(f"--units: {error}") from None
