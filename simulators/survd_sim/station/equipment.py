"""The station as a whole: pumps on one header. Seeded, and with no clock or network."""

import random

from survd_sim.physics import Readings
from survd_sim.station.crew import Crew
from survd_sim.station.luck import Luck
from survd_sim.station.plc import Plc
from survd_sim.station.pump import FLOW, LOW_FLOW, Fault, Pump
from survd_sim.station.scenario import HEADER, StationScenario
from survd_sim.station.truth import Cause, Truth

PRESSURE = 4.0  # bar, with one new pump
_SECOND_PUMP_ADDS = 0.1  # of that pressure
_BACKGROUND = 0.05  # mm/s, which the sensor of an idle pump picks up


class Station:
    def __init__(self, scenario: StationScenario, seed: int = 0) -> None:
        self.scenario = scenario
        self.pumps = {name: Pump(name, scenario, seed) for name in scenario.units}
        self.luck, self.truth = Luck(scenario, seed), Truth()
        self.crew = Crew(scenario, self.pumps)
        self.plc = Plc(scenario, list(self.pumps.values()), self.crew.jobs)
        self._noise, self._victims = random.Random(f"{seed}:noise"), random.Random(f"{seed}:idle")
        self.time = 0.0
        self.changed_at = 0.0  # when a signal, a fault or the lead last changed
        self.started_at = 0.0  # when a pump last started or took the lead, or suction came back
        self._demand_since = -scenario.run_up
        self._running: set[Pump] = set()
        self._state: object = None
        self.plc.lead.speed = 1.0  # it is met at work
        self._drive()

    @property
    def flow(self) -> float:
        return sum(pump.flow(self.luck.dry) for pump in self.pumps.values())

    @property
    def _drive_speed(self) -> float:
        """The speed that a pump at work has now, which follows the setpoint on a ramp."""
        if self.scenario.lowest_speed == 1:
            return 1.0
        return max(self.scenario.lowest_speed, *(pump.speed for pump in self.pumps.values()))

    def next_time(self) -> float:
        return self.time + self.scenario.sample_period

    def step(self) -> Readings:
        self.advance(self.next_time())
        return self.read()

    def advance(self, now: float) -> None:
        """Whatever falls due on the way happens at `now`."""
        seconds, self.time, luck = now - self.time, now, self.luck
        self.truth.pass_time(seconds)
        for pump in self.pumps.values():
            before = pump.fault
            pump.run_for(seconds, luck.setpoint)
            if pump.fault and not before:
                self._note_fault(pump, pump.fault)
        had_demand, was_dry = luck.demand, luck.dry
        for fault in luck.advance(now):
            self.strike(fault)
        self.crew.work(self.plc.lead, now)
        if luck.demand and not had_demand:
            self._demand_since = now
            self.truth.blame(self.plc.lead.fault)
        if was_dry and not luck.dry:
            self.started_at = now
        if self.plc.rotation_due(now) and (standby := self.plc.standby()):
            self.hand_over(standby, Cause.PLC_ROTATION)
        self._drive()

    def strike(self, fault: Fault) -> None:
        """An idle pump sticks; the other faults befall the lead, if it runs."""
        if fault is Fault.STUCK:
            pumps = [pump for pump in self.pumps.values() if not pump.called]
        else:
            pumps = [self.plc.lead] if self.plc.lead.running else []
        draw = self._victims.random()
        if pumps := [pump for pump in pumps if pump.sound]:
            pump = pumps[int(draw * len(pumps))]
            pump.fault = fault
            self._note_fault(pump, fault)

    def switch_time(self, block: str) -> float | None:
        return 0.0 if block == self.scenario.block else None

    def switch(self, block: str, unit: str) -> bool:
        """Make `unit` the lead. The PLC refuses only what its signals tell it cannot run."""
        pump = self.pumps.get(unit)
        if pump is None or pump.tripped or not pump.available:
            return False
        if pump is not self.plc.lead:
            self.hand_over(pump, Cause.PLANNED_SWITCH)
        return True

    def hand_over(self, pump: Pump, cause: Cause) -> None:
        self.truth.note_switch(self.plc.lead, pump, cause)
        self.plc.hand_over(pump, self.time)
        self.started_at = self.time
        self._drive()

    def call_crew(self, pump: Pump) -> None:
        if pump.name not in self.crew.jobs:
            self.truth.note_call_out(pump, self.time)
            self.crew.call(pump, self.time)

    def read(self) -> Readings:
        dry, drive = self.luck.dry, self._drive_speed
        share = self.flow / (FLOW * drive)
        pressure = PRESSURE * drive**2 * (min(share, 1) + _SECOND_PUMP_ADDS * max(share - 1, 0))
        header = {"demand": self.luck.demand, "dry": dry, "pressure": self._measure(pressure)}
        return {HEADER: header} | {
            name: {
                "running": pump.running,
                "fault": pump.tripped,
                "available": pump.available,
                "flow": self._measure(pump.flow(dry)),
                "vibration": self._measure(max(pump.vibration(dry), _BACKGROUND)),
            }
            | ({"speed": round(100 * pump.speed, 1)} if self.scenario.lowest_speed < 1 else {})
            for name, pump in self.pumps.items()
        }

    def _measure(self, value: float) -> float:
        return round(value * self._noise.gauss(1, self.scenario.noise), 3)

    def _note_fault(self, pump: Pump, fault: Fault) -> None:
        self.truth.note_fault(fault)
        if pump.tripped:  # its lamp is lit, whoever controls the station
            self.call_crew(pump)

    def _drive(self) -> None:
        now, luck, pumps = self.time, self.luck, self.pumps.values()
        self.plc.drive(luck, now)
        running = {pump for pump in pumps if pump.running}
        if running - self._running:
            self.started_at = now
        self._running = running
        state = luck.demand, self.plc.lead, [(p.called, p.fault, p.available) for p in pumps]
        if state != self._state or luck.dry or self.started_at == now:
            self._state, self.changed_at = state, now
        self.truth.note_supply(
            now,
            owed=luck.demand and now >= self._demand_since + self.scenario.run_up,
            flows=self.flow >= LOW_FLOW * self._drive_speed,
            dry=luck.dry,
            left=any(pump.sound for pump in pumps),
        )
