"""Read lifetimes: a row for each unit, or for each group of units with a count."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from survd.errors import InputError
from survd.files.lifetimes.ages import TimeUnit, read_ages
from survd.files.lifetimes.columns import expected, find_columns
from survd.files.lifetimes.entries import read_entries
from survd.files.lifetimes.outcomes import read_outcomes
from survd.files.tables import Dialect, read_tables
from survd.reliability.life import Lifetimes

__all__ = ["LifeFile", "TimeUnit", "read_lifetimes"]


class LifeFile(NamedTuple):
    lifetimes: Lifetimes  # in `unit`
    unit: TimeUnit


def read_lifetimes(
    path: Path,
    dialect: Dialect,
    mapped: Mapping[str, str] | None = None,
    where: Sequence[tuple[str, str]] = (),
    until: str | None = None,
) -> LifeFile:
    """`until` is the date at which units with no end date still worked."""
    parts, units = [], []
    for table in read_tables(path, expected(mapped or {}), dialect):
        columns = find_columns(table, mapped or {}, where, dialect)
        if len(columns.table):
            ages = read_ages(columns, dialect, until)
            units.append(ages.unit)
            entry = read_entries(columns, ages, dialect)
            lower, upper, count, entry = read_outcomes(columns, ages, entry, dialect)
            columns.name_unused(dialect)
            if until and not ages.are_dated:
                dialect.warn(f"{table.source} has no lives from dates, so --until is not used")
            size = ages.unit.seconds / units[0].seconds
            parts.append([lower * size, upper * size, count, entry * size])
    if not parts:
        raise InputError(
            f"{path} has no lifetimes {'that --where selects' if where else 'below its header'}"
        )
    try:
        return LifeFile(Lifetimes(*np.concatenate(parts, axis=1)), units[0])
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
