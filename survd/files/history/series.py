"""From a table's columns to the readings of each block, unit and parameter."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, Ints
from survd.errors import InputError
from survd.files.history.columns import Columns
from survd.files.history.duplicate_columns import ValueColumn
from survd.files.history.parameter_values import read_values
from survd.files.history.series_labels import SIGNALS, Labels
from survd.files.history.warnings import check_alternation
from survd.files.tables.headers import key
from survd.files.tables.table import distinct, quote
from survd.files.tables.time_column import read_times
from survd.plant.errors import suggest

_MOST_UNITS = 100_000


class Series(NamedTuple):
    block: str
    unit: str | None  # None if the table does not say
    parameter: str
    times: Floats
    values: Floats
    first_line: int


class SeriesReader:
    def __init__(self, labels: Labels) -> None:
        self._plant, self._options = labels.plant, labels.options
        self.time_unit: str | None = None
        self._blocks_of: defaultdict[str, list[str]] = defaultdict(list)
        self._blocks_like: defaultdict[str, list[str]] = defaultdict(list)
        for name, block in self._plant.blocks.items():
            for unit in block.units:
                self._blocks_of[unit].append(name)
                self._blocks_like[key(unit)].append(name)

    def read(self, columns: Columns) -> Iterator[Series]:
        table, dialect = columns.table, self._options.dialect
        owners, groups = _owners(columns)
        streams = groups.copy()  # rows that follow one another in time
        for number, each in enumerate(columns.values):
            if each.rows is not None:
                streams[each.rows] += number * len(owners)
        times, self.time_unit = read_times(
            table, columns.time, dialect, streams, columns.value_cells
        )
        check_alternation(columns, streams, times, self._options)

        splits: dict[int, list[Ints]] = {}
        for each in columns.values:
            rows = np.arange(len(table)) if each.rows is None else each.rows
            if id(each.rows) not in splits:
                splits[id(each.rows)] = _split(rows, groups[rows])
            by_block: defaultdict[str, list[tuple[str | None, Ints]]] = defaultdict(list)
            for own in splits[id(each.rows)]:
                if not (table.columns[each.column][own] != "").any() and np.isnan(times[own]).all():
                    continue
                unit, named = owners[groups[own[0]]]
                if unit == "" and each.label.unit is None:
                    raise table.error("the unit is empty; name it in every row", own[0])
                unit = each.label.unit or unit or (table.sheet if len(dialect.sheets) > 1 else None)
                if unit and table.garbled and not unit.isascii():
                    problem = "this is not UTF-8 text; name its code page, as in --encoding gbk"
                    raise table.error(problem, own[0])
                unit = unit and unicodedata.normalize("NFC", unit)
                fail = partial(table.error, row=own[0])
                for block in self._blocks(each, unit, each.label.block or named, fail):
                    by_block[block].append((unit, own))
            for block, parts in by_block.items():
                yield from self._read_block(columns, each, block, parts, times)

    def _read_block(
        self,
        columns: Columns,
        each: ValueColumn,
        block: str,
        parts: list[tuple[str | None, Ints]],
        times: Floats,
    ) -> Iterator[Series]:
        rows = np.concatenate([own for _, own in parts])
        values = read_values(columns, each, np.sort(rows), self._plant.blocks[block], self._options)
        if values is None:
            return
        values = values[np.argsort(np.argsort(rows))]
        if (untimed := np.isnan(times[rows]) & ~np.isnan(values)).any():
            raise columns.table.error(
                "the time is empty; give one in every row", rows[untimed].min()
            )
        ends = np.cumsum([len(own) for _, own in parts])[:-1]
        for (unit, own), readings in zip(parts, np.split(values, ends), strict=True):
            # Where units share the rows, an empty cell is no part of a unit's life.
            is_own_row = columns.unit is not None and each.label.unit is None
            kept = ~np.isnan(times[own] if is_own_row else readings)
            line = int(columns.table.lines[own[0]])
            yield Series(block, unit, each.label.parameter, times[own][kept], readings[kept], line)

    def _blocks(
        self, each: ValueColumn, unit: str | None, named: str, fail: "partial[InputError]"
    ) -> list[str]:
        """The blocks that these readings are for: one, or none if it lacks the parameter."""
        blocks, name = self._plant.blocks, each.label.parameter

        def having(candidates: list[str]) -> list[str]:
            if name in SIGNALS:
                return [block for block in candidates if SIGNALS[name] in blocks[block].signals]
            return [block for block in candidates if name in blocks[block].parameters]

        if named:
            like = [named] if named in blocks else [b for b in blocks if key(b) == key(named)]
            if len(like) != 1:
                raise fail(f"the plant has no block {quote(named)}; {suggest(named[:200], blocks)}")
            return having(like)
        if len(blocks) == 1:
            return having(list(blocks))
        if unit is None:
            if len(found := having(list(blocks))) > 1 and name not in SIGNALS:
                raise fail(f"several blocks have {name!r}; add a column named unit or block")
            return found
        candidates = self._blocks_of.get(unit) or self._blocks_like.get(key(unit), [])
        if len(candidates) != 1:
            where = "several blocks" if candidates else "no block"
            raise fail(f"unit {quote(unit)} is listed in {where}; add a column named block")
        return having(candidates)


def _owners(columns: Columns) -> tuple[list[tuple[str | None, str]], Ints]:
    """The different pairs of unit and block that the rows name, and each row's pair."""
    table, zeros = columns.table, np.zeros(len(columns.table), dtype=np.int64)
    units, unit_codes = (
        ([None], zeros) if columns.unit is None else distinct(table.columns[columns.unit])
    )
    blocks, block_codes = (
        ([""], zeros) if columns.block is None else distinct(table.columns[columns.block])
    )
    pairs, groups = np.unique(unit_codes * len(blocks) + block_codes, return_inverse=True)
    if len(pairs) > _MOST_UNITS:
        raise table.error(
            f"there are over {_MOST_UNITS:,} units, which is the limit; check the column"
        )
    return [
        (units[pair // len(blocks)], blocks[pair % len(blocks)]) for pair in pairs.tolist()
    ], groups


def _split(rows: Ints, groups: Ints) -> list[Ints]:
    order = np.argsort(groups, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1) if len(rows) else []
