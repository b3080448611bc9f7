"""The repair crew. It comes when called, isolates the pump, and leaves it as new."""

from survd_sim.station.luck import on_grid
from survd_sim.station.pump import Pump
from survd_sim.station.scenario import StationScenario


class Crew:
    def __init__(self, scenario: StationScenario, pumps: dict[str, Pump]) -> None:
        self._scenario, self._pumps = scenario, pumps
        self.jobs: dict[str, float] = {}  # by pump: when the crew arrives, or will have finished
        self.to_report: list[str] = []  # repairs of which survd has not been told
        self.left_healthy = 0  # calls to a healthy pump that had the duty when the crew came

    def call(self, pump: Pump, now: float) -> None:
        self.jobs[pump.name] = self._after(now, self._scenario.call_out_time)

    def work(self, lead: Pump, now: float) -> None:
        for name in [name for name, due in self.jobs.items() if due <= now]:
            pump = self._pumps[name]
            del self.jobs[name]
            if not pump.available:
                pump.renew()
                pump.available = True
                self.to_report.append(name)
            elif pump is lead and not pump.fault:  # nobody stops the pump that does the work
                self.left_healthy += pump.healthy
            else:
                pump.available = False
                self.jobs[name] = self._after(now, self._scenario.repair_time)

    def _after(self, now: float, seconds: float) -> float:
        return on_grid(now + seconds, self._scenario.grid)
