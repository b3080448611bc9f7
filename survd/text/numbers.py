"""Numbers and instants as devices and historians write them."""

import re
from datetime import UTC, datetime

from survd.plant.quantities import LARGEST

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


def units_per_second(time: float) -> float:
    """1 for seconds; more if `time` is plainly Unix milli-, micro- or nanoseconds."""
    return 1e9 if time >= 1e17 else 1e6 if time >= 1e14 else 1e3 if time >= 1e11 else 1


def rfc3339(instant: float) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat("T", "milliseconds")[:-6] + "Z"
