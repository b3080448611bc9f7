"""The station's PLC: it runs the lead pump on demand, and may rotate or assist.

It does nothing about a pump that fails. That is left to survd, or to the peer.
"""

import math
from collections.abc import Container

from survd_sim.station.luck import Luck, on_grid
from survd_sim.station.pump import Pump
from survd_sim.station.scenario import StationScenario


class Plc:
    def __init__(
        self, scenario: StationScenario, pumps: list[Pump], tagged: Container[str]
    ) -> None:
        """It picks no pump by itself that is `tagged` for repair."""
        self._scenario, self._pumps, self._tagged = scenario, pumps, tagged
        self.lead = pumps[0]
        self._runs_on: dict[Pump, float] = {}  # an old lead → until when
        self._rotates_at = on_grid(scenario.rotate_every or math.inf, scenario.grid)

    def standby(self) -> Pump | None:
        """The next pump in turn that looks fit."""
        at = self._pumps.index(self.lead)
        others = self._pumps[at + 1 :] + self._pumps[:at]
        fit = (p for p in others if p.available and not p.tripped and p.name not in self._tagged)
        return next(fit, None)

    def rotation_due(self, now: float) -> bool:
        if due := now >= self._rotates_at:
            self._rotates_at += self._scenario.rotate_every or math.inf
        return due

    def hand_over(self, pump: Pump, now: float) -> None:
        if self.lead.running:
            waits = self._scenario.waits_for_start
            self._runs_on[self.lead] = math.inf if waits else now + self._scenario.overlap
        self.lead = pump

    def drive(self, luck: Luck, now: float) -> None:
        wanted = luck.demand and not (luck.dry and self._scenario.stops_when_dry)
        assist = self.standby() if luck.peak else None
        for pump in self._pumps:
            chosen = pump in (self.lead, assist) or now < self._runs_on.get(pump, 0.0)
            pump.called = wanted and chosen
        if self.lead.running:
            latest = now + self._scenario.overlap
            self._runs_on = {pump: min(until, latest) for pump, until in self._runs_on.items()}
