"""Excel workbooks. Cells become text that reads back exactly, so that one reader serves all."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import Any

import openpyxl

from survd.errors import InputError
from survd.files.reading import LARGEST_FILE, Content
from survd.files.tables.collect_rows import (
    HEADER_WITHIN,
    collect,
    header_score,
    heads_data,
    is_value,
)
from survd.files.tables.given_header import given_header
from survd.files.tables.table import Dialect, Expected, Row, Table, exact, quote
from survd.text.lists import first_few

_LARGEST_PART = 64 * 2**20  # of those that are read whole: all but the sheets
_LAST_ROW = 2**20


def read_workbook(content: Content, expected: Expected, dialect: Dialect) -> list[Table]:
    with content.open() as file, warnings.catch_warnings(action="ignore"):
        try:
            _check_archive(content, zipfile.ZipFile(file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = _choose(content, book.worksheets, expected, dialect)
            return [table for sheet in sheets for table in _read(content, sheet, expected, dialect)]
        except InputError:
            raise
        except Exception as error:  # a damaged file makes openpyxl raise errors of many kinds
            raise InputError(
                f"{content.path} is a damaged workbook ({type(error).__name__}); save it again"
            ) from None


def _check_archive(content: Content, archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(
            f"{content.path} is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx"
        )
    # zipfile never gives out more than these stated sizes.
    if sum(part.file_size for part in parts) > LARGEST_FILE:
        raise content.too_large()
    for part in parts:
        if "worksheets/" not in part.filename and part.file_size > _LARGEST_PART:
            raise InputError(
                f"{content.path}: {quote(part.filename)} is over {_LARGEST_PART >> 20} MiB, "
                "which is the limit; save the sheet as CSV"
            )


def _choose(content: Content, sheets: list[Any], expected: Expected, dialect: Dialect) -> list[Any]:
    by_name = {sheet.title.casefold(): sheet for sheet in sheets}
    for name in dialect.sheets:
        if name.casefold() not in by_name:
            titles = first_few((quote(sheet.title) for sheet in sheets), 20)
            raise InputError(f"--sheet: {content.path} has no sheet {name!r}; it has {titles}")
    if dialect.sheets:
        return [by_name[name] for name in dict.fromkeys(map(str.casefold, dialect.sheets))]
    scores = {}
    for sheet in [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets:
        head = list(islice(_rows(sheet), HEADER_WITHIN))
        scores[sheet] = max((header_score(cells, expected) for _, cells in head[:-1]), default=-1)
    top = max(scores.values())
    if len(best := [sheet for sheet in scores if scores[sheet] == top]) > 1 and top > 0:
        titles = first_few((quote(sheet.title) for sheet in best), 20)
        raise InputError(
            f"{content.path} has such data on the sheets {titles}; choose with --sheet"
        )
    return best[:1]


def _read(content: Content, sheet: Any, expected: Expected, dialect: Dialect) -> list[Table]:
    rows = _rows(sheet)
    head = list(islice(rows, HEADER_WITHIN)) or [(1, [""])]
    source = f"{content.path}, sheet {quote(sheet.title)}"
    if dialect.header:
        start = next((at for at, (_, cells) in enumerate(head) if any(map(is_value, cells))), 0)
        width = max(
            at + 1 for _, row in head[start:] for at, cell in enumerate(row) if cell or not at
        )
        number, above = head[start][0], [" ".join(cells) for _, cells in head[:start]]
        header = given_header(f"{source}, row {number}", width, above, dialect)
        first = Table(source, header, number, sheet=sheet.title)
        return collect(first, chain(head[start:], rows), expected, dialect)
    start, best = 0, (-1.0, 0)
    for at, (_, cells) in enumerate(head):
        score = header_score(cells, expected)
        if (rank := (score, 0 if score else sum(map(bool, cells)))) > best:
            start, best = at, rank
            if at + 1 < len(head) and heads_data(score, [], head[at + 1][1]):
                break
    number, header = head[start]
    if all(map(is_value, filter(None, header))):  # there is no header
        header, start = [""] * len(header), start - 1
    first = Table(source, header, number, sheet=sheet.title)
    return collect(first, chain(head[start + 1 :], rows), expected, dialect)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for number, cells in enumerate(islice(sheet.iter_rows(), _LAST_ROW), 1):
        if any(row := [_text(cell).strip() for cell in cells]):
            yield number, row


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float() if cell.number_format.endswith("%"):
            return f"{exact(round(100 * value, 12))}%"
        case int() | float():
            return exact(value)
        case datetime() if value.year < 1905:  # a duration, shown as a date
            return _elapsed(value - datetime(1899, 12, 31))
        case date() | time():
            return value.isoformat()
        case timedelta():
            return _elapsed(value)
    return str(value)


def _elapsed(span: timedelta) -> str:
    minutes, seconds = divmod(span.total_seconds(), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
