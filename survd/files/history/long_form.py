"""Long tables: one column of values, and another that names the parameter of each."""

import numpy as np

from survd.files.history.duplicate_columns import ValueColumn, note_left_out
from survd.files.history.series_labels import (
    MEASURE_NAMES,
    NAMING_COLUMNS,
    VALUE_NAMES,
    Label,
    Labels,
)
from survd.files.tables import Table
from survd.files.tables.collect_rows import is_value
from survd.files.tables.headers import find, key, unit_of
from survd.files.tables.table import distinct, quote


def holds_measures(table: Table, column: int, labels: Labels) -> bool:
    """A historian's column `unit` may hold Pa and °C."""
    blocks = labels.plant.blocks.values()
    measures = {parameter.unit for block in blocks for parameter in block.parameters.values()}
    names = set(distinct(table.columns[column])[0]) - {""}
    return (
        "unit" not in labels.options.columns
        and find(table, VALUE_NAMES) is not None
        and bool(names & measures)
        and not any(name in labels.units.values() for name in names)
    )


def long_values(
    table: Table,
    value: int,
    naming: int | None,
    labels: Labels,
    taken: list[int | None],
    measures: int | None,
) -> list[ValueColumn]:
    free = [at for at in range(len(table.header)) if at not in taken]
    likely = [at for name in NAMING_COLUMNS for at in free if key(table.header[at]) == key(name)]
    if measures is None:
        measures = find(table, MEASURE_NAMES, taken)
    for at in [naming] if naming is not None else dict.fromkeys([*likely, *free]):
        if len(table) and is_value(table.columns[at][0]) and at not in (naming, *likely):
            continue
        names, codes = distinct(table.columns[at])
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        found = [
            ValueColumn(name, label, value, rows[number])
            for number, name in enumerate(names)
            if (label := labels.of(name)) and (label.closeness < 6 or likely == [at])
        ]
        if found:
            taken.append(at)
            note_left_out([name for name in names if not labels.of(name)], found, labels)
            return [part for each in found for part in _by_measure(table, each, measures)]
    if naming is None and not likely and len(labels.limited) == 1:
        (name,) = labels.limited
        labels.options.warn(
            f"{table.source}: took the column {quote(table.header[value])} for {name}"
        )
        return _by_measure(
            table, ValueColumn(name, Label(name, 6), value, np.arange(len(table))), measures
        )
    if (naming := next(iter(likely), None) if naming is None else naming) is None or not len(table):
        return []
    names = distinct(table.columns[naming])[0]
    raise table.error(
        f"the column {quote(table.header[naming])} names no parameter of the plant; give --column "
        f"PARAMETER=NAME (it has {', '.join(map(quote, names[:12]))})"
    )


def _by_measure(table: Table, values: ValueColumn, measures: int | None) -> list[ValueColumn]:
    if measures is None or values.rows is None:
        measure = values.label.measure or unit_of(table, values.column)
        return [values._replace(label=values.label._replace(measure=measure))]
    names, codes = distinct(table.columns[measures][values.rows])
    return [
        values._replace(
            label=values.label._replace(measure=name), rows=values.rows[codes == number]
        )
        for number, name in enumerate(names[:20])
    ]
