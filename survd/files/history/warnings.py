"""Signs that a history which reads without error does not mean what it seems to."""

import numpy as np

from survd.arrays import Floats, Ints
from survd.files.history.columns import Columns
from survd.files.history.options import ReadOptions
from survd.files.tables.collect_rows import is_value
from survd.files.tables.table import distinct, quote
from survd.plant.schema import Plant
from survd.study.lives import Life, rows_of

_YEAR = 365 * 86400
_YEAR_2001, _YEAR_2010 = 978_307_200, 1_262_304_000
_BOOKKEEPING = ("table", "result", "_start", "_stop", "")  # InfluxDB's own columns


def without_unset_clock(lives: list[Life], options: ReadOptions) -> list[Life]:
    """A logger that starts with no clock writes 1970 or 2000, which would add decades of age."""
    result = []
    for life in lives:
        unset = int(np.searchsorted(life.times, _YEAR_2001))
        if 0 < unset < len(life.times) and life.times[unset] > _YEAR_2010 - _YEAR:
            options.warn(
                f"{quote(life.unit)}: skipped {unset:,} row{'s' * (unset > 1)} timed before 2001, "
                "years before the rest, as from a clock that was not set"
            )
            life = rows_of(life, slice(unset, None))
        if (np.diff(life.times) > 10 * _YEAR).any():
            options.warn(f"{quote(life.unit)} has a gap of over ten years; check its times")
        result.append(life)
    return result


def check_mixing(life: Life, layouts: list[Columns], options: ReadOptions) -> None:
    """Many different readings at one time are probably those of several units or sensors."""
    shared = np.count_nonzero(np.diff(life.times) == 0)
    if shared <= len(life.times) / 5:
        return
    for columns in layouts:
        table = columns.table
        if columns.unit is None and not any(each.label.unit for each in columns.values):
            for at in columns.unused:
                names = distinct(table.columns[at])[0]
                if 1 < len(names) <= len(table) / 2 and table.header[at] not in _BOOKKEEPING:
                    name = table.header[at]
                    raise table.error(
                        f"there are different readings at one time, and the column {quote(name)} "
                        f"has {len(names)} values; give --column unit=NAME if it names the units, "
                        "or choose one with --where NAME=VALUE"
                    )
    options.warn(
        "a unit has different readings at one time. If its times were rounded, export them in "
        "full; if several sensors are mixed, choose one with --where NAME=VALUE"
    )


def check_alternation(columns: Columns, streams: Ints, times: Floats, options: ReadOptions) -> None:
    """A word that keeps changing from one reading to the next probably names their sources."""
    table = columns.table
    worded = [at for at in columns.unused if len(table) and not is_value(table.columns[at][0])]
    if not worded or not columns.values:
        return
    own = [each.rows for each in columns.values if each.rows is not None]
    rows = np.concatenate(own) if own else np.arange(len(table))
    rows = rows[np.lexsort((times[rows], streams[rows]))]
    follows, later = np.diff(streams[rows]) == 0, np.diff(times[rows]) > 0
    for at in worded:
        names, codes = distinct(table.columns[at][rows])
        changes = np.count_nonzero(follows & later & (np.diff(codes) != 0))
        if len(names) <= len(rows) / 2 and "" not in names and changes > follows.sum() / 3:
            options.warn(
                f"{table.source}: readings with different {quote(table.header[at])} are taken as "
                "one sensor's; give --column unit=NAME if it names the units, or choose one with "
                "--where NAME=VALUE"
            )


def check_unnamed_units(layouts: list[Columns], options: ReadOptions) -> None:
    """With no unit column all rows are one life, though some other column may tell of several."""
    for columns in layouts:
        table = columns.table
        if columns.unit is not None or any(each.label.unit for each in columns.values):
            continue
        for at in columns.unused:
            names, codes = distinct(table.columns[at])
            in_turn = 1 < len(names) <= len(table) / 2 and (np.diff(codes) >= 0).all()
            counts = all(name.isdigit() or not is_value(name) for name in names[:100])
            if in_turn and counts and "" not in names and table.header[at] not in _BOOKKEEPING:
                options.warn(
                    f"{table.source} has no unit column, so it is one record; if "
                    f"{quote(table.header[at])} names the units, give --column unit=NAME"
                )


def check_lives(lives: list[Life], plant: Plant, options: ReadOptions) -> None:
    for life in lives:
        block = plant.blocks[life.block]
        for name, values in life.values.items():
            needed = block.parameters[name].has_limit or name in block.conditions
            if needed and np.isnan(values).all():
                options.warn(f"{name} has no readings for some units")
