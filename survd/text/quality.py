"""What gateways and historians write to say that a value is not to be believed."""

import re

from survd.text.numbers import to_number

_BAD = re.compile(r"(?i:bad|uncertain|invalid|questionable|stale|not ?good)(?![a-z])|(?i:false)$")
_GOOD = re.compile(r"(?i:good|valid)(?![a-z])|(?i:ok|true)$")
OPC_GOOD = range(192, 256)  # of classic OPC, which Sparkplug shares
OPC_NOT_GOOD = frozenset({*range(0, 36, 4), 64, 68, 80, 84, 88})  # its bad and uncertain codes
_UA_NOT_GOOD = range(2**30, 2**32)  # an OPC UA status code with either of its top bits set


def in_words(mark: object) -> bool | None:
    """Whether a mark such as `false` or "BadSensorFailure" says good. None if it says neither."""
    if isinstance(mark, bool):
        return mark
    if not isinstance(mark, str):
        return None
    return False if _BAD.match(mark := mark.strip()) else True if _GOOD.match(mark) else None


def code_of(mark: object) -> int | None:
    if isinstance(mark, str) and re.fullmatch(r"\s*0[xX][0-9a-fA-F]{1,8}\s*", mark):
        return int(mark, 16)
    number = to_number(mark)
    return None if number is None or number % 1 else int(number)


def is_bad_status(code: int) -> bool:
    """For an OPC UA status code, which may have been stored with a sign."""
    return -(2**31) <= code < 2**32 and code % 2**32 in _UA_NOT_GOOD and abs(code) > 2**16
