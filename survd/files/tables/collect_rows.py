"""From rows to tables: skip what is not data, and notice when a new header begins."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import repeat

import numpy as np

from survd.errors import InputError
from survd.files.tables.headers import key
from survd.files.tables.table import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    Dialect,
    Expected,
    Row,
    Table,
    Texts,
    quote,
    texts,
)
from survd.text.dates import to_datetime

HEADER_WITHIN = 200  # rows

_PACK_CELLS, _PACK_ROWS = 200_000, 1000  # with more rows, the garbage collector takes a third
_MOST_TABLES = 1000
_FOOTER_ROWS = 10
_ANNOTATIONS = ("#group", "#datatype", "#default")  # InfluxDB's
_STARTS_AS_NUMBER = re.compile(r"(?!1/[^\W\d])[-+−(<>≥]?\s*[.,]?\d")
_NUMBER_AS_WORD = re.compile(r"(?:\s|^[~≈])\d[\d.,]*+$")
_SUMMARIES = {
    *("total", "totals", "grandtotal", "subtotal", "sum", "average", "avg", "mean", "median"),
    *("min", "max", "minimum", "maximum", "count", "summe", "gesamt", "mittelwert", "итого"),
}


def header_score(cells: list[str], expected: Expected) -> float:
    if cells and cells[0].startswith(_ANNOTATIONS):
        return 0
    names = {cell.strip() for cell in cells[:MOST_COLUMNS]} - {""}
    score = sum(map(expected.knows, names))
    # A row of data may hold a word such as `failed`, and a title one such as `Date`.
    return score / 4 if score and any(map(is_value, names)) else score


def heads_data(score: float, cells: list[str], below: list[str]) -> bool:
    """If so the search for a header ends, or a better one further down would hide these rows."""
    return score > 1 and len(below) >= len(cells) and any(is_value(cell.strip()) for cell in below)


def is_value(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(cell) or to_datetime(cell, "dmy"))


def _may_be_unit(cell: str) -> bool:
    return not is_value(cell) and not _NUMBER_AS_WORD.search(cell)


class _Collector:
    """One table's rows. They are packed into arrays as they come, to keep memory low."""

    def __init__(self, table: Table) -> None:
        if len(table.header) > MOST_COLUMNS:
            raise table.error(f"there are over {MOST_COLUMNS:,} columns, which is the limit")
        self.table, self.width = table, len(table.header)
        self.named = max(
            (at + 1 for at, name in enumerate(table.header) if name), default=self.width
        )
        self.rows: list[Row] = []
        self.most_unpacked = min(_PACK_ROWS, _PACK_CELLS // self.width)
        self._packs: list[list[Texts]] = [[] for _ in table.header]
        self._lines: list[np.ndarray] = []

    def fit(self, line: int, cells: list[str]) -> list[str]:
        """A row that is not as wide as the header."""
        table, extra = self.table, [cell for cell in cells[self.width :] if cell]
        if table.delimiter and (extra or len(cells) < self.named):
            hint = "; put decimal commas in quotes" if extra and table.delimiter == "," else ""
            raise InputError(
                f"{table.source}, line {line}: has {len(cells)} cells, "
                f"but the header has {self.width}{hint}"
            )
        return (cells + [""] * self.width)[: self.width]

    def pack(self, keep: int = 0) -> None:
        cut = len(self.rows) - keep
        ready, self.rows = self.rows[:cut], self.rows[cut:]
        rows = [row if len(row) == self.width else self.fit(line, row) for line, row in ready]
        self._lines.append(np.array([line for line, _ in ready], dtype=np.int64))
        for packs, cells in zip(
            self._packs, list(zip(*rows, strict=True)) or repeat(()), strict=False
        ):
            packs.append(texts(cells))

    def finish(self, dialect: Dialect) -> Table:
        table = self.table
        while len(self.rows) > 1 and self._is_footer(self.rows[-1][1]):
            line, cells = self.rows.pop()
            if not (first := next(filter(None, cells))).startswith("```"):
                dialect.warn(f"{table.source}: {quote(first)} in line {line} is no data; skipped")
        self.pack()
        table.lines = np.concatenate(self._lines)
        while self._packs:
            table.columns.append(np.concatenate(self._packs.pop(0)))
        if len(table) and all(_may_be_unit(cells[0]) for cells in table.columns):
            table.units = [cells[0] for cells in table.columns]
            if said := ", ".join(quote(unit) for unit in table.units[:12] if unit.strip("-: ")):
                dialect.warn(f"{table.place(0)}: took {said} for a row of units")
            table = table.select(np.arange(1, len(table)))
        for unnamed in table.columns[self.named :] if table.delimiter == "," else ():
            if (split := np.strings.isdigit(unnamed)).any():
                problem = "has a number beyond the last named column; put decimal commas in quotes"
                raise table.error(problem, int(split.argmax()))
        return table

    def _is_footer(self, cells: list[str]) -> bool:
        at, first = next((at, cell) for at, cell in enumerate(cells) if cell)
        if any(row[at : at + 1] == [first] for _, row in self.rows[-_FOOTER_ROWS:-1]):
            return False
        alone = sum(map(bool, cells)) == 1 and (self.width > 1 or first.startswith("```"))
        return key(first) in _SUMMARIES or (alone and (first[0] == "(" or not is_value(first)))


def collect(first: Table, rows: Iterable[Row], expected: Expected, dialect: Dialect) -> list[Table]:
    """`first` has the header and no rows yet; `rows` are those below that header."""
    current = _Collector(first)
    collectors = {tuple(first.header): current}
    count = cell_count = 0
    after_break = False
    for line, padded in rows:
        cells = [*map(str.strip, padded)]
        if not any(cells) or (cells[0].startswith("#") and _is_comment(cells, current.width)):
            after_break = True
            continue
        if after_break or cells[0] == current.table.header[0] != "" or cells == first.header:
            after_break = False
            is_new = not any(map(is_value, cells)) and header_score(cells, expected) >= 2
            if is_new and tuple(cells) not in collectors:
                table = replace(first, header=cells, header_line=line, columns=[])
                collectors[tuple(cells)] = _Collector(table)
            if tuple(cells) in collectors:
                current = collectors[tuple(cells)]
                if len(collectors) > _MOST_TABLES:
                    raise current.table.error(f"there are over {_MOST_TABLES:,} different headers")
                continue
        current.rows.append((line, cells))
        if len(current.rows) > current.most_unpacked:
            packed = len(current.rows) - _FOOTER_ROWS
            current.pack(keep=_FOOTER_ROWS)
            count, cell_count = count + packed, cell_count + packed * current.width
            if count > MOST_ROWS or cell_count > MOST_CELLS:
                raise too_long(first.source)
    return [collector.finish(dialect) for collector in collectors.values()]


def too_long(source: str) -> InputError:
    return InputError(
        f"{source} has over {MOST_ROWS:,} rows or {MOST_CELLS:,} cells, which is the limit; "
        "thin it or take a shorter time"
    )


def _is_comment(cells: list[str], width: int) -> bool:
    """A full row may start with # too: a unit can be called #1, and a spreadsheet writes #N/A."""
    if cells[0].startswith(_ANNOTATIONS):
        return True
    return len(cells) != width or (width > 1 and not any(cells[1:]))
