"""What goes into the controller and what comes out. Instants are on the driver's clock."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from survd.arrays import Floats, Ints


class Samples(NamedTuple):
    channel: Ints
    time: Floats  # by the sensor's clock; only differences within a channel matter
    value: Floats
    arrival: Floats


class Reason(StrEnum):
    FORECAST = "forecast"
    LEAD_TIME = "lead_time"
    THRESHOLD = "threshold"
    FAILURE = "failure"

    @property
    def in_words(self) -> str:
        return {
            Reason.FORECAST: "age reaches kp·Ta",
            Reason.LEAD_TIME: "the limit may be only switch_time away",
            Reason.THRESHOLD: "the mean reaches d",
            Reason.FAILURE: "the limit is reached",
        }[self]


@dataclass(frozen=True)
class Command:
    id: str
    epoch: int
    sequence: int
    block: str
    source: str
    target: str
    reason: Reason
    issued: float
    expires: float


@dataclass(frozen=True)
class Acknowledgement:
    block: str
    id: str
    done: bool
    detail: str = ""


class EventKind(StrEnum):
    ZONE = "zone"
    COMMAND = "command"
    SHADOW = "shadow"
    SWITCHED = "switched"
    REFUSED = "refused"
    UNCONFIRMED = "unconfirmed"
    NO_RESERVE = "no_reserve"
    STALE = "stale"
    FRESH = "fresh"


@dataclass(frozen=True)
class Event:
    time: float
    block: str
    kind: EventKind
    text: str
    alarm: bool = False
    reason: Reason | None = None
