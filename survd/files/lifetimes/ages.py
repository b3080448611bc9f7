"""The age in each row: one number, a range, an age that was outlived, or the time between dates."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats
from survd.errors import InputError
from survd.files.lifetimes.columns import COUNTED_UNITS, RANGE, Columns, lacks_date
from survd.files.tables import Dialect, Table
from survd.files.tables.date_column import read_dates
from survd.files.tables.headers import unit_of
from survd.files.tables.number_column import read_numbers, to_quantity
from survd.files.tables.table import Texts, quote, texts
from survd.files.tables.time_column import (
    DAY,
    SERIAL,
    holds_dates,
    is_clock,
    read_elapsed,
    read_moment,
    serial_dates,
)
from survd.files.tables.units_of_measure import seconds_in

_SYMBOLS = {1e-3: "ms", 1.0: "s", 60.0: "min", 3600.0: "h", DAY: "d", 365 * DAY: "y"}
_ENDLESS = {"inf", "infinity", "∞"}


class TimeUnit(NamedTuple):
    name: str
    seconds: float  # 1 for what is no time, such as cycles

    def size_of(self, written: str) -> float | None:
        """How many of this unit make that one; None if it is of another kind."""
        seconds = seconds_in(written) if self.name not in COUNTED_UNITS else None
        return 1.0 if written.lower() == self.name else seconds and seconds / self.seconds


class Ages(NamedTuple):
    lower: Floats  # NaN for a row with no age
    upper: Floats  # infinite if the row's own cells say that the unit lived on
    unit: TimeUnit
    open_ended: Bools | None = None  # rows of dates with no end
    entry: Floats | None = None  # if that is given by dates too

    @property
    def are_dated(self) -> bool:
        return self.open_ended is not None

    @property
    def last_seen(self) -> Floats:
        return np.where(np.isinf(self.upper), self.lower, self.upper)


def read_ages(columns: Columns, dialect: Dialect, until: str | None) -> Ages:
    table, at = columns.table, columns.at
    if "life" in at:
        columns.set_aside("from", "to")
        if holds_dates(table.columns[at["life"]]):
            raise table.error(
                f"{quote(table.header[at['life']])} holds dates, not ages; name the start and the "
                "end of each life with --column from=NAME --column to=NAME"
            )
        if is_clock(_first(table.columns[at["life"]])):
            hours = read_elapsed(table, at["life"]) / 3600
            return Ages(hours, hours, TimeUnit("h", 3600.0))
        starts, ends = zip(*map(_split, table.columns[at["life"]]), strict=True)
        return _from_numbers(columns, [at["life"]], texts(starts), texts(ends), dialect)
    ends_at = table.columns[at["to"]]
    if "from" in at and (holds_dates(table.columns[at["from"]]) or dialect.time_unit == SERIAL):
        return _from_dates(columns, dialect, until)
    if "from" in at:
        starts_at = table.columns[at["from"]]
        if not at.keys() & {"failed", "count"}:
            dialect.warn(f"{table.source}: each unit is taken to have failed between its two ages")
        both = (starts_at != "") | (ends_at != "")
        starts_at = np.where(both & (starts_at == ""), "0", starts_at)
        ends_at = np.where(both & (ends_at == ""), "inf", ends_at)
        return _from_numbers(columns, [at["from"], at["to"]], starts_at, ends_at, dialect)
    # With only the ends given, each group begins where the one before it ends.
    ages = _from_numbers(columns, [at["to"]], ends_at, ends_at, dialect)
    edges = np.unique(np.append(0, ages.upper))
    starts_of = edges[np.maximum(np.searchsorted(edges, ages.upper) - 1, 0)]
    return ages._replace(lower=np.where(np.isnan(ages.upper), np.nan, starts_of))


def header_unit(table: Table, column: int) -> str:
    """The unit of age that the column's header names, if any."""
    words = [unit_of(table, column), *re.findall(r"[^\W_]+", table.header[column])]
    return next(filter(_is_unit, words), "")


def _is_unit(word: str) -> bool:
    return bool(seconds_in(word)) or word.lower() in COUNTED_UNITS


def _first(cells: Texts) -> str:
    return next((cell for cell in cells if cell), "")


def _split(cell: str) -> tuple[str, str]:
    """`10–20`, `1200+`, `>1200` and `<10` each have two ends."""
    if cell.endswith("+") or cell.startswith((">", "≥")):
        return cell.strip("+>≥= "), "inf"
    if cell.startswith(("<", "≤")):
        return "0", cell.lstrip("<≤= ")
    if len(cell) < 100 and (match := RANGE.fullmatch(cell)):
        unit = to_quantity(match[2] or "", ".")[1] or to_quantity(match[2] or "", ",")[1]
        return f"{match[1]} {unit}".strip(), match[2] or "inf"
    return cell, cell


def _from_numbers(
    columns: Columns, named: list[int], starts: Texts, ends: Texts, dialect: Dialect
) -> Ages:
    table, entry = columns.table, [columns.at["entry"]] if "entry" in columns.at else []
    cell = _first(ends if _first(ends) not in _ENDLESS else starts)
    unit = _unit(table, [*named, *entry], cell, dialect)
    endless = np.isin(np.strings.lower(ends), texts(_ENDLESS))
    cells = np.concatenate([starts, np.where(endless, "", ends)])
    both = replace(
        table, header=[table.header[named[0]]], columns=[cells], lines=np.tile(table.lines, 2)
    )
    fix = "write an age such as 1200, 1200+ if it was outlived, or a range such as 10-20"
    beside = [table.columns[column] for column in entry]
    read = read_numbers(both, 0, dialect, beside=beside, factor=unit.size_of, fix=fix)
    lower, upper = read.reshape(2, -1)
    upper = np.where(endless | (np.isnan(upper) & ~np.isnan(lower)), np.inf, upper)
    if (wrong := (lower < 0) | (lower > upper)).any():
        row = int(wrong.argmax())
        problem = "is negative" if lower[row] < 0 else "ends before it starts"
        raise table.error(f"the life {quote(table.columns[named[0]][row])} {problem}", row)
    return Ages(lower, upper, unit)


def _unit(table: Table, named: list[int], cell: str, dialect: Dialect) -> TimeUnit:
    if dialect.time_unit == SERIAL:
        raise InputError(f"--time-unit: {SERIAL} is for the columns from and to, holding dates")
    words = [dialect.time_unit or "", *(header_unit(table, column) for column in named)]
    for word in filter(_is_unit, [*words, to_quantity(cell, ".")[1], to_quantity(cell, ",")[1]]):
        seconds = seconds_in(word) or 0
        return TimeUnit(_SYMBOLS.get(seconds, word.lower()), seconds or 1.0)
    if written := unit_of(table, named[0]):
        raise table.error(f"{quote(written)} is no unit of time that is known; give --time-unit")
    dialect.warn(
        f"{table.source} names no unit of time, so seconds are taken; give --time-unit h if not"
    )
    return TimeUnit("s", 1.0)


def _from_dates(columns: Columns, dialect: Dialect, until: str | None) -> Ages:
    table, at, roles = columns.table, columns.at, ["from", "to"]
    if "entry" in at and (
        holds_dates(table.columns[at["entry"]])
        or (dialect.time_unit == SERIAL and not header_unit(table, at["entry"]))
    ):
        roles.append("entry")
    cells = np.concatenate([table.columns[at[role]] for role in roles])
    cells[lacks_date(cells)] = ""
    lines = np.tile(table.lines, len(roles))
    dated = replace(table, header=["the date"], columns=[cells], lines=lines)
    if dialect.time_unit == SERIAL:
        cells = serial_dates(dated, read_numbers(dated, 0, dialect))
    moments = read_dates(dated, cells, dialect, np.arange(len(cells)))
    began, ended, *entered = moments.reshape(len(roles), -1)
    if (open_ended := np.isnan(ended) & ~np.isnan(began)).any():
        if until is None:
            problem = "there is no end date; if the unit still works, give the day with --until"
            raise table.error(problem, int(open_ended.argmax()))
        try:
            ended[open_ended] = read_moment(until, None, dialect)
        except ValueError as error:
            raise InputError(f"--until: {error}") from None
    if (wrong := ended < began).any():
        raise table.error("the life ends before it starts", int(wrong.argmax()))
    hours = (ended - began) / 3600
    entry = np.fmax(entered[0] - began, 0) / 3600 if entered else None
    return Ages(hours, hours, TimeUnit("h", 3600.0), open_ended, entry)
