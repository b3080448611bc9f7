"""What befalls a station, by the calendar: the same for one seed, whoever runs the pumps."""

import math
import random

from survd_sim.station.pump import Fault
from survd_sim.station.scenario import StationScenario


def on_grid(time: float, grid: float) -> float:
    return math.ceil(time / grid) * grid if grid and math.isfinite(time) else time


class _Strikes:
    """A Poisson stream."""

    def __init__(self, mean_gap: float | None, grid: float, seed: str) -> None:
        self._mean_gap, self._grid, self._chance = mean_gap, grid, random.Random(seed)
        self._next = 0.0
        self._draw(0.0)

    def due(self, now: float) -> bool:
        if due := now >= on_grid(self._next, self._grid):
            self._draw(now)
        return due

    def _draw(self, now: float) -> None:
        self._next = (
            now + self._mean_gap * self._chance.expovariate(1) if self._mean_gap else math.inf
        )


class _Spells:
    """On and off by turns. A spell lasts from half to one and a half times its mean."""

    def __init__(self, on: float, off: float, grid: float, seed: str, begins_on: bool) -> None:
        self._means, self._grid, self._chance = (off, on), grid, random.Random(seed)
        self._on = begins_on
        self._draw(0.0)

    def is_on(self, now: float) -> bool:
        if now >= self._ends:
            self._on = not self._on
            self._draw(now)
        return self._on

    def _draw(self, now: float) -> None:
        length = self._means[self._on] * self._chance.uniform(0.5, 1.5)
        self._ends = on_grid(now + length, self._grid)


class _Setpoints:
    """A new speed now and then. The station is met at full speed."""

    def __init__(self, scenario: StationScenario, seed: str) -> None:
        self._changes = _Strikes(scenario.speed_time, scenario.grid, seed)
        self._lowest, self._chance, self._speed = scenario.lowest_speed, random.Random(seed), 1.0

    def at(self, now: float) -> float:
        if self._lowest < 1 and self._changes.due(now):
            self._speed = self._chance.uniform(self._lowest, 1)
        return self._speed


class Luck:
    def __init__(self, scenario: StationScenario, seed: int) -> None:
        grid, self._dry_time = scenario.grid, scenario.dry_time
        gaps = {
            Fault.TRIP: scenario.mean_time_to_trip,
            Fault.NO_FLOW: scenario.mean_time_to_lose_flow,
            Fault.STUCK: scenario.mean_time_to_stick,
        }
        self._faults = {kind: _Strikes(gap, grid, f"{seed}:{kind}") for kind, gap in gaps.items()}
        self._droughts = _Strikes(scenario.mean_time_to_run_dry, grid, f"{seed}:dry")
        demand, peak = scenario.demand_time or math.inf, scenario.assist_time or math.inf
        self._demand = _Spells(demand, scenario.rest_time, grid, f"{seed}:demand", True)
        self._peak = _Spells(peak, 2 * peak, grid, f"{seed}:peak", False)
        self._setpoints, self.setpoint = _Setpoints(scenario, f"{seed}:speed"), 1.0
        self._dry_until = 0.0
        self.demand, self.peak, self.dry = True, False, False

    def lose_suction(self, now: float) -> None:
        self._dry_until = now + self._dry_time

    def advance(self, now: float) -> list[Fault]:
        """The faults that strike now."""
        if self._droughts.due(now):
            self.lose_suction(now)
        self.demand, self.peak = self._demand.is_on(now), self._peak.is_on(now)
        self.setpoint = self._setpoints.at(now)
        self.dry = now < self._dry_until
        return [kind for kind, strikes in self._faults.items() if strikes.due(now)]
