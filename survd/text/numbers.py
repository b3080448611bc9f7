"""Numbers as devices and historians write them."""

import re

LARGEST = 1e40  # beyond any sensor, and small enough that the fits cannot overflow

_DECIMAL = re.compile(
    r"\s*+[+-]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?\s*+", re.ASCII
)


def to_number(value: object) -> float | None:
    """A finite number, from a number or from text that spells one. `True` is none."""
    if isinstance(value, str) and _DECIMAL.fullmatch(value):
        value = float(value)
    if isinstance(value, float | int) and not isinstance(value, bool) and abs(value) < LARGEST:
        return float(value)
    return None
