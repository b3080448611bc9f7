"""Outline a plant from an export. The history reader then reads it with that plant, as a check."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from survd.draft import meanings
from survd.draft.from_lives import Column, add_levels, by_names, by_owners, drop_unread
from survd.draft.inert import listed, to_name
from survd.draft.outline import MOST_BLOCKS, Offer, Outline
from survd.draft.place import is_path
from survd.draft.plant_text import to_text
from survd.draft.unit_names import stem_of
from survd.errors import InputError
from survd.files.history import ReadOptions
from survd.files.history.assemble import to_lives
from survd.files.history.quality_names import quality_name
from survd.files.history.series_labels import (
    LIKE_UNIT,
    MEASURE_NAMES,
    NAMING_COLUMNS,
    TIME_NAMES,
    UNIT_NAMES,
    VALUE_NAMES,
    Labels,
)
from survd.files.tables import Expected, Table, read_tables
from survd.files.tables.collect_rows import is_value
from survd.files.tables.headers import (
    find,
    is_named,
    key,
    select_where,
    split_unit,
    unit_below,
    without_time_unit,
)
from survd.files.tables.number_column import to_quantity
from survd.files.tables.table import Texts, distinct
from survd.files.tables.time_column import holds_dates, is_time_of_day
from survd.plant.parse import parse_plant

_UNITS = (*UNIT_NAMES, *LIKE_UNIT)
_SAMPLE, _MOST_SERIES, _MOST_NOTES = 200, 2000, 30


def read_outline(path: Path, options: ReadOptions) -> Outline:
    usual = *TIME_NAMES, *_UNITS, *VALUE_NAMES, *NAMING_COLUMNS
    roles = {*map(key, (*usual, *options.columns.values()))}

    def knows(cell: str) -> float:
        return 1 if is_named(cell, roles) else 0 if is_value(cell) else 0.01

    tables = read_tables(path, Expected(knows), options.dialect)
    columns, offers, others = _sorted_out(tables, options)
    if not columns:
        raise tables[0].error(f"no column holds readings ({tables[0].listing()})")
    fallback = to_name(path.name.partition(".")[0], "-") or "equipment"
    outline = None
    if all(column.owners == {("", "")} for column in columns):
        # The units may be in the columns' names. If the reader disagrees, each is a parameter.
        with contextlib.suppress(InputError):
            quiet = replace(options, dialect=replace(options.dialect, warn=lambda _: None))
            named = _with_levels(by_names(columns, fallback), path, tables, quiet)
            parameters = (p for block in named.blocks.values() for p in block.parameters.values())
            if len(named.blocks) <= MOST_BLOCKS and all(each.levels for each in parameters):
                outline = by_names(columns, fallback)
    outline = _with_levels(outline or by_owners(columns, fallback), path, tables, options)
    drop_unread(outline)
    for block in outline.blocks.values():
        block.offers = offers
    if len(notes := list(dict.fromkeys(outline.left_out))) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES:,} more"]
    outline.left_out = notes + [f"{listed(others, 20)}: no readings"] * bool(others)
    outline.notes += [
        "DECIDE: an export names no topics. Give each parameter its topic and path, or publish",
        "JSON with the parameters' names to survd/PLANT/telemetry/UNIT. If readings then come",
        "more often than the export has them, shorten stale_after or delete it.",
    ]
    return outline


def _with_levels(
    outline: Outline, path: Path, tables: list[Table], options: ReadOptions
) -> Outline:
    plant = parse_plant(to_text(outline, {"name": "draft"}, {}, ""), f"the draft of {path}")
    copies = [replace(table, columns=list(table.columns)) for table in tables]  # it changes them
    add_levels(outline, to_lives(str(path), copies, Labels(plant, options.for_plant(plant))))
    return outline


def _sorted_out(
    tables: list[Table], options: ReadOptions
) -> tuple[list[Column], list[Offer], list[str]]:
    """Readings, what may be signals, and the names of the rest."""
    columns: dict[str, Column] = {}
    offers: dict[str, Offer] = {}
    others: list[str] = []
    for table in tables:
        for written, measure, cells, owners in _series(select_where(table, options.where), options):
            name, own_measure = split_unit(written)
            sample = cells[:: max(1, len(cells) // _SAMPLE)].tolist()
            numbers = [q for q in map(_quantity, sample) if q[0] is not None]
            states = sorted(set(sample))
            is_switch = {*states} <= {"0", "1"} and meanings.is_switch(name, 0, 1)
            if states and (is_switch or all(map(meanings.is_state, states))) and is_path(name):
                signal = meanings.signal_named(name)
                when = signal.key if signal else "running_when"
                offers[name] = Offer(when, {"path": name}, listed(states), signal is not None)
            elif 2 * len(numbers) <= len(sample) or _is_no_reading(name, cells):
                others.append(written)
            else:
                measure = own_measure or measure or numbers[0][1]
                earlier = columns[name].owners if name in columns else frozenset()
                columns[name] = Column(name, measure, owners | earlier)
    return list(columns.values()), list(offers.values()), others


def _quantity(cell: str) -> tuple[float | None, str]:
    return found if (found := to_quantity(cell, "."))[0] is not None else to_quantity(cell, ",")


def _is_no_reading(name: str, cells: Texts) -> bool:
    is_time = holds_dates(cells[:1]) or is_time_of_day(cells[0])
    is_mark = (mark := quality_name(name)) is not None and mark.is_explicit and not mark.subject
    is_bookkeeping = key(name) in ("table", "") or meanings.is_bookkeeping(name, cells[0])
    return is_time or is_mark or is_bookkeeping


def _series(
    table: Table, options: ReadOptions
) -> Iterator[tuple[str, str, Texts, frozenset[tuple[str, str]]]]:
    """Each column, or series of a long table: name, unit of measure, filled cells and owners."""
    taken: list[int | None] = []

    def role(name: str, usual: tuple[str, ...], among: Table = table) -> int | None:
        mapped = options.columns.get(name)
        taken.append(at := find(table, [mapped]) if mapped else find(among, usual, taken))
        return at

    if role("time", TIME_NAMES) is None:
        role("time", TIME_NAMES, replace(table, header=[*map(without_time_unit, table.header)]))
    unit, block = role("unit", _UNITS), role("block", ("block",))
    value, naming = role("value", VALUE_NAMES), role("parameter", NAMING_COLUMNS)
    is_long = value is not None and naming is not None
    measures = find(table, MEASURE_NAMES, taken) if is_long else None
    if is_long and unit is not None and _holds_measures(table, unit, options):
        measures, unit = unit, None
    if unit is None:
        unit = _column_of_units(table, [at for at in range(len(table.header)) if at not in taken])
    nobody = [""], np.zeros(len(table), dtype=np.int64)
    blocks, block_codes = nobody if block is None else distinct(table.columns[block])
    units, unit_codes = nobody if unit is None else distinct(table.columns[unit])
    codes = block_codes * len(units) + unit_codes

    def owners(rows: np.ndarray) -> frozenset[tuple[str, str]]:
        pairs = (divmod(code, len(units)) for code in np.unique(codes[rows]).tolist())
        return frozenset((blocks[b], units[u]) for b, u in pairs)

    if value is not None and naming is not None:
        names, series = distinct(table.columns[naming])
        if len(names) > _MOST_SERIES:
            raise table.error(f"there are over {_MOST_SERIES:,} series; choose some with --where")
        filled = table.columns[value] != ""
        for number, name in enumerate(names):
            if len(rows := np.flatnonzero((series == number) & filled)):
                measure = "" if measures is None else table.columns[measures][rows[0]]
                yield name, measure, table.columns[value][rows], owners(rows)
        return
    for at, name in enumerate(table.header):
        if name and at != unit and (at in (value, naming) or at not in taken):
            rows = np.flatnonzero(table.columns[at] != "")
            yield name, unit_below(table, at), table.columns[at][rows], owners(rows)


def _holds_measures(table: Table, column: int, options: ReadOptions) -> bool:
    """A historian's column `unit` may hold Pa and °C."""
    known = {
        "Pa",
        "kPa",
        "bar",
        "psi",
        "°C",
        "°F",
        "degC",
        "%",
        "V",
        "kW",
        "W",
        "rpm",
        "mm/s",
        "Hz",
    }
    names = distinct(table.columns[column])[0]
    return "unit" not in options.columns and not known.isdisjoint(names)


def _column_of_units(table: Table, free: list[int]) -> int | None:
    """One that, whatever it is called, holds names such as pump-a and pump-b."""
    for at in free:
        cells = table.columns[at]
        sample = set(cells[:: max(1, len(cells) // _SAMPLE)].tolist())
        if len(sample) > 1 and all(map(stem_of, sample)):
            return at
    return None
