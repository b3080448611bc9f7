"""A unit's state, the one table of how it changes, and the clock that gives its age."""

import math
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto


class UnitState(StrEnum):
    # Stored, and changed only by TRANSITIONS.
    READY = "ready"
    PROVING = "proving"
    IN_SERVICE = "in_service"
    SPENT = "spent"
    REFUSED = "refused"
    # Shown in place of those for as long as their cause lasts; see Reserves.
    CLAIMED = "claimed"  # the target of this block's open command
    TAKEN = "taken"  # in service in another block, or claimed by one
    SUSPECT = "suspect"  # it stopped with no fault, and is the way back while another is on trial
    WORN = "worn"
    STALE = "stale"
    FAULTED = "faulted"
    UNAVAILABLE = "unavailable"
    LOCKED_OUT = "locked_out"


class Change(Enum):
    ENTER = auto()  # it is in service
    TRY = auto()  # it is in service, and has yet to prove itself
    STAND_DOWN = auto()  # it leaves service in good order
    RETIRE = auto()  # it leaves worn, failed or due
    REFUSE = auto()  # a switch to it has failed
    REPAIR = auto()


_READY, _PROVING, _IN_SERVICE, _SPENT, _REFUSED = list(UnitState)[:5]
RETIRED = _SPENT, _REFUSED

TRANSITIONS = {
    Change.ENTER: dict.fromkeys((_READY, _PROVING, _IN_SERVICE, _SPENT, _REFUSED), _IN_SERVICE),
    Change.TRY: dict.fromkeys((_READY, _SPENT, _REFUSED), _PROVING),
    Change.STAND_DOWN: {_PROVING: _READY, _IN_SERVICE: _READY, _REFUSED: _REFUSED},
    Change.RETIRE: {_PROVING: _SPENT, _IN_SERVICE: _SPENT, _REFUSED: _REFUSED},
    Change.REFUSE: dict.fromkeys((_READY, _PROVING, _SPENT, _REFUSED), _REFUSED),
    Change.REPAIR: dict.fromkeys((_READY, _SPENT, _REFUSED), _READY),
}


@dataclass(frozen=True)
class Unit:
    """Its clock is ours less the time that it has stood idle, so a stop leaves no gap on it."""

    state: UnitState = UnitState.READY
    running: bool = False
    changed: float | None = None  # when it last started or stopped
    idle: float = 0.0
    new_at: float | None = None  # age 0, on its own clock
    duty_from: float = 0.0  # its age on taking over
    counts_from: float | None = None  # the end of its latest run-up
    awaited: bool = False  # it took over a running block, and has not been seen to start

    def after(self, change: Change) -> "Unit":
        """A change that is not in the table is a bug, and raises."""
        return replace(self, state=TRANSITIONS[change][self.state])

    def clock(self, now: float) -> float:
        """NaN until it has run."""
        if self.running:
            return now - self.idle
        return math.nan if self.changed is None else self.changed - self.idle

    def age(self, now: float) -> float:
        return 0.0 if self.new_at is None else self.clock(now) - self.new_at

    def started(self, instant: float) -> "Unit":
        rest = 0.0 if self.changed is None else instant - self.changed
        return replace(self, running=True, changed=instant, idle=self.idle + rest, awaited=False)

    def stopped(self, instant: float) -> "Unit":
        return replace(self, running=False, changed=instant)

    def shifted(self, seconds: float) -> "Unit":
        def later(instant: float | None) -> float | None:
            return None if instant is None else instant + seconds

        return replace(
            self,
            changed=later(self.changed),
            new_at=later(self.new_at),
            counts_from=later(self.counts_from),
        )
