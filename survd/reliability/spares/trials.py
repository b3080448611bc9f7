"""Simulations of single stocks, each only as close as the question at hand needs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from survd.reliability.results import Settings
from survd.reliability.runner import Runner
from survd.reliability.simulation.equipment import Cause, Equipment
from survd.reliability.simulation.estimate import Estimate, Simulation
from survd.reliability.spares.problem import Levels, Problem
from survd.reliability.system import System

ROUGH, ROUGHEST = 0.06, 0.2  # relative errors: to steer by, and to tell far from near


class Trial(NamedTuple):
    estimate: Estimate
    shortages: list[float]  # by choice
    is_cut_short: bool  # by time, so that a second run would get no further

    @property
    def risk(self) -> float:
        """With no failure seen, the most that it may be."""
        return self.estimate.value if self.estimate.hits else self.estimate.interval[1]


class _FarBelow(Exception):
    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


class Trials:
    def __init__(
        self, problem: Problem, settings: Settings, runner: Runner, deadline: float
    ) -> None:
        self._problem, self._settings = problem, settings
        self._runner, self._deadline = runner, deadline
        self.seen: dict[Levels, Trial] = {}
        self.runs = 0

    @property
    def has_time(self) -> bool:
        return self._runner.elapsed() < self._deadline

    def meets(self, levels: Levels) -> bool:
        """Whether the whole interval, at half the requested error, is within the target."""
        target = self._problem.goal.target or 0
        trial = self.read(levels, self._settings.relative_error / 2, against=target)
        return trial.estimate.interval[1] <= target

    def read(self, levels: Levels, error: float = ROUGH, against: float = 0.0) -> Trial:
        """Sampling stops early once `against` is well outside the interval."""
        bound = against or (error >= ROUGH and self._problem.goal.target) or 0

        def enough(estimate: Estimate) -> float:
            # A history adds 1 at most, so the share that fail bounds the risk. Waiting for enough
            # of them to know it closely could take all the time there is.
            most_hits = estimate.hits + 5 * math.sqrt(estimate.hits) + 20
            if estimate.is_plain and most_hits < estimate.count * bound / 2:
                raise _FarBelow(estimate)
            gap = abs(against / estimate.value - 1) if against and estimate.value else 0
            return max(error, min(gap / 1.5, ROUGHEST))

        known = self.seen.get(levels)
        try:
            if known and known.estimate.relative_error <= enough(known.estimate):
                return known
        except _FarBelow:
            return self.seen[levels]
        if known and (known.is_cut_short or not self.has_time):
            return known
        self.runs += 1
        problem, system = self._problem, self._problem.system(levels)
        settings = replace(self._settings, seed=self._settings.seed * 100_000 + self.runs)
        label = f"simulation {self.runs}, cost {problem.cost(levels):,g}; "
        simulation = Simulation(Equipment(system, problem.mission), settings, self._runner, label)
        now = self._runner.elapsed()  # no one stock may take all the time that is left
        try:
            [estimate] = simulation.estimate(
                [problem.goal.measure], enough, now + (self._deadline - now) / 3
            )
        except _FarBelow as stop:
            estimate = stop.estimate
        if known and known.estimate.relative_error < estimate.relative_error:
            self.seen[levels] = known._replace(is_cut_short=True)
        else:
            shortages = self._shortages(system, estimate)
            self.seen[levels] = Trial(estimate, shortages, simulation.out_of_time)
            estimate.kept.clear()
        return self.seen[levels]

    def _shortages(self, system: System, estimate: Estimate) -> list[float]:
        """For each type, the share of failures that a spare of it would have prevented."""
        problem = self._problem
        if not estimate.kept:
            return [0.0] * len(problem.choices)
        causes, _, weights = estimate.failures
        critical = system.tree.critical(system.top, causes.T > 0)
        names, shares = [element.name for element in system.elements], []
        for choice in problem.choices:
            own = np.isin(names, choice.members)
            is_short = causes[:, own].T == Cause.DEAD
            # The last failure counts whatever the stock, unless replacement is instant.
            if choice.is_instant or problem.goal.measure == "unavailability":
                is_short |= causes[:, own].T == Cause.TRIGGER
            shares.append(float((critical[own] & is_short).any(axis=0) @ weights / weights.sum()))
        return shares
