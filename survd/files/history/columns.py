"""Which column of a history table is what."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from survd.files.history.duplicate_columns import ValueColumn, closest, name_units, note_left_out
from survd.files.history.long_form import holds_measures, long_values
from survd.files.history.quality_columns import (
    blank_bad_readings,
    blank_by_series,
    require_named,
    without_bad_rows,
)
from survd.files.history.series_labels import LIKE_UNIT, TIME_NAMES, UNIT_NAMES, VALUE_NAMES, Labels
from survd.files.tables import Table
from survd.files.tables.collect_rows import is_value
from survd.files.tables.headers import find, select_where, unit_below, without_time_unit
from survd.files.tables.table import Texts, distinct, quote, texts
from survd.files.tables.time_column import holds_dates, is_time_of_day

_LIKE_DATE = ("date", "datum", "day")
_TAG = re.compile(r"((?:[^\\,=]|\\.)++)=((?:[^\\,]|\\.)*+)")


@dataclass
class Columns:
    table: Table
    time: int
    unit: int | None
    block: int | None
    values: list[ValueColumn]
    unused: list[int]

    @cached_property
    def value_cells(self) -> list[Texts]:
        return [self.table.columns[at] for at in dict.fromkeys(v.column for v in self.values)]


def find_columns(table: Table, labels: Labels) -> Columns:
    table = without_bad_rows(_filtered(_with_tags_spread(table), labels), labels)
    named = {at: label for at, name in enumerate(table.header) if (label := labels.of(name))}
    plain = [at for at, label in named.items() if label.closeness <= 3]
    reserved = [at for at in plain if table.header[at] not in ("time", "unit", "block")]
    taken: list[int | None] = []

    def role(name: str, *usual: str) -> int | None:
        mapped = None if name in labels.parameters else labels.options.columns.get(name)
        at = find(table, [mapped]) if mapped else find(table, usual, [*taken, *reserved])
        if mapped and at is None:
            raise table.error(
                f"there is no column {mapped!r}, which --column names ({table.listing()})"
            )
        taken.append(at)
        return at

    if (time := role("time", *TIME_NAMES)) is None:
        taken.append(time := _unusual_time_column(table, reserved, labels))
        if not labels.options.dialect.header:
            _require_header(table, time, labels)
    if time is None:
        fix = "give --column time=NAME, or --header time,NAME if the file has no header"
        raise table.error(f"there is no column 'time'; {fix} ({table.listing()})")
    taken.append(_join_date(table, time, labels))
    unit, block = role("unit", *UNIT_NAMES), role("block", "block")
    measures = unit if unit is not None and holds_measures(table, unit, labels) else None

    wide = [
        ValueColumn(
            table.header[at], label._replace(measure=label.measure or unit_below(table, at)), at
        )
        for at, label in named.items()
        if at not in taken and (label.closeness < 6 or not (plain or unit is not None))
    ]
    is_wide = any(v.label.closeness < 6 for v in wide) and "parameter" not in labels.options.columns
    value = None if is_wide else role("value", *VALUE_NAMES)
    values = (
        wide
        if value is None
        else long_values(table, value, role("parameter"), labels, taken, measures)
    )
    naming = None if value is None else taken[-1]  # the column that names a long table's series
    taken += [each.column for each in values]
    unused = [at for at in range(len(table.header)) if at not in taken]
    if (unit is None or measures is not None) and not any(each.label.unit for each in values):
        unit = _unnamed_unit_column(table, unused, labels)
    values = closest(table, name_units(values) if unit is None else values, labels)
    note_left_out([table.header[at] for at in unused if at != unit], values, labels)
    unused = [at for at in unused if at != unit]
    require_named(table, naming, labels)
    blank_bad_readings(table, values, unused, labels)
    if naming is not None:
        keys = [at for at in (time, unit, block) if at is not None and at != measures]
        blank_by_series(table, values, naming, keys, labels)
    return Columns(table, time, unit, block, values, unused)


def _with_tags_spread(table: Table) -> Table:
    """InfluxDB 1.x puts the tags of a GROUP BY in one column, as `host=a,unit=b`."""
    if table.header[:2] != ["name", "tags"]:
        return table
    words, codes = distinct(table.columns[1])
    tags = [
        {re.sub(r"\\(.)", r"\1", k): re.sub(r"\\(.)", r"\1", v) for k, v in _TAG.findall(w)}
        for w in words
    ]
    names = [
        name for name in dict.fromkeys(k for each in tags for k in each) if name not in table.header
    ][:50]
    columns = [texts(each.get(name, "") for each in tags)[codes] for name in names]
    table.columns[1] = texts([""] * len(table))
    return replace(table, header=[*table.header, *names], columns=[*table.columns, *columns])


def _filtered(table: Table, labels: Labels) -> Table:
    """A tag may be in the names of a wide table's columns, where the labels see to it."""
    in_names = any("{" in cell for cell in table.header)
    tests = labels.options.where
    return select_where(table, [t for t in tests if not in_names or find(table, t[:1]) is not None])


def _unusual_time_column(table: Table, reserved: list[int], labels: Labels) -> int | None:
    """One named with its unit, or else the only one that holds dates."""
    bare = replace(table, header=list(map(without_time_unit, table.header)))
    if (at := find(bare, TIME_NAMES, reserved)) is not None:
        return at
    if len(dated := _dated(table)) != 1:
        return None
    if any(table.header) and not is_value(table.header[dated[0]]):
        labels.options.warn(f"{table.source}: took {quote(table.header[dated[0]])} for the time")
    return dated[0]


def _dated(table: Table) -> list[int]:
    return [at for at, cells in enumerate(table.columns) if holds_dates(cells[:100])]


def _require_header(table: Table, time: int | None, labels: Labels) -> None:
    """A row of data in its place has no name for the time, and holds a number or a date."""
    in_its_place = table.header if time is None else [table.header[time]]
    if not any(table.header) or any(map(is_value, in_its_place)):
        example = ",".join(["time", *sorted(labels.limited or labels.parameters)[:3]])
        raise table.error(
            "there is no header that names the time; name the columns in order, as in "
            f"--header {example}"
        )


def _join_date(table: Table, time: int, labels: Labels) -> int | None:
    """A date and a time of day may have a column each. Return the one that was merged in."""
    clock, dated = table.columns[time], _dated(table)
    date = dated[0] if len(dated) == 1 else find(table, _LIKE_DATE, [time])
    if date is None or time in dated:
        return None
    filled = clock[clock != ""]
    if not all(map(is_time_of_day, [*filled[:1], *filled[-1:]])):
        if "time" not in labels.options.columns:
            labels.options.warn(
                f"{table.source}: took {quote(table.header[time])} for elapsed time and left out "
                f"{quote(table.header[date])}; write a time of day as 08:00, or choose one of "
                "them with --column time=NAME"
            )
        return None
    days = np.strings.replace(table.columns[date], "T00:00:00", "")  # as a workbook has them
    table.columns[time] = np.strings.strip(days + " " + clock)
    return date


def _unnamed_unit_column(table: Table, unused: list[int], labels: Labels) -> int | None:
    """One that holds the plant's units, or is called something like `serial`."""
    known = set(labels.units.values())
    at = next(
        (
            at
            for at in unused
            if len(table) and table.columns[at][0] in known and not is_value(table.columns[at][0])
        ),
        None,
    )
    if at is None:
        at = find(table, LIKE_UNIT, set(range(len(table.header))) - set(unused))
    if at is not None:
        labels.options.warn(
            f"{table.source}: took the column {quote(table.header[at])} for the unit"
        )
    return at
