"""The age at which each row's units came under watch."""

import numpy as np

from survd.arrays import Floats
from survd.files.lifetimes.ages import Ages, header_unit
from survd.files.lifetimes.columns import Columns
from survd.files.tables import Dialect
from survd.files.tables.headers import unit_of
from survd.files.tables.number_column import read_numbers
from survd.files.tables.table import quote
from survd.files.tables.time_column import holds_dates, is_clock, read_elapsed

_FIX = "write the age at which the unit came under watch, or nothing if it was new"


def read_entries(columns: Columns, ages: Ages, dialect: Dialect) -> Floats:
    """In the unit of the ages. An empty cell means from new."""
    table, column = columns.table, columns.at.get("entry")
    if column is None:
        return np.zeros(len(table))
    cells, entry = table.columns[column], ages.entry
    entry = _as_ages(columns, ages, dialect) if entry is None else entry
    if (unknown := np.isnan(entry) & (np.strings.strip(cells, "-–") != "")).any():
        row = int(unknown.argmax())
        raise table.error(f"the entry is {quote(cells[row])}; {_FIX}", row)
    entry = np.nan_to_num(entry)
    # An age that was converted from another unit may lie a rounding error beyond its equal.
    if (wrong := (entry < 0) | (entry > ages.last_seen * (1 + 1e-12))).any():
        row = int(wrong.argmax())
        problem = "is negative" if entry[row] < 0 else "is after the end of the life"
        raise table.error(
            f"the entry {quote(cells[row])} {problem}; it is the age at which the "
            "unit came under watch, and both count from new",
            row,
        )
    return np.fmin(entry, ages.last_seen)


def _as_ages(columns: Columns, ages: Ages, dialect: Dialect) -> Floats:
    table, column = columns.table, columns.at["entry"]
    cells, name = table.columns[column], quote(table.header[column])
    if holds_dates(cells):
        raise table.error(f"{name} holds dates, and the lives are ages; give the age at entry")
    if any(map(is_clock, cells[cells != ""][:1])):
        return read_elapsed(table, column) / ages.unit.seconds
    written = header_unit(table, column) or unit_of(table, column)
    if not written and ages.are_dated and any(cell[-1:].isdigit() for cell in cells):
        written = dialect.time_unit or ""
        if not written:
            raise table.error(f"{name} names no unit of time; give one, as in entry (h)")
    if (size := ages.unit.size_of(written or ages.unit.name)) is None:
        raise table.error(f"{name} is in {written}, and the lives are in {ages.unit.name}")
    return read_numbers(
        table,
        column,
        dialect,
        beside=[table.columns[columns.at[role]] for role in ("life", "to") if role in columns.at],
        factor=ages.unit.size_of,
        plain_factor=size,
        fix=_FIX,
    )
