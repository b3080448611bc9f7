"""Cells that hold a Modbus register's words, decoded as those on the wire are."""

import re
from collections.abc import Sequence

import numpy as np

from survd.arrays import Bools, Floats
from survd.files.history.options import ReadOptions
from survd.files.tables import Table
from survd.files.tables.number_column import NO_READING
from survd.files.tables.table import distinct, quote
from survd.plant.parameter import Parameter
from survd.telemetry.registers import from_registers
from survd.text.numbers import to_number


def holds_lists(table: Table) -> bool:
    return bool(np.strings.startswith(table.columns[0], "[").any())


def decode_lists(table: Table, parameter: Parameter, options: ReadOptions) -> Floats:
    """For cells such as `[16968, 0]`."""
    if not options.raw:
        problem = f"{quote(table.header[0])} holds the words of a register; give --raw"
        raise table.error(problem, int(np.strings.startswith(table.columns[0], "[").argmax()))
    cells, codes = distinct(table.columns[0])
    words = [re.split(r"[,;\s]+", cell.strip("[] ")) for cell in cells]
    decoded: Floats = np.array([_decode(each, parameter) for each in words])[codes]
    filled = np.array([cell.lower() not in NO_READING for cell in cells])[codes]
    _note_skipped(table, filled & np.isnan(decoded), parameter, options)
    return decoded


def decode_numbers(
    table: Table, numbers: Floats, parameter: Parameter, options: ReadOptions
) -> Floats:
    if not options.raw:
        _refuse_words(table, numbers, parameter)
        return numbers
    if "32" in (parameter.register_type or ""):
        options.warn(
            f"{table.source}: {quote(table.header[0])} has one number to a cell, so it is taken "
            f"as the whole {parameter.register_type}; write a pair of words as [16968, 0]"
        )
        return numbers
    levels, codes = np.unique(numbers, return_inverse=True)
    decoded: Floats = np.array([_decode([level], parameter) for level in levels.tolist()])[codes]
    _note_skipped(table, ~np.isnan(numbers) & np.isnan(decoded), parameter, options)
    return decoded


def _decode(words: Sequence[object], parameter: Parameter) -> float:
    number = to_number(from_registers(parameter, list(words), None, ""))
    return np.nan if number is None else number


def _note_skipped(table: Table, wrong: Bools, parameter: Parameter, options: ReadOptions) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        options.warn(
            f"{table.place(row)}: {quote(table.columns[0][row])} is not what a register of "
            f"{parameter.register_type} sends; {wrong.sum():,} such in "
            f"{quote(table.header[0])} skipped"
        )


def _refuse_words(table: Table, numbers: Floats, parameter: Parameter) -> None:
    """65534 is beyond any reading of an int16, unless it is the word for -2."""
    if parameter.register_type != "int16":
        return
    highest = 2**15 * abs(parameter.scale) + parameter.offset
    words = (numbers >= max(highest, 2**15)) & (numbers < 2**16) & (numbers == np.round(numbers))
    if not parameter.is_scaled:
        words &= ~np.isin(numbers, parameter.invalid)
    if words.any():
        row = int(words.argmax())
        raise table.error(
            f"{quote(table.header[0])} is {numbers[row]:g}, which an int16 gives only as a raw "
            "word; give --raw if it is as the device sent it",
            row,
        )
