"""A column of numbers, with either decimal mark, thousands marks, and units in the cells."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from survd.arrays import Bools, Floats
from survd.files.tables.table import Dialect, Table, Texts, distinct, first_row, quote
from survd.files.tables.units_of_measure import seconds_in
from survd.text.numbers import LARGEST

Factor = Callable[[str], float | None]  # from a unit in a cell to its size; None if it is wrong

NO_READING = {
    *("", "-", "--", "---", "–", "—", "nan", "-nan", "null", "none", "na", "n/a", "n.a.", "\\n"),
    *("undefined", "unknown", "unavailable", "no data", "no value", "<na>"),
}
# A spreadsheet's errors, and the states that historians store in place of a value.
_FAULT = re.compile(
    r"#(?:n/a|nv|div/0!|value!|wert!|ref!|num!|name\?|null!)|bad(?: input)?|i/o timeout|shutdown"
    r"|comm fail|scan off|pt created|calc failed|not connect(?:ed)?|intf shut"
)
_CELL = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<power>[eE][-+]?\d{1,3})?"
    r"(?P<minus>-?) ?(?P<unit>(?:[^\d.,\s+-]|1/).{0,15})?",
    re.ASCII,
)
_SAME = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\u200e": None})  # noqa: RUF001
_WRITTEN_WITH = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:([{other}' ])\d{{3}})(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}


def no_unit(_: str) -> None:
    return None


def read_numbers(
    table: Table,
    column: int,
    dialect: Dialect,
    *,
    beside: Iterable[Texts] = (),
    factor: Factor = no_unit,
    plain_factor: float = 1.0,
    fix: str = "write a plain number such as 1234.5, or leave it empty",
) -> Floats:
    """NaN where a cell has no reading. `beside` are other columns that may show the decimal mark.

    `plain_factor` is for cells with no unit of their own.
    """
    cells, name = table.columns[column], table.header[column] or "the value"
    mark = dialect.decimal or _decimal_mark(table, column, beside, dialect)
    with suppress(ValueError):
        return _read_plain(cells, mark) * plain_factor
    words, codes = distinct(cells)
    numbers, faults = np.full(len(words), np.nan), []
    for at, word in enumerate(words):
        if _FAULT.fullmatch(word.lower()):
            faults.append(at)
        elif word.lower() not in NO_READING:
            number, unit = to_quantity(word, mark)
            size = factor(unit) if unit else plain_factor
            if number is None or size is None:
                if number is None and to_quantity(word, "." if mark == "," else ",")[0] is not None:
                    fix = f"the decimal mark is taken to be {mark!r}; use one throughout"
                elif number is not None and factor is not seconds_in:
                    fix = f"{quote(unit)} is not the unit that is expected; convert or remove it"
                raise table.error(
                    f"{_spoken(name)} is {quote(word)}; {fix}", first_row(cells, word)
                )
            numbers[at] = number * size
    if faults:
        dialect.warn(
            f"{table.place(first_row(cells, words[faults[0]]))}: {quote(words[faults[0]])} is no "
            f"reading; {np.isin(codes, faults).sum():,} such in {_spoken(name)} skipped"
        )
    read: Floats = numbers[codes]
    return read


def to_quantity(cell: str, mark: str) -> tuple[float | None, str]:
    """The number, if it is one with this decimal mark, and the unit after it."""
    text = (
        cell if cell.isascii() else unicodedata.normalize("NFKC", _no_powers(cell)).translate(_SAME)
    )
    if text.startswith("(") and text.endswith(")"):  # as accountants write a negative number
        text = f"-{text[1:-1]}"
    match = _CELL.fullmatch(text) if len(text) < 400 else None
    if not match or not _WRITTEN_WITH[mark].fullmatch(match["digits"]):
        return None, ""
    digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
    number = float(digits + (match["power"] or ""))
    if number >= LARGEST or (match["sign"] and match["minus"]):
        return None, ""
    return -number if "-" in (match["sign"], match["minus"]) else number, match["unit"] or ""


def _no_powers(cell: str) -> str:
    """10² and 1½ must not be normalised to 102 and 11/2."""
    return re.sub(r"(?<=\d)[²³¹⁰-⁹¼-¾]", "^.?" * 9, cell)


def _spoken(name: str) -> str:
    return name if name.isprintable() and len(name) < 60 else quote(name)


def _has(cells: Texts, text: str) -> Bools:
    found: Bools = np.strings.find(cells, text) >= 0
    return found


def _read_plain(cells: Texts, mark: str) -> Floats:
    """The quick way, for a column with nothing unusual in it."""
    if (_has(cells, "_") | _has(cells, "." if mark == "," else ",")).any():
        raise ValueError
    numbers, filled = np.full(len(cells), np.nan), cells != ""
    plain = np.strings.replace(cells[filled], ",", ".") if mark == "," else cells[filled]
    with np.errstate(over="ignore"):
        numbers[filled] = plain.astype(float)
    if (np.abs(numbers) >= LARGEST).any():
        raise ValueError
    return numbers


def _shown_mark(cells: Texts) -> tuple[str | None, str | None]:
    """The mark that some cell proves; or else the first cell that reads both ways, if any."""
    doubtful = None
    for cell in cells[_has(cells, ".") | _has(cells, ",")]:
        point, comma = to_quantity(cell, ".")[0], to_quantity(cell, ",")[0]
        if (point is None) != (comma is None):
            return "," if point is None else ".", None
        if point != comma:
            doubtful = doubtful or cell
    return None, doubtful


def _decimal_mark(table: Table, column: int, beside: Iterable[Texts], dialect: Dialect) -> str:
    cells = table.columns[column]
    mark, doubtful = _shown_mark(cells)
    if mark == "," and table.header == [""]:
        raise table.error("these may be two columns; give --header NAME,NAME or --decimal comma", 0)
    if mark or doubtful is None:
        return mark or "."
    marks = {_shown_mark(other)[0] for other in beside if other is not cells} - {None}
    # 950 next to 1.020 looks like thousands; a column of 0.950 and 1.020 would have shown its mark.
    hundreds = bool((np.strings.isdigit(cells) & (np.strings.str_len(cells) == 3)).any())
    if "." in doubtful:
        if "," not in marks and (marks or not hundreds or table.delimiter == ","):
            if not marks and table.delimiter == ";":
                dialect.warn(
                    f"{table.source}: took the point in {quote(doubtful)} for a decimal point; "
                    "if it marks thousands, give --decimal comma"
                )
            return "."
        if marks == {","} and hundreds:
            return ","
    elif len(marks) == 1:
        return str(marks.pop())
    elif (table.delimiter, hundreds) in ((";", False), (",", True)):
        return "." if hundreds else ","
    as_point, as_comma = to_quantity(doubtful, ".")[0], to_quantity(doubtful, ",")[0]
    raise table.error(
        f"{quote(doubtful)} is {as_point:g} with a decimal point and {as_comma:g} with a decimal "
        "comma; give --decimal point or --decimal comma",
        first_row(cells, doubtful),
    )
