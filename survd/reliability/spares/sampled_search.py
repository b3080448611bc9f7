"""The best stock, when each can only be simulated.

One simulation shows the share of the risk that comes from a shortage of each type, and Poisson's
law says about how that share changes with the stock. The search moves to the cheapest stock that
this predicts to be better, and simulates again. The prediction only steers: a stock is accepted on
a simulation of that very stock, and each of its spares is kept on a simulation without it. The
answer is then the best of all the stocks that were simulated, however the search came by them.
"""

import numpy as np
from scipy.special import gammainc

from survd.arrays import Floats
from survd.reliability.spares.frontier import combine
from survd.reliability.spares.problem import AT_THE_LIMIT, Found, Levels, Problem, moved
from survd.reliability.spares.rivals import rivals
from survd.reliability.spares.trials import ROUGH, ROUGHEST, Trials

_STRIDE = 5  # the factor by which one move tries to cut the risk
_WORTH_TRYING = 0.98, 0.9  # the factors on cost and on risk that an exchange must promise
_MOST_MOVES, _MOST_ARRIVALS, _LEAST_SHARE = 40, 2, 2e-4
_FEW_TYPES = 3
_AROUND = 0.7, 0.85, 1.15, 1.4  # factors on the cost of the choice, at which to show the risk


class SampledSearch:
    def __init__(self, problem: Problem, trials: Trials, error: float) -> None:
        self._problem, self._trials, self._error = problem, trials, error
        self._target = problem.goal.target or 0.0
        self._ruled_out: set[Levels] = set()  # on better evidence than their own rough trials

    def run(self) -> Found:
        problem, trials, improved = self._problem, self._trials, None
        start = self._descend() if self._is_affordable(problem.lowest) else problem.lowest
        if self._target and (trials.meets(start) or trials.meets(problem.highest)):
            self._confirm(start)
        levels = self._best(ROUGH)
        while levels and levels != improved and trials.has_time:
            improved = self._improve(levels)
            if (levels := self._best(ROUGH)) == improved:
                levels = self._best(self._error)
        stopped = "" if trials.has_time else AT_THE_LIMIT
        if levels:
            self._look_around(levels)
        levels = self._best(self._error) or self._nearest()
        tried = {x: self._risk(x) for x in self._candidates() if self._is_measured(x)}
        is_local = self._target and not stopped and levels == improved
        return Found(levels, "local" if is_local else "unproved", tried, stopped)

    def _is_affordable(self, levels: Levels) -> bool:
        return self._problem.goal.affords(self._problem.cost(levels))

    def _is_measured(self, levels: Levels) -> bool:
        return self._trials.seen[levels].estimate.relative_error <= 2 * ROUGHEST

    def _risk(self, levels: Levels) -> float:
        return (self._trials.seen.get(levels) or self._trials.read(levels)).risk

    def _candidates(self) -> list[Levels]:
        """Every stock seen, the best first."""
        goal, cost = self._problem.goal, self._problem.cost
        misleading = {x for x in self._ruled_out if self._risk(x) <= self._target}
        stocks = (x for x in self._trials.seen if x not in misleading)
        return sorted(stocks, key=lambda x: goal.rank(cost(x), self._risk(x)))

    def _best(self, error: float) -> Levels | None:
        """Of all seen that meet the goal. One that seems better on a rough trial gets a closer one,
        until that changes nothing."""
        trials, best, runs = self._trials, None, -1
        while runs != trials.runs:
            runs, stocks = trials.runs, self._candidates()
            if self._target:
                best = next(
                    (x for x in stocks if self._risk(x) <= self._target and trials.meets(x)), None
                )
            elif finalists := list(filter(self._is_affordable, stocks))[:3]:
                best = finalists[0]
                for other in finalists[1:]:
                    trials.read(other, error, against=self._risk(best))
            if best:
                trials.read(best, error)
        return best

    def _nearest(self) -> Levels:
        """For a goal that is missed: the cheapest stock that is within the error of the best."""
        trials, cost, runs = self._trials, self._problem.cost, -1
        nearest = self._problem.lowest
        while runs != trials.runs:
            runs = trials.runs
            if self._target:
                least = trials.read(self._candidates()[0], self._error).risk
                alike = [
                    x for x in self._candidates() if self._risk(x) <= least * (1 + self._error)
                ]
                nearest = min(alike, key=cost)
            trials.read(nearest, self._error)
        return nearest

    def _improve(self, levels: Levels) -> Levels:
        """Try whatever may beat this stock. Returns what is left of it once it is trimmed."""
        if self._target:
            levels = self._trim(levels)
        if not self._exchange(levels):
            self._try_rivals(levels)
        return levels

    def _try_rivals(self, levels: Levels) -> None:
        """The prediction is poor for lives that age, so a few types get a search without it."""
        problem, trials, cost = self._problem, self._trials, self._problem.cost(levels)
        for cheaper in rivals(problem, levels, cost * (1 - 1e-9)) if self._target else ():
            if not trials.has_time or (
                self._may_reach(cheaper, self._target) and trials.meets(cheaper)
            ):
                return
        risk = self._risk(levels)
        for other in rivals(problem, levels, (problem.goal.budget or cost) * (1 + 1e-12)):
            if trials.has_time and self._may_reach(other, risk):
                trials.read(other, against=risk)

    def _may_reach(self, levels: Levels, risk: float) -> bool:
        """False if a stock with at least as much of everything has failed to."""
        return levels not in self._ruled_out and not any(
            trial.estimate.interval[0] > risk and np.less_equal(levels, fuller).all()
            for fuller, trial in self._trials.seen.items()
        )

    def _look_around(self, levels: Levels) -> None:
        """So that the frontier shows what a little more or less would buy."""
        if len(levels) <= _FEW_TYPES:
            self._walk(levels, by=-1, steps=3)
            self._walk(levels, by=1, steps=2)
            return
        stocks, costs, _ = self._predictions(levels, down=2)
        cost = self._problem.cost(levels)
        for factor in _AROUND:
            place = int(np.searchsorted(costs, cost * factor, "right")) - (factor < 1)
            if self._trials.has_time and 0 <= place < len(stocks):
                self._trials.read(stocks[place], ROUGHEST)

    def _walk(self, levels: Levels, by: int, steps: int) -> None:
        """One spare at a time, each time to the safest."""
        for _ in range(steps):
            choices = enumerate(self._problem.choices)
            near = [moved(levels, n, by) for n, c in choices if c.low <= levels[n] + by <= c.high]
            if near and self._trials.has_time:
                levels = min(near, key=lambda x: self._trials.read(x, ROUGHEST).risk)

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
        share = min(max(self._trials.read(levels).shortages[number], _LEAST_SHARE), 0.999)
        tails = np.maximum(gammainc(np.array([level, *nearby]) + 2, choice.demand), 1e-200)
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
        goal, error = self._problem.goal, self._error
        levels, wanted = self._problem.lowest, self._target * (1 - error)
        seen: set[Levels] = set()
        arrivals = 0
        while (
            levels not in seen and len(seen) < _MOST_MOVES and (self._trials.has_time or not seen)
        ):
            seen.add(levels)
            here = self._trials.read(levels, error if arrivals else ROUGH).estimate.value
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
        self._trials.read(levels)
        return levels

    def _confirm(self, levels: Levels) -> None:
        """Add the spares that do most for their cost, until the target is met."""
        choices, target = self._problem.choices, self._target
        while (
            self._trials.has_time
            and levels != self._problem.highest
            and not self._trials.meets(levels)
        ):
            effects = [self._effects(levels, number) for number in range(len(levels))]
            gains = {
                n: effect[levels[n] + 1]
                for n, effect in enumerate(effects)
                if levels[n] + 1 in effect
            }
            risk = self._risk(levels)
            for n in sorted(gains, key=lambda n: (gains[n] - 1) / (choices[n].cost or 1e-30)):
                levels, risk = moved(levels, n, 1), risk * gains[n]
                if risk <= target * (1 - self._error) or risk > 1.5 * target:
                    break

    def _trim(self, levels: Levels) -> Levels:
        """Remove spares, the dearest first. One that is needed now is needed with fewer others."""
        choices = self._problem.choices
        for n in sorted(range(len(choices)), key=lambda n: -choices[n].cost):
            while choices[n].cost and levels[n] > choices[n].low and self._trials.has_time:
                fewer = moved(levels, n, -1)
                if self._is_needed(levels, n):
                    self._ruled_out.add(fewer)
                if fewer in self._ruled_out or not self._trials.meets(fewer):
                    break
                levels = fewer
        return levels

    def _exchange(self, levels: Levels) -> bool:
        """Whether a better stock was found that gives up one spare for others."""
        problem, (saving, gain) = self._problem, _WORTH_TRYING
        for n, choice in enumerate(problem.choices):
            is_trifling = choice.cost < (1 - saving) * problem.cost(levels)
            if levels[n] == choice.low or is_trifling or not self._trials.has_time:
                continue
            stocks, costs, risks = self._predictions(moved(levels, n, -1), down=0)
            if self._target:
                cheaper = np.flatnonzero(
                    (risks <= self._target) & (costs < saving * problem.cost(levels))
                )
                if len(cheaper) and self._trials.meets(stocks[cheaper[0]]):
                    return True
            else:
                last, risk = sum(map(problem.goal.affords, costs)) - 1, self._risk(levels)
                if risks[last] < gain * risk and self._risk(stocks[last]) < gain * risk:
                    return True
        return False

    def _is_needed(self, levels: Levels, number: int) -> bool:
        """Whether a rough trial shows it. The risk that has other causes than this shortage is
        the same with one spare fewer, and is already known closely; only the share is new."""
        here, fewer = self._trials.read(levels), self._trials.read(moved(levels, number, -1))
        if fewer.estimate.relative_error <= self._error:
            return False  # its own trial is close enough to decide
        if self._problem.choices[number].is_reserve or fewer.estimate.is_plain:
            return False
        rest = here.estimate.interval[0] * (1 - here.shortages[number])
        return rest > self._target * (1 - fewer.shortages[number]) / (1 + self._error)
