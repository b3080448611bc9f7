"""A column of times: dates, Unix times, elapsed times or a spreadsheet's day numbers."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, Ints
from survd.files.tables.date_column import both_instants, read_dates
from survd.files.tables.headers import key, split_unit, unit_of
from survd.files.tables.number_column import read_numbers, to_quantity
from survd.files.tables.table import Dialect, Table, Texts, distinct, first_row, quote, texts
from survd.files.tables.units_of_measure import seconds_in
from survd.text.dates import ORDERS, to_datetime
from survd.text.time_zones import to_zone
from survd.text.unix_time import units_per_second

SERIAL = "excel"  # the --time-unit of a spreadsheet's day numbers
DAY = 86400.0

_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,6}) days?,? )?(?P<hours>\d{1,7}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?)|[.,]\d+)?(?P<half>\s*[ap]\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_ROUNDED = re.compile(r"\d[.,]\d{1,5}E\+(?:09|1\d)")  # as a spreadsheet saves a Unix time
_COMPACT = re.compile(r"((?:19[89]|20\d)\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?")
_LIKELY_SERIALS = 36526, 55153  # the years 2000 to 2050
_UNIX_SCALES = {1: "in seconds", 1e3: "in Unix ms", 1e6: "in Unix µs", 1e9: "in Unix ns"}
_NOT_A_TIME = "write seconds or 2026-01-31T12:00:00Z"


class Times(NamedTuple):
    seconds: Floats  # NaN for an empty cell
    unit: str | None  # of numeric times, so that those on the command line can be read alike


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_time_of_day(cell: str) -> bool:
    """10.30 is not, as it may be a number."""
    is_number = to_quantity(cell, ".")[0] is not None and ":" not in cell
    return not is_number and to_datetime(f"2000-01-01 {cell}") is not None


def holds_dates(cells: Texts) -> bool:
    first = next((cell for cell in cells if cell), "")
    return any(to_datetime(first, order) for order in ORDERS)


def read_times(
    table: Table, column: int, dialect: Dialect, series: Ints, beside: Iterable[Texts]
) -> Times:
    """`series` is as for `read_dates`, and `beside` as for `read_numbers`."""
    cells = table.columns[column]
    first = next((cell for cell in cells if cell), "")
    if is_clock(first):
        return Times(read_elapsed(table, column, wraps=True), "s")
    if holds_dates(cells):
        return Times(read_dates(table, cells, dialect, series), None)
    unit = dialect.time_unit or time_unit_of(table, column)
    if unit is None and (dates := _compact_dates(cells)) is not None:
        return Times(read_dates(table, dates, dialect, series), None)
    if first and all(to_quantity(first, mark)[0] is None for mark in ".,"):
        raise table.error(f"{quote(first)} is not a time; {_NOT_A_TIME}", first_row(cells, first))

    if _ROUNDED.fullmatch(first) and ((cells[1:] == cells[:-1]) & (np.diff(series) == 0)).any():
        problem = f"times such as {quote(first)} have been rounded; export them with all digits"
        raise table.error(problem, first_row(cells, first))

    size = seconds_in(unit or "") or 1.0
    fix = "that is not a time like those above it; use one form"
    numbers = read_numbers(
        table, column, dialect, beside=beside, factor=seconds_in, plain_factor=size, fix=fix
    )
    if unit == SERIAL or (unit is None and _are_serials(table, column, numbers, dialect)):
        return Times(read_dates(table, serial_dates(table, numbers), dialect, series), SERIAL)
    return Times(numbers if unit else _from_unix(table, cells, numbers), unit)


def time_unit_of(table: Table, column: int) -> str | None:
    """As in `time (h)`, `time_ms`, `hours` or a row of units."""
    name = split_unit(table.header[column])[0]
    words = re.findall(r"[A-Z]?[^\W_A-Z]+|[A-Z]+", name)
    return next(filter(seconds_in, [unit_of(table, column), *words[-1:], *words[:1]]), None)


def read_elapsed(table: Table, column: int, *, wraps: bool = False) -> Floats:
    """Cells such as 36:15:00. With `wraps`, refuse a time of day that runs past midnight."""
    cells = table.columns[column]
    words, codes = distinct(cells)
    seconds = np.full(len(words), np.nan)
    for at, word in enumerate(words):
        if not word:
            continue
        if not (match := _CLOCK.fullmatch(word)) or not match["seconds"] or match["half"]:
            problem = "is not hours:minutes:seconds; write all three, or add the date"
            raise table.error(f"{quote(word)} {problem}", first_row(cells, word))
        minutes = 60 * (24 * int(match["days"] or 0) + int(match["hours"])) + int(match["minutes"])
        seconds[at] = 60 * minutes + float(match["seconds"].replace(",", "."))
    times: Floats = seconds[codes]
    if wraps and np.nanmax(times) < DAY and (jumps := np.abs(np.diff(times)) > DAY / 2).any():
        row = int(jumps.argmax()) + 1
        raise table.error(f"{quote(cells[row])} may be on another day; add the date", row)
    return times


def read_moment(text: str, unit: str | None, dialect: Dialect) -> float:
    """One time from the command line, on the same scale as the table's."""
    zone = to_zone(dialect.timezone) if dialect.timezone else UTC
    order = dialect.date_order or ("dmy" if "." in text[:3] else None)
    moments = {to_datetime(text, each) for each in ([order] if order else ORDERS[:2])} - {None}
    if len(moments) > 1:
        raise ValueError(f"day and month of {text!r} are ambiguous; write it as 2026-01-31")
    if moments and (moment := moments.pop()):
        return both_instants(moment, zone)[0]
    number, written = to_quantity(text, ".")
    if number is None or (written and not seconds_in(written)):
        raise ValueError(f"{text!r} is not a time; write it as 2026-01-31T12:00, or as in the file")
    if unit == SERIAL and 0 < number < 1e6:
        return both_instants(_serial_date(number), zone)[0]
    return number * (seconds_in(written or unit or "") or 1 / units_per_second(number))


def _compact_dates(cells: Texts) -> Texts | None:
    """20260131 and 20260131120000 would pass for numbers."""
    dates = []
    for cell in cells:
        match = _COMPACT.fullmatch(cell)
        dates.append("{}-{}-{}T{}:{}:{}".format(*match.groups("00")) if match else "")
        if cell and not to_datetime(dates[-1]):
            return None
    return texts(dates)


def _are_serials(table: Table, column: int, numbers: Floats, dialect: Dialect) -> bool:
    known = numbers[~np.isnan(numbers)]
    if not len(known) or not _LIKELY_SERIALS[0] <= known.min() <= known.max() < _LIKELY_SERIALS[1]:
        return False
    cells, row = table.columns[column], int(np.nanargmin(numbers))
    if to_quantity(cells[row], ".")[1]:  # the cell has a unit
        return False
    # Times of day are awkward fractions of a day, yet whole seconds.
    whole = np.abs(known * DAY - np.round(known * DAY)) < 0.05
    awkward = np.abs(known * 1000 - np.round(known * 1000)) > 1e-4
    named = key(table.header[column]).startswith(("date", "datum"))
    meaning = f"{quote(cells[row])} as a spreadsheet's {_serial_date(known.min()):%Y-%m-%d %H:%M}"
    if not named and not (whole.all() and awkward.sum() >= 2):
        raise table.error(
            f"times could be seconds, or days with {meaning}; give --time-unit s or {SERIAL}", row
        )
    dialect.warn(f"{table.place(row)}: read {meaning}; if it is seconds, give --time-unit s")
    return True


def _serial_date(days: float) -> datetime:
    seconds = days * DAY
    # Few decimals of a day are written, so a time that is nearly a whole second is one.
    near = round(seconds) if abs(seconds - round(seconds)) < 0.05 else round(seconds, 3)
    return datetime(1899, 12, 30) + timedelta(seconds=near)


def serial_dates(table: Table, days: Floats) -> Texts:
    if (wrong := (days < 0) | (days > 1e6)).any():
        raise table.error("this is no spreadsheet day; check --time-unit", int(wrong.argmax()))
    return texts("" if np.isnan(day) else _serial_date(day).isoformat() for day in days.tolist())


def _from_unix(table: Table, cells: Texts, numbers: Floats) -> Floats:
    if np.isnan(numbers).all():
        return numbers
    rows = sorted([int(np.nanargmin(numbers)), int(np.nanargmax(numbers))])
    first, second = (units_per_second(numbers[row]) for row in rows)
    if first != second:
        raise table.error(
            f"time {quote(cells[rows[1]])} is {_UNIX_SCALES[second]}, but {quote(cells[rows[0]])} "
            f"is {_UNIX_SCALES[first]}; use one form, or give --time-unit",
            rows[1],
        )
    return numbers / first
