"""What goes into the controller and what comes out. Instants are on the driver's clock."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from survd.arrays import Bools, Floats, Ints
from survd.plant.signals import Signal

WHOLE_PLANT = ""  # in place of a block's name


class Samples(NamedTuple):
    channel: Ints
    time: Floats  # by the sensor's clock; only differences within a channel matter
    value: Floats
    arrival: Floats

    def select(self, which: Bools | Ints) -> "Samples":
        return Samples._make(field[which] for field in self)


class SignalReport(NamedTuple):
    block: str
    signal: Signal
    unit: str | None  # None where the block has one such signal for all its units
    met: bool
    time: float  # by the sender's clock
    arrival: float
    retained: bool = False


class Reason(StrEnum):
    FORECAST = "forecast"
    LEAD_TIME = "lead_time"
    THRESHOLD = "threshold"
    FAILURE = "failure"
    SILENCE = "silence"
    MANUAL = "manual"
    TRIP = "trip"
    ROTATION = "rotation"
    FAILBACK = "failback"

    @property
    def is_sudden(self) -> bool:
        """Whether the unit in service is no longer doing its work."""
        return self in (Reason.FAILURE, Reason.TRIP)

    @property
    def needs_budget(self) -> bool:
        return self not in (Reason.MANUAL, Reason.ROTATION, Reason.FAILBACK)

    @property
    def in_words(self) -> str:
        return {
            Reason.FORECAST: "age reaches kp·Ta",
            Reason.LEAD_TIME: "the limit may be only switch_time away",
            Reason.THRESHOLD: "the mean reaches d",
            Reason.FAILURE: "the limit is reached",
            Reason.SILENCE: "its sensor is silent or frozen",
            Reason.MANUAL: "an operator asked for it",
            Reason.TRIP: "the unit in service has tripped",
            Reason.ROTATION: "the duty rotates",
            Reason.FAILBACK: "the reserve failed its proof",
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
    spends: bool = True  # the source, once it has left
    while_running: bool = False  # the block ran or had tripped, so the target has to start


@dataclass(frozen=True)
class Acknowledgement:
    block: str
    id: str
    done: bool
    detail: str = ""


class RelayReport(NamedTuple):
    block: str
    unit: str
    on: bool


class RelayOrder(NamedTuple):
    block: str
    unit: str
    on: bool | None  # None only asks for the state


class EventKind(StrEnum):
    ZONE = "zone"
    COMMAND = "command"
    SHADOW = "shadow"
    SWITCHED = "switched"
    REFUSED = "refused"
    UNCONFIRMED = "unconfirmed"
    NO_RESERVE = "no_reserve"
    RESERVE_LOST = "reserve_lost"
    TRIP = "trip"
    INHIBITED = "inhibited"
    UNGUARDED = "unguarded"
    STALE = "stale"
    FROZEN = "frozen"
    FRESH = "fresh"
    HELD = "held"
    BUDGET = "budget"
    POSITION = "position"
    ADOPTED = "adopted"
    SETTLED = "settled"
    PAUSED = "paused"
    RESUMED = "resumed"
    REPAIRED = "repaired"
    RENEWED = "renewed"
    LEARNED = "learned"
    LOCKED_OUT = "locked_out"
    UNLOCKED = "unlocked"
    TUNED = "tuned"
    # Of the service itself.
    STARTED = "started"
    RELOAD = "reload"
    BROKER = "broker"
    OVERLOAD = "overload"
    INFLUX = "influx"
    STORAGE = "storage"
    ETCD = "etcd"
    LEADER = "leader"
    STANDBY = "standby"
    DUPLICATE = "duplicate"
    NOTIFY = "notify"


@dataclass(frozen=True)
class Event:
    time: float
    block: str  # or WHOLE_PLANT
    kind: EventKind
    text: str
    alarm: bool = False
    reason: Reason | None = None
