from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import AsJson, PlotPath, check_plot, print_json, printable
from survd.cli.table_options import TableOptions, pairs
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.files.lifetimes import LifeFile
    from survd.reliability.life import Lifetimes


def life(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Lifetimes, exact, censored or grouped: CSV or .xlsx."),
    ],
    options: TableOptions,
    units: Annotated[
        int | None,
        typer.Option(metavar="N", help="Units on test; those not in the file survived."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When they were last seen working: an age, or a date."),
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="SHARE", help="Of the intervals.")] = 0.95,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Work out failure rates from recorded lifetimes, and whether the population ages.

    Example: survd life bearings.csv --plot bearings.png
    """
    from survd.cli.life_view import document, print_report
    from survd.files.lifetimes import read_lifetimes
    from survd.reliability.life import analyze_life

    check_plot(plot, file)
    where = pairs("--where", options.where)
    read = read_lifetimes(file, options.dialect(), options.columns(), where, until)
    try:
        analysis = analyze_life(_with_survivors(read, units, until), confidence)
    except ValueError as error:
        raise InputError(f"--confidence: {error}") from None
    if plot:
        from survd.plots.life import plot_life

        plot_life(plot, printable(file.name), analysis, read.unit.name)
    if as_json:
        print_json(document(analysis, read.unit))
    else:
        print_report(analysis, read.unit.name)


def _with_survivors(read: "LifeFile", units: int | None, until: str | None) -> "Lifetimes":
    from survd.files.tables.number_column import to_quantity
    from survd.files.tables.units_of_measure import seconds_in
    from survd.text.dates import to_datetime

    age = None
    if until and not to_datetime(until, "dmy") and not to_datetime(until, "mdy"):
        age, written = to_quantity(until, ".")
        size = (
            1.0
            if written in ("", read.unit.name)
            else (seconds_in(written) or 0) / read.unit.seconds
        )
        if age is None or not size:
            raise InputError(f'--until: {until!r} is neither a date nor an age such as "1000h"')
        if units is None:
            raise InputError(
                "--until gives the age of the survivors; say with --units how many ran"
            )
        age *= size
    try:
        return read.lifetimes.with_survivors(units, age) if units is not None else read.lifetimes
    except (ValueError, OverflowError) as error:
        raise InputError(f"--units: {error}") from None
