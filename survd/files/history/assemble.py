"""Put the series together into lives, and say what looks wrong with them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from survd.errors import InputError
from survd.files.history.columns import Columns, find_columns
from survd.files.history.counters import with_counters_summed
from survd.files.history.series import Series, SeriesReader
from survd.files.history.series_labels import SIGNALS, Labels
from survd.files.history.split_lives import in_period, numbered, split_at_replacements
from survd.files.history.stops import without_stops
from survd.files.history.warnings import (
    check_lives,
    check_mixing,
    check_unnamed_units,
    without_unset_clock,
)
from survd.files.tables import Table
from survd.files.tables.table import quote
from survd.study.lives import Life
from survd.study.renewals import split_at_renewals


def to_lives(source: str, tables: list[Table], labels: Labels) -> list[Life]:
    plant, options = labels.plant, labels.options
    reader, layouts = SeriesReader(labels), [find_columns(table, labels) for table in tables]
    series = [each for columns in layouts for each in reader.read(columns)]
    series.sort(key=lambda each: each.first_line)
    _require_parameters(layouts, series, labels)
    lives = [_join(block, unit, parts) for (block, unit), parts in _by_unit(series, labels).items()]
    lives = in_period(without_unset_clock(lives, options), reader.time_unit, options)
    for life in lives:
        check_mixing(life, layouts, options)
    if not options.replaced:
        check_unnamed_units(layouts, options)
    records, lives = lives, split_at_replacements(lives, plant, reader.time_unit, options)
    lives = with_counters_summed(without_stops(lives, plant, options), records, plant, options)

    kept, empty = [], []
    for life in lives:
        names = [name for name in plant.blocks[life.block].parameters if name in life.values]
        if all(np.isnan(life.values[name]).all() for name in names):
            empty.append(quote(life.unit))
        else:
            kept.append(replace(life, values={name: life.values[name] for name in names}))
    if not kept:
        narrowed = options.where or options.since or options.until
        which = "that the flags select" if narrowed else "below its header"
        raise InputError(f"{source} has no readings {which}")
    if empty:
        options.warn(
            f"left out for having no readings: {', '.join(empty[:10])}{', …' * (len(empty) > 10)}"
        )
    check_lives(kept, plant, options)
    return [
        part
        for life in kept
        for part in numbered(split_at_renewals(life, plant.blocks[life.block]))
    ]


def _require_parameters(layouts: list[Columns], series: list[Series], labels: Labels) -> None:
    """A block that is in the history needs every parameter that has a limit or is a condition."""
    found = {each.label.parameter for columns in layouts for each in columns.values}
    blocks = [labels.plant.blocks[name] for name in dict.fromkeys(s.block for s in series)]
    wanted = [n for block in blocks for n, p in block.parameters.items() if p.has_limit]
    wanted += [name for block in blocks for name in block.conditions]
    wanted += [name for name in labels.options.columns if name in labels.parameters]
    if not found - SIGNALS.keys() and (len(layouts[0].table) or not labels.options.where):
        wanted += sorted(labels.parameters, key=lambda name: name not in labels.limited)
    if missing := next((name for name in wanted if name not in found), None):
        table, mapped = layouts[0].table, labels.options.columns.get(missing)
        if any(each.rows is not None for each in layouts[0].values):
            raise InputError(
                f"{table.source} has no rows of {mapped or missing!r}; if they have another name, "
                f"give --column {missing}=NAME"
            )
        fix = ", which --column names" if mapped else f"; add it, or give --column {missing}=NAME"
        raise table.error(f"there is no column {mapped or missing!r}{fix} ({table.listing()})")


def _by_unit(series: list[Series], labels: Labels) -> dict[tuple[str, str], list[Series]]:
    units: dict[tuple[str, str], list[Series]] = defaultdict(list)
    unnamed: dict[str, list[Series]] = defaultdict(list)
    spellings: dict[tuple[str, str], str] = {}
    listed = {unit for block in labels.plant.blocks.values() for unit in block.units}
    for each in series:
        if each.unit is None:
            unnamed[each.block].append(each)
            continue
        unit = spellings.setdefault((each.block, each.unit.casefold()), each.unit)
        if unit != each.unit:
            # Names that differ only in case are one unit, unless the plant or the times say no.
            together = any(
                np.isin(each.times, other.times).any() for other in units[each.block, unit]
            )
            if together or {unit, each.unit} <= listed:
                unit = each.unit
            else:
                labels.options.warn(f"took {quote(each.unit)} and {quote(unit)} to be one unit")
        units[each.block, unit].append(each)
    for block, shared in unnamed.items():
        owners = [parts for (name, _), parts in units.items() if name == block]
        if not owners and any(each.parameter not in SIGNALS for each in shared):
            units[block, labels.plant.blocks[block].units[0]] = shared
        for parts in owners:  # a sensor of the position serves each unit in its time
            times = np.concatenate([each.times for each in parts])
            for each in shared if len(times) else ():
                within = (times.min() <= each.times) & (each.times <= times.max())
                parts.append(each._replace(times=each.times[within], values=each.values[within]))
    return units


def _join(block: str, unit: str, parts: list[Series]) -> Life:
    """One row for each time; more only where a parameter has different readings at one time."""
    by_name: dict[str, list[Series]] = defaultdict(list)
    for each in parts:
        by_name[each.parameter].append(each)
    instants = np.unique(np.concatenate([each.times for each in parts]))
    rows_at = np.ones(len(instants), dtype=np.int64)
    placed = {}
    for name, own in by_name.items():
        times = np.concatenate([each.times for each in own])
        values = np.concatenate([each.values for each in own])
        times, values = times[~np.isnan(values)], values[~np.isnan(values)]
        if not (np.diff(times) > 0).all():
            firsts = np.sort(np.unique(times + 1j * values, return_index=True)[1])
            order = firsts[np.argsort(times[firsts], kind="stable")]
            times, values = times[order], values[order]
        at, rank = (
            np.searchsorted(instants, times),
            np.arange(len(times)) - np.searchsorted(times, times),
        )
        np.maximum.at(rows_at, at, rank + 1)
        placed[name] = at, rank, values
    starts, columns = np.cumsum(rows_at) - rows_at, {}
    for name, (at, rank, values) in placed.items():
        columns[name] = np.full(rows_at.sum(), np.nan)
        columns[name][starts[at] + rank] = values
    return Life(block, unit, np.repeat(instants, rows_at), columns)
