"""Leave out the readings that a historian has kept, often as 0, but marked as bad."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from survd.arrays import Bools, Ints
from survd.files.history.duplicate_columns import ValueColumn
from survd.files.history.quality_marks import judge, look_like_quality
from survd.files.history.quality_names import Kind, QualityName, quality_name, unnumbered
from survd.files.history.series_labels import Labels
from survd.files.tables import Table
from survd.files.tables.headers import key, split_unit
from survd.files.tables.table import Texts, distinct, quote, texts

_NONE = "none"  # as in --column quality=none
_GLANCE = 1000  # rows


def without_bad_rows(table: Table, labels: Labels) -> Table:
    """By the columns that speak of a whole row. They are emptied, so as to pass for no other."""
    for at, name in _quality_columns(table, labels):
        if not name.subject:
            bad = _bad(table, table.header[at], table.columns[at], name.kind, labels, "rows")
            table = replace(table, columns=[*table.columns])
            table.columns[at] = texts([""] * len(table))
            table = table.select(~bad) if bad.any() else table
    return table


def blank_bad_readings(
    table: Table, values: list[ValueColumn], unused: list[int], labels: Labels
) -> None:
    """By the columns that speak of one parameter. Warn of others that may be of quality."""
    names = dict(_quality_columns(table, labels))
    for at in unused:
        text, cells, name = table.header[at], table.columns[at], names.get(at)
        if name and not name.subject:
            continue
        if name and (owners := _owners(table, text, name, values, labels)):
            bad = np.zeros(len(table), dtype=bool)
            rows = _rows_of(owners, len(table))
            bad[rows] = _bad(table, text, cells[rows], name.kind, labels, _readings_of(owners))
            _blank(table, owners, bad)
            table.columns[at] = texts([""] * len(table))
        elif _may_be_quality(text, labels) and not _is_of_another(name, table.header):
            _warn_if_like_quality(table, text, cells, name, labels)


def blank_by_series(
    table: Table, values: list[ValueColumn], naming: int, keys: list[int], labels: Labels
) -> None:
    """A long table may give a mark a row of its own, which has the reading's cells in `keys`."""
    series, codes = distinct(table.columns[naming])
    for number, text in enumerate(series):
        if not values or not (name := _name(text, labels)):
            continue
        rows = np.flatnonzero(codes == number)
        cells = table.columns[values[0].column][rows]
        if owners := _owners(table, text, name, values, labels):
            bad = _bad(table, text, cells, name.kind, labels, _readings_of(owners))
            if bad.any():
                _blank(table, owners, _rows_like(table, rows[bad], keys))
        elif not _is_of_another(name, series):
            _warn_if_like_quality(table, text, cells, name, labels)


def require_named(table: Table, naming: int | None, labels: Labels) -> None:
    if (named := _named(labels)) in (None, _NONE):
        return
    series = [] if naming is None else distinct(table.columns[naming])[0]
    if len(table) and not any(_is_named(text, labels) for text in [*table.header, *series]):
        raise table.error(f"there is no column {named!r}, which --column names ({table.listing()})")


def _named(labels: Labels) -> str | None:
    return None if "quality" in labels.parameters else labels.options.columns.get("quality")


def _is_named(text: str, labels: Labels) -> bool:
    return (named := _named(labels)) is not None and key(named) == key(text)


def _may_be_quality(text: str, labels: Labels) -> bool:
    """Not if the plant or a flag has another use for it."""
    options, label = labels.options, labels.of(text)
    others = [*options.columns.values(), *(name for name, _ in options.where)]
    is_free = (label is None or label.closeness > 3) and key(text) not in map(key, others)
    return is_free and _named(labels) != _NONE


def _name(text: str, labels: Labels) -> QualityName | None:
    name = quality_name(text)
    if _is_named(text, labels):
        return name or QualityName(Kind.QUALITY, "")
    return name if name and _may_be_quality(text, labels) else None


def _quality_columns(table: Table, labels: Labels) -> Iterator[tuple[int, QualityName]]:
    names = [_name(text, labels) for text in table.header]
    spellings = [key(unnumbered(text)) for text in table.header]
    for at, name in enumerate(names):
        if name is None:
            continue
        # In `temp,quality,rpm,quality` each is of the column before it.
        if not name.subject and at and spellings.count(spellings[at]) > 1 and not names[at - 1]:
            name = name._replace(subject=table.header[at - 1])
        yield at, name


def _owners(
    table: Table, text: str, name: QualityName, values: list[ValueColumn], labels: Labels
) -> list[ValueColumn]:
    """The readings that it speaks of."""
    if not name.subject:
        return values
    if alike := [
        each
        for each in values
        if _is_same(name.subject, each.name) or _is_same(name.subject, table.header[each.column])
    ]:
        return alike
    if subject := labels.of(name.subject):
        return [
            each
            for each in values
            if each.label.parameter == subject.parameter
            and subject.unit in (None, each.label.unit)
            and subject.block in (None, each.label.block)
            and subject.rest in ("", each.label.rest)
        ]
    return values if _is_named(text, labels) else []


def _is_same(subject: str, name: str) -> bool:
    spellings = key(name), key(split_unit(name)[0])
    return key(subject) in spellings or f"{key(subject)}value" in spellings


def _is_of_another(name: QualityName | None, others: list[str]) -> bool:
    """Of a sensor that the plant does not read."""
    return name is not None and any(_is_same(name.subject, other) for other in others)


def _readings_of(owners: list[ValueColumn]) -> str:
    return f"readings of {quote(owners[0].name)}" if len(owners) == 1 else "sets of readings"


def _rows_of(owners: list[ValueColumn], length: int) -> Bools:
    rows = np.zeros(length, dtype=bool)
    for each in owners:
        rows[slice(None) if each.rows is None else each.rows] = True
    return rows


def _blank(table: Table, owners: list[ValueColumn], bad: Bools) -> None:
    for each in owners:
        table.columns[each.column][bad if each.rows is None else each.rows[bad[each.rows]]] = ""


def _rows_like(table: Table, rows: Ints, keys: list[int]) -> Bools:
    groups = np.zeros(len(table), dtype=np.int64)
    for at in keys:
        words, codes = distinct(table.columns[at])
        groups = np.unique(groups * len(words) + codes, return_inverse=True)[1]
    return np.isin(groups, groups[rows])


def _bad(table: Table, text: str, cells: Texts, kind: Kind, labels: Labels, what: str) -> Bools:
    marks, codes = distinct(cells)
    counts = dict(zip(marks, np.bincount(codes).tolist(), strict=True))
    bad, unsure = judge(counts, kind, named=_is_named(text, labels))
    if bad:
        labels.options.warn(
            f"{table.source}: skipped {sum(counts[mark] for mark in bad):,} {what} whose quality "
            f"is bad ({quote(text)} is {_listed(bad)})"
        )
    if unsure:
        _warn_unsure(table, text, unsure, labels)
    dropped = set(bad)
    is_bad: Bools = np.array([mark in dropped for mark in marks], dtype=bool)[codes]
    return is_bad


def _warn_if_like_quality(
    table: Table, text: str, cells: Texts, name: QualityName | None, labels: Labels
) -> None:
    # Most unused columns are measurements, and a glance tells.
    if len(distinct(cells[:_GLANCE])[0]) > _GLANCE / 20:
        return
    marks = distinct(cells)[0]
    by_name = name is not None and name.is_explicit
    if len(marks) > 1 and (by_name or look_like_quality(marks[:_GLANCE])):
        _warn_unsure(table, text, marks, labels)


def _warn_unsure(table: Table, text: str, marks: list[str], labels: Labels) -> None:
    fix = "keep only the good rows with --where NAME=VALUE"
    if not _is_named(text, labels) and "quality" not in labels.parameters:
        flag = f"quality={text}"
        fix = f"give --column {flag if text.isidentifier() else quote(flag)}, or {fix}"
    labels.options.warn(
        f"{table.source}: {quote(text)} may be the quality of readings, but those where it is "
        f"{_listed(marks)} are kept; if some are bad, {fix}"
    )


def _listed(marks: list[str]) -> str:
    return ", ".join(map(quote, marks[:4])) + ", …" * (len(marks) > 4)
