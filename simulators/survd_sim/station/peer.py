"""Plain lead/standby logic, as a PLC has it: what survd is measured against."""

import math

from survd_sim.station.equipment import Station
from survd_sim.station.pump import LOW_FLOW, Pump
from survd_sim.station.truth import Cause


class PlainLogic:
    """It gives up a pump that trips, does not start or has low flow, unless suction is lost.

    Rotation is the station's own `rotate_every`.
    """

    def __init__(self, station: Station, start_time: float = 10, low_flow_time: float = 3) -> None:
        self._station, self._start_time, self._low_flow_time = station, start_time, low_flow_time
        self._called_since = {pump: -math.inf for pump in station.pumps.values() if pump.speed}
        self._low_since: dict[Pump, float] = {}

    def scan(self) -> None:
        station = self._station
        for pump in station.pumps.values():
            if self._has_failed(pump):
                station.call_crew(pump)
        if station.plc.lead.name in station.crew.jobs and (standby := station.plc.standby()):
            station.hand_over(standby, Cause.PLANNED_SWITCH)
            if standby.called:
                self._called_since.setdefault(standby, station.time)

    def _has_failed(self, pump: Pump) -> bool:
        now = self._station.time
        if self._station.luck.dry or not (pump.called and pump.available):
            self._called_since.pop(pump, None)
            self._low_since.pop(pump, None)
            return False
        if now < self._called_since.setdefault(pump, now) + self._start_time:
            return False
        if pump.flow(dry=False) >= LOW_FLOW:
            self._low_since.pop(pump, None)
            return False
        return (
            not pump.running or now >= self._low_since.setdefault(pump, now) + self._low_flow_time
        )
