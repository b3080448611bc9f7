"""Numbers that a Modbus gateway passes on as raw 16-bit words."""

import struct

from survd.plant.parameter import Parameter
from survd.telemetry.payload_paths import as_list, list_and_place
from survd.text.numbers import to_number

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}


def from_registers(parameter: Parameter, written: object, record: object, path: str) -> object:
    """`written` is a list of words, or the first of them. None if they are no such words."""
    size = struct.calcsize(form := _FORMATS[parameter.register_type or ""]) // 2
    words = as_list(written) or [written]
    if len(words) < size:
        entries, place = list_and_place(record, path)
        words = entries[place:] if entries and entries[place] is written else words
    numbers = [to_number(word) for word in words[:size]]
    if len(numbers) < size or not all(
        n is not None and n % 1 == 0 and -(2**15) <= n < 2**16 for n in numbers
    ):
        return None
    whole = [int(number or 0) % 2**16 for number in numbers]
    order = -1 if parameter.word_order == "low_first" else 1
    return struct.unpack(form, struct.pack(f">{size}H", *whole[::order]))[0]
