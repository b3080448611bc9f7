"""One pump: its speed, wear and faults. Each step is exact, however long it is."""

import math
import random
from enum import StrEnum

from survd_sim.physics import FEEDBACK
from survd_sim.station.scenario import StationScenario

FLOW = 100.0  # m³/h, when new
LOW_FLOW = 0.6 * FLOW
VIBRATION, VIBRATION_AT_FAILURE = 2.3, 7.1  # mm/s
_FLOW_LOST_TO_WEAR = 0.1
_CAVITATION = 2.0  # the factor on the vibration of a pump that runs dry
_WORN_FROM = 2 / 3  # of its life: to retire a pump sooner is waste


class Fault(StrEnum):
    TRIP = "trip"  # the motor stops, and signals it
    NO_FLOW = "no_flow"  # the motor runs on, as with a sheared coupling
    STUCK = "stuck"  # it will not start, and nothing shows it
    SEIZED = "seized"  # worn out: it stops dead, and trips
    WORN_OUT = "worn_out"  # it runs on with no flow

    @property
    def is_wear(self) -> bool:
        return self in (Fault.SEIZED, Fault.WORN_OUT)


class Pump:
    def __init__(self, name: str, scenario: StationScenario, seed: int) -> None:
        self.name, self._scenario = name, scenario
        # Its own stream, so that its nth life is the same whoever runs the station.
        self._lives = random.Random(f"{seed}/{name}")
        self.called, self.available = False, True
        self.speed = 0.0  # as a share of full speed
        self.renew()

    def renew(self) -> None:
        scenario = self._scenario
        self.fault: Fault | None = None
        self.age = 0.0
        self.life = (scenario.life or math.inf) * self._lives.lognormvariate(
            0, scenario.life_spread
        )
        self._ends_as = self._lives.choice((Fault.SEIZED, Fault.WORN_OUT))

    @property
    def tripped(self) -> bool:
        return self.fault in (Fault.TRIP, Fault.SEIZED)

    @property
    def running(self) -> bool:
        turns = self.fault in (None, Fault.NO_FLOW, Fault.WORN_OUT)
        return self.called and self.available and turns

    @property
    def sound(self) -> bool:
        """Whether it would deliver if it were called now."""
        return self.available and self.fault is None

    @property
    def healthy(self) -> bool:
        return self.fault is None and self.age < _WORN_FROM * self.life

    @property
    def damage(self) -> float:
        used = min(self.age / self.life, 1.0)
        if self._scenario.wear == "accelerating":
            return math.expm1(FEEDBACK * used) / math.expm1(FEEDBACK)
        return used

    def run_for(self, seconds: float, setpoint: float = 1.0) -> None:
        if not self.running:
            self.speed = max(self.speed - seconds / self._scenario.coast_down, 0.0)
            return
        ramp = seconds / self._scenario.run_up
        self.speed = min(max(setpoint, self.speed - ramp), self.speed + ramp)
        self.age += seconds
        if self.age >= self.life and self.fault is None:
            self.fault = self._ends_as
            if self.fault is Fault.SEIZED:
                self.speed = 0.0

    def flow(self, dry: bool) -> float:
        if dry or not self.speed or self.fault in (Fault.NO_FLOW, Fault.WORN_OUT):
            return 0.0
        return FLOW * self.speed * (1 - _FLOW_LOST_TO_WEAR * self.damage)

    def vibration(self, dry: bool) -> float:
        at_full_speed = VIBRATION + self.damage * (VIBRATION_AT_FAILURE - VIBRATION)
        return self.speed * at_full_speed * (_CAVITATION if dry else 1)
