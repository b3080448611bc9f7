"""The flags for what a table cannot tell of itself. History and life data share them."""

import codecs
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from survd.cli.common import parse_option
from survd.cli.option_groups import OptionGroup
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.files.tables import Dialect

PANEL = "Reading the file"


def option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=PANEL, show_default=False)


@dataclass(frozen=True, kw_only=True)
class TableOptions(OptionGroup):
    column: Annotated[
        list[str] | None, option("NAME=HEADER", "The file's own name for a column; repeatable.")
    ] = None
    header: Annotated[
        str | None, option("NAME,NAME", "The columns in order, for a file with no header.")
    ] = None
    where: Annotated[
        list[str] | None,
        option("NAME=VALUE", "Only rows with this in a column or tag; repeatable."),
    ] = None
    time_unit: Annotated[
        str | None,
        option("UNIT", "Of numeric times: ns, us, ms, s, min, h, d, y, or excel for day numbers."),
    ] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, option("dmy|mdy|ymd", "For dates such as 01/02/2026.")
    ] = None
    timezone: Annotated[
        str | None, option("ZONE", "Of dates that have none, as in Europe/Berlin or +01:00.")
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, option("point|comma", "For numbers such as 1,234.")
    ] = None
    encoding: Annotated[
        str | None, option("NAME", "The code page, as in cp1250, if it is not UTF-8.")
    ] = None
    sheet: Annotated[
        list[str] | None, option("NAME", "A workbook's sheet; repeatable, as for a sheet a unit.")
    ] = None

    def dialect(self) -> "Dialect":
        from survd.files.tables import Dialect
        from survd.files.tables.time_column import SERIAL
        from survd.files.tables.units_of_measure import seconds_in
        from survd.plant.fields import zone

        if self.time_unit not in (None, SERIAL) and not seconds_in(self.time_unit or ""):
            raise InputError(
                f"--time-unit: {self.time_unit!r} is not ns, us, ms, s, min, h, d, y or {SERIAL}"
            )
        return Dialect(
            encoding=self.encoding and parse_option("--encoding", self.encoding, _code_page),
            sheets=self.sheet or (),
            decimal=self.decimal and ("." if self.decimal == "point" else ","),
            date_order=self.date_order,
            timezone=self.timezone and parse_option("--timezone", self.timezone, zone),
            time_unit=self.time_unit,
            header=() if self.header is None else _names(self.header),
            warn=lambda text: print(f"warning: {text}", file=sys.stderr),
        )

    def columns(self) -> dict[str, str]:
        return dict(pairs("--column", self.column))


def pairs(flag: str, written: list[str] | None) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    for text in written or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag}: {text!r} must be two names with = between them")
        if name in dict(found):
            raise InputError(f"{flag}: {name!r} is given twice; keep one")
        found.append((name, value))
    return found


def _names(header: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in header.split(","))
    if not any(names) or any(mark in header for mark in ";\t|"):
        raise InputError(f"--header: {header!r} must be names with commas between them")
    return names


def _code_page(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not known; write one such as cp1250, gbk or cp932") from None
    return codecs.lookup(name).name
