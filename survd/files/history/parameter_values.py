"""One parameter's cells as readings, in its own unit and without the sensor's error codes."""

from dataclasses import replace

import numpy as np

from survd.arrays import Floats, Ints
from survd.errors import InputError
from survd.files.history.columns import Columns
from survd.files.history.duplicate_columns import ValueColumn
from survd.files.history.options import ReadOptions
from survd.files.history.register_values import decode_lists, decode_numbers, holds_lists
from survd.files.history.series_labels import SIGNALS
from survd.files.tables import Table
from survd.files.tables.number_column import NO_READING, read_numbers, to_quantity
from survd.files.tables.table import distinct, first_row, quote
from survd.files.tables.units_of_measure import conversion
from survd.plant.parameter import Parameter
from survd.plant.schema import Block
from survd.plant.signals import Condition, Signal


def read_values(
    columns: Columns, values: ValueColumn, rows: Ints, block: Block, options: ReadOptions
) -> Floats | None:
    """NaN where a row has none. None for a column that is not needed and cannot be read."""
    whole, name = columns.table, values.label.parameter
    cells = whole.columns[values.column]
    table = replace(whole, header=[values.name], columns=[cells[rows]], lines=whole.lines[rows])
    if signal := SIGNALS.get(name):
        return _states(table, signal, block.signals[signal], options)
    parameter = block.parameters[name]
    if parameter.register_type and holds_lists(table):
        return _without_error_codes(
            table, decode_lists(table, parameter, options), parameter, options
        )
    try:
        numbers = read_numbers(
            table,
            0,
            options.dialect,
            beside=columns.value_cells,
            factor=lambda unit: conversion(unit, parameter.unit) if parameter.unit else None,
            plain_factor=_plain_factor(table, values, parameter, options),
        )
    except InputError as error:
        gives_signal = any(signal.parameter == name for signal in block.signals.values())
        if parameter.has_limit or name in block.conditions or gives_signal:
            raise
        options.warn(f"{error}. The column is left out")
        return None
    if parameter.register_type:
        numbers = decode_numbers(table, numbers, parameter, options)
    if parameter.is_scaled and options.raw is None:
        _refuse_raw(table, numbers, parameter, options)
    return _without_error_codes(table, numbers, parameter, options)


def _plain_factor(
    table: Table, values: ValueColumn, parameter: Parameter, options: ReadOptions
) -> float:
    written, name = values.label.measure, values.label.parameter
    is_raw = options.raw and (parameter.is_scaled or parameter.register_type)
    if not written or not parameter.unit or is_raw:
        return 1.0
    if (factor := conversion(written, parameter.unit)) is None:
        if values.label.closeness <= 1 and values.rows is None:  # it is from a row of units
            options.warn(f"{name} is marked {quote(written)}, but taken as {parameter.unit!r}")
            return 1.0
        raise table.error(
            f"{quote(values.name)} is in {quote(written)}, but the plant has {name} in "
            f"{parameter.unit!r}; convert it, or take it as it is with --column {name}=NAME"
        )
    if factor != 1:
        options.warn(f"{table.source}: converted {name} from {written} to {parameter.unit}")
    return factor


def _refuse_raw(table: Table, numbers: Floats, parameter: Parameter, options: ReadOptions) -> None:
    """A historian may hold what the device sent or the scaled reading, and does not say which."""
    if np.isnan(numbers).all():
        return
    ends = [end for end in (parameter.low, parameter.nominal, parameter.high) if end is not None]
    usual = float(np.nanmedian(numbers))
    scaled, name = usual * parameter.scale + parameter.offset, quote(table.header[0])
    low, high = (min(ends), max(ends)) if len(ends) > 1 else (np.nan, np.nan)
    if low <= scaled <= high and not low <= usual <= high:
        raise table.error(
            f"{name} is about {usual:g}, which fits the limits only after scale and offset; "
            "give --raw if it is as the device sent it"
        )
    options.warn(f"{table.source}: {name} is taken as already scaled; if it is not, give --raw")


def _without_error_codes(
    table: Table, numbers: Floats, parameter: Parameter, options: ReadOptions
) -> Floats:
    scaled = numbers * parameter.scale + parameter.offset if options.raw else numbers
    signed = [code - 2**16 for code in parameter.invalid if parameter.is_invalid(code - 2**16)]
    codes = np.array([*parameter.invalid, *signed]) * parameter.scale + parameter.offset
    lowest, highest = parameter.valid_range or (-np.inf, np.inf)
    wrong = (scaled < lowest) | (scaled > highest)
    for code in codes:
        wrong |= np.isclose(scaled, code, rtol=1e-12, atol=0)
    if wrong.any():
        options.warn(
            f"{table.place(int(wrong.argmax()))}: {numbers[wrong][0]:g} is invalid or outside "
            f"valid_range; {wrong.sum():,} such in {quote(table.header[0])} skipped"
        )
    return np.where(wrong, np.nan, scaled)


def _states(table: Table, signal: Signal, condition: Condition, options: ReadOptions) -> Floats:
    """1 for yes and 0 for no."""
    words, codes = distinct(table.columns[0])
    filled = [word for word in words if word.lower() not in NO_READING]
    if all(any(to_quantity(word, mark)[0] is not None for mark in ".,") for word in filled):
        numbers, codes = np.unique(read_numbers(table, 0, options.dialect), return_inverse=True)
        met = [None if np.isnan(number) else condition.is_met(number) for number in numbers]
    else:
        met = [None if word.lower() in NO_READING else condition.is_met(word) for word in words]
        for word, is_met in zip(words, met, strict=True):
            if is_met is None and word.lower() not in NO_READING | {"offline"}:
                problem = f"{quote(word)} says neither yes nor no; see {signal.key}"
                raise table.error(problem, first_row(table.columns[0], word))
    states: Floats = np.array(met, dtype=float)[codes]
    return states
