"""The best stock, when each can only be simulated.

One simulation shows the share of the risk that comes from a shortage of each type, and Poisson's
law says about how that share changes with the stock. The search moves to the cheapest stock that
this predicts to be better, and simulates again. The prediction only steers: a stock is accepted on
a simulation of that very stock, and each of its spares is kept on a simulation without it.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from survd.arrays import Floats
from survd.reliability.results import Settings
from survd.reliability.runner import Runner
from survd.reliability.simulation.equipment import Cause, Equipment
from survd.reliability.simulation.estimate import Estimate, Simulation
from survd.reliability.spares.frontier import combine
from survd.reliability.spares.problem import Found, Levels, Problem, moved
from survd.reliability.system import System

_ROUGH = 0.06  # the relative error that is enough to steer by
_STRIDE = 5  # the factor by which one move tries to cut the risk
_WORTH_TRYING = 0.98, 0.9  # the factors on cost and on risk that an exchange must promise
_MOST_MOVES, _MOST_ARRIVALS, _LEAST_SHARE = 40, 2, 2e-4


class Trial(NamedTuple):
    estimate: Estimate
    shortages: list[float]  # by choice


class SampledSearch:
    def __init__(
        self, problem: Problem, settings: Settings, runner: Runner, deadline: float
    ) -> None:
        self._problem, self._settings = problem, settings
        self._runner, self._deadline = runner, deadline
        self._target, self._trials = problem.goal.target, dict[Levels, Trial]()
        self._runs = 0

    def run(self) -> tuple[Found, Estimate]:
        problem, error = self._problem, self._settings.relative_error
        levels, is_local = problem.lowest, False
        if self._target and not self._meets(problem.highest):
            levels = problem.highest
        elif self._target:
            levels, is_local = self._trim(self._confirm(self._descend()))
            while cheaper := self._exchange(levels):
                levels, is_local = self._trim(cheaper)
        elif problem.goal.affords(problem.cost(levels)):
            self._descend()
            finalists = sorted(filter(self._is_affordable, self._trials), key=self._risk)[:3]
            levels = min(finalists, key=lambda x: self._read(x, error).estimate.value)
            while safer := self._exchange(levels):
                levels = safer
        estimate = self._read(levels, error).estimate
        tried = {
            x: trial.estimate.value for x, trial in self._trials.items() if trial.estimate.hits
        }
        return Found(levels, "local" if is_local else "unproved", tried), estimate

    @property
    def _has_time(self) -> bool:
        return self._runner.elapsed() < self._deadline

    def _is_affordable(self, levels: Levels) -> bool:
        return self._problem.goal.affords(self._problem.cost(levels))

    def _risk(self, levels: Levels) -> float:
        return self._read(levels).estimate.value

    def _read(self, levels: Levels, error: float = _ROUGH, to_decide: bool = False) -> Trial:
        """With `to_decide`, sampling stops early once the target is well outside the interval."""

        def enough(estimate: Estimate) -> float:
            gap = abs((self._target or 0) / (estimate.value or math.inf) - 1) if to_decide else 0
            return max(error, min(gap / 1.5, 0.2))

        known = self._trials.get(levels)
        if known and (
            known.estimate.relative_error <= enough(known.estimate) or not self._has_time
        ):
            return known
        self._runs += 1
        problem, system = self._problem, self._problem.system(levels)
        settings = replace(self._settings, seed=self._settings.seed * 100_000 + self._runs)
        label = f"simulation {self._runs}, cost {problem.cost(levels):,g}; "
        simulation = Simulation(Equipment(system, problem.mission), settings, self._runner, label)
        now = self._runner.elapsed()  # no one stock may take all the time that is left
        [estimate] = simulation.estimate(
            [problem.goal.measure], enough, now + (self._deadline - now) / 3
        )
        if not known or estimate.relative_error < known.estimate.relative_error:
            self._trials[levels] = Trial(estimate, self._shortages(system, estimate))
            estimate.kept.clear()
        return self._trials[levels]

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

    def _effects(self, levels: Levels, number: int, down: int = 0) -> dict[int, float]:
        """The factor by which the risk would change, for each nearby level of one choice."""
        choice, level = self._problem.choices[number], levels[number]
        nearby = range(max(level - down, choice.low), choice.high + 1)
        if choice.is_reserve:
            here = self._risk(levels) or 1e-300
            return {
                n: self._risk(moved(levels, number, n - level)) / here or 1
                for n in nearby
                if n <= level + 1
            }
        share = min(max(self._read(levels).shortages[number], _LEAST_SHARE), 0.999)
        tails = np.maximum(gammainc(np.array([level, *nearby]) + 2, choice.failures), 1e-200)
        if tails[0] > 0.5:  # far too few: the tail says little, yet each spare buys time
            share = max(share, 0.05)
        return dict(zip(nearby, (1 - share + share * tails[1:] / tails[0]).tolist(), strict=True))

    def _predictions(self, levels: Levels, down: int) -> tuple[list[Levels], Floats, Floats]:
        """The best stocks by rising cost, with no choice lowered by more than `down`."""
        effects = [self._effects(levels, number, down) for number in range(len(levels))]
        cost, loss, taken = combine(
            [
                (np.array(list(effect)) * choice.cost, np.log(list(effect.values())))
                for effect, choice in zip(effects, self._problem.choices, strict=True)
            ]
        )
        stocks = taken + [min(effect) for effect in effects]
        return list(map(tuple, stocks.tolist())), cost, self._risk(levels) * np.exp(loss)

    def _descend(self) -> Levels:
        """Move in rough strides to about the goal, then correct that by closer readings."""
        goal, error = self._problem.goal, self._settings.relative_error
        levels, wanted = self._problem.lowest, (self._target or 0) * (1 - error)
        seen: set[Levels] = set()
        arrivals = 0
        while levels not in seen and len(seen) < _MOST_MOVES and (self._has_time or not seen):
            seen.add(levels)
            here = self._read(levels, error if arrivals else _ROUGH).estimate.value
            stocks, costs, risks = self._predictions(levels, down=1)
            last = max(sum(map(goal.affords, costs)) - 1, 0)
            aim = max(wanted, here / _STRIDE)
            if risks[last] > aim:
                # Short of the budget, what is left lies with types that do not show yet.
                aim = risks[last] + (here - risks[last]) / 10 * (last == len(costs) - 1)
            number = min(int(np.count_nonzero(risks > aim)), last)
            levels = stocks[number]
            arrivals += aim == wanted or number == last
            if arrivals > _MOST_ARRIVALS:
                break
        self._read(levels)
        return levels

    def _meets(self, levels: Levels) -> bool:
        """Whether the whole interval, at half the requested error, is within the target."""
        estimate = self._read(levels, self._settings.relative_error / 2, to_decide=True).estimate
        return estimate.interval[1] <= (self._target or 0)

    def _confirm(self, levels: Levels) -> Levels:
        """Add the spares that do most for their cost, until the target is met."""
        choices, target = self._problem.choices, self._target or 0
        while self._has_time and levels != self._problem.highest and not self._meets(levels):
            effects = [self._effects(levels, number) for number in range(len(levels))]
            gains = {
                n: effect[levels[n] + 1]
                for n, effect in enumerate(effects)
                if levels[n] + 1 in effect
            }
            risk = self._risk(levels)
            for n in sorted(gains, key=lambda n: (gains[n] - 1) / (choices[n].cost or 1e-30)):
                levels, risk = moved(levels, n, 1), risk * gains[n]
                if risk <= target * (1 - self._settings.relative_error) or risk > 1.5 * target:
                    break
        sure = [x for x, read in self._trials.items() if read.estimate.interval[1] <= target]
        is_sure = levels in sure
        return (
            levels if is_sure else min(sure, key=self._problem.cost, default=self._problem.highest)
        )

    def _trim(self, levels: Levels) -> tuple[Levels, bool]:
        """Remove spares, the dearest first. One that is needed now is needed with fewer others."""
        choices = self._problem.choices
        for n in sorted(range(len(choices)), key=lambda n: -choices[n].cost):
            while levels[n] > choices[n].low:
                if not self._has_time:
                    return levels, False
                if self._is_needed(levels, n) or not self._meets(moved(levels, n, -1)):
                    break
                levels = moved(levels, n, -1)
        return levels, self._has_time

    def _exchange(self, levels: Levels) -> Levels | None:
        """A better stock that gives up one spare for others, if there seems to be one."""
        problem, (saving, gain) = self._problem, _WORTH_TRYING
        for n, choice in enumerate(problem.choices):
            is_trifling = choice.cost < (1 - saving) * problem.cost(levels)
            if levels[n] == choice.low or is_trifling or not self._has_time:
                continue
            stocks, costs, risks = self._predictions(moved(levels, n, -1), down=0)
            if self._target:
                cheaper = np.flatnonzero(
                    (risks <= self._target) & (costs < saving * problem.cost(levels))
                )
                if len(cheaper) and self._meets(stocks[cheaper[0]]):
                    return stocks[int(cheaper[0])]
            else:
                last, risk = sum(map(problem.goal.affords, costs)) - 1, self._risk(levels)
                if risks[last] < gain * risk and self._risk(stocks[last]) < gain * risk:
                    return stocks[last]
        return None

    def _is_needed(self, levels: Levels, number: int) -> bool:
        """Whether a rough trial shows it. The risk that has other causes than this shortage is
        the same with one spare fewer, and is already known closely; only the share is new."""
        here, fewer = self._read(levels), self._read(moved(levels, number, -1))
        if self._problem.choices[number].is_reserve or fewer.estimate.is_plain:
            return False
        rest = here.estimate.interval[0] * (1 - here.shortages[number])
        return rest > (self._target or 0) * (1 - fewer.shortages[number]) / (
            1 + self._settings.relative_error
        )
