"""What really happened at a station, whatever its controller believed."""

from collections import Counter
from dataclasses import asdict, dataclass
from enum import StrEnum

from survd_sim.station.pump import Fault, Pump


class Cause(StrEnum):
    WEAR = "wear"
    SUDDEN = "sudden"
    PLANNED_SWITCH = "planned_switch"  # a command took the duty from a pump that worked
    PLC_ROTATION = "plc_rotation"
    SUCTION = "suction"
    NO_PUMP_LEFT = "no_pump_left"


@dataclass
class Outage:
    """It lasts until water flows again, but only seconds of demand count."""

    start: float
    cause: Cause
    fault: Fault | None  # of the pump that failed, or that was handed the duty
    seconds: float = 0.0


@dataclass(frozen=True)
class CallOut:
    """The state of a pump when the crew was called to it."""

    time: float
    unit: str
    healthy: bool
    fault: Fault | None
    life_used: float


class Truth:
    def __init__(self) -> None:
        self.outages: list[Outage] = []
        self.call_outs: list[CallOut] = []
        self.faults: Counter[Fault] = Counter()
        self.switches = self.planned_switches = self.planned_to_stuck = 0
        self._blame: tuple[Cause, Fault | None] = Cause.SUDDEN, None
        self._open: Outage | None = None
        self._short = False

    def note_fault(self, fault: Fault) -> None:
        self.faults[fault] += 1
        if fault is not Fault.STUCK:  # which does no harm before a start
            self.blame(fault)

    def note_switch(self, old: Pump, new: Pump, cause: Cause) -> None:
        self.switches += 1
        if old.sound:
            self.planned_switches += cause is Cause.PLANNED_SWITCH
            self.planned_to_stuck += cause is Cause.PLANNED_SWITCH and new.fault is Fault.STUCK
            self._blame = cause, new.fault

    def note_call_out(self, pump: Pump, now: float) -> None:
        used = pump.age / pump.life
        self.call_outs.append(CallOut(now, pump.name, pump.healthy, pump.fault, used))

    def blame(self, fault: Fault | None) -> None:
        """For the next outage."""
        self._blame = Cause.WEAR if fault and fault.is_wear else Cause.SUDDEN, fault

    def pass_time(self, seconds: float) -> None:
        if self._open and self._short:
            self._open.seconds += seconds

    def note_supply(self, now: float, *, owed: bool, flows: bool, dry: bool, left: bool) -> None:
        """`left` says whether any pump is sound."""
        self._short = owed and not flows
        if flows:
            self._open = None
        elif owed and not self._open:
            cause, fault = (Cause.SUCTION, None) if dry else self._blame
            self._open = Outage(now, cause if left or dry else Cause.NO_PUMP_LEFT, fault)
            self.outages.append(self._open)

    def document(self) -> dict[str, object]:
        return {
            "switches": self.switches,
            "faults": self.faults,
            "outages": [asdict(outage) for outage in self.outages],
            "call_outs": [asdict(call_out) for call_out in self.call_outs],
        }
