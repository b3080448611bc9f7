"""What a key's name says of its value."""

import re

from survd.plant.signals import Condition, Signal
from survd.telemetry.sensor_clock import time_key_in
from survd.text.numbers import to_number

_VALUES = {"v", "val", "value", "reading", "pv"}
_WRAPPERS = {
    *("values", "payload", "body", "data", "fields", "d", "messages", "metrics", "tags"),
    *("tele", "stat", "telemetry", "sensor", "sensors", "status", "state"),
}
_BOOKKEEPING = re.compile(
    r"(.* )?(id|uuid|seq|sequence|serial|version|timestamp|uptime)( (no|nr|num|number|sec|s|ms))?"
    r"|(msg|message|packet|frame|f) ?(id|no|number|cnt|count|counter|type)|seq(no|num)|sn"
    r"|(dev|device|sensor|node|unit|tag)id|time|ts|date|datetime|epoch|millis|index|idx"
)
_TIME = re.compile(r"(.* )?(time|ts|t|at|date|seen|stamp|updated)( \w+)?")
_OWN_TIME = re.compile(
    r"((server|event|sample|utc|unix) ?)?(time ?stamp|time|ts|epoch)( (ms|s|utc))?"
    r"|(measured|sampled|recorded) at|last seen"
)
_SIGNALS = {
    Signal.FAULT: re.compile(r"\b(fault|faulted|trip|tripped|alarm|error)\b"),
    Signal.DEMAND: re.compile(r"\b(demand|call)\b"),
    Signal.RUNNING: re.compile(r"\b(run|running|on|state|status|power|active|output|relay)\b"),
}
_ANY = Condition()


def in_plain_words(key: str) -> str:
    """`SequenceNumber` and `sequence_number` are both `sequence number`."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key[:200]))).lower()


def is_value_key(key: str) -> bool:
    """Such as `v`, which leaves it to an id or an outer key to say what is measured."""
    return key.lower() in _VALUES


def says_nothing(part: str) -> bool:
    return is_value_key(part) or part.lower() in _WRAPPERS


def is_bookkeeping(key: str, value: object = None) -> bool:
    """An id, a sequence number or a time. `cycle_time` and `t` may well be readings."""
    words = in_plain_words(key)
    return bool(_BOOKKEEPING.fullmatch(words) or (_TIME.fullmatch(words) and _is_time(value)))


def time_key(held: dict[str, object]) -> str | None:
    others = (k for k, v in held.items() if _OWN_TIME.fullmatch(in_plain_words(k)) and _is_time(v))
    return time_key_in(held) or next(others, None)


def is_state(value: object) -> bool:
    """`true`, or a word such as `ON`."""
    if isinstance(value, str):
        return len(value) < 10 and value.isalpha() and _ANY.is_met(value) is not None
    return isinstance(value, bool)


def signal_named(name: str) -> Signal | None:
    words = in_plain_words(name)
    return next((signal for signal, like in _SIGNALS.items() if like.search(words)), None)


def is_switch(name: str, low: float, high: float) -> bool:
    """A 0 or 1 under a name such as `running`. `power` and `output` are as often readings."""
    is_measured = re.search(r"(?i)power|output|hours|time|count", name)
    return {low, high} <= {0, 1} and signal_named(name) is not None and not is_measured


def _is_time(value: object) -> bool:
    is_scalar = isinstance(value, str) or to_number(value) is not None
    return is_scalar and time_key_in({"time": value}) is not None
