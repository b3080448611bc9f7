"""The best stock, when each can be solved exactly.

Where the choices fall into small independent groups, each group is enumerated and the groups are
joined by dynamic programming. Otherwise a greedy search gives a first answer, and branch and bound
improves it until it is proved, or time is up.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from survd.arrays import Ints
from survd.reliability.errors import NoExactMethod
from survd.reliability.exact.independent_parts import split
from survd.reliability.runner import Runner
from survd.reliability.spares.exact_risk import ExactRisk
from survd.reliability.spares.problem import AT_THE_LIMIT, Found, Levels, Problem, moved
from survd.reliability.spares.series import Series

_MOST_ALONE, _MOST_IN_SERIES = 64, 2500  # stocks to enumerate in a group


class _OutOfTime(Exception):
    pass


class ExactSearch:
    def __init__(self, problem: Problem, risk: ExactRisk, runner: Runner) -> None:
        self._problem, self._risk, self._runner = problem, risk, runner
        self._tried: dict[Levels, float] = {}
        self._best, self._deadline = problem.lowest, math.inf

    def run(self, seconds: float, may_give_up: bool) -> Found:
        """With `may_give_up`, half of the time is left to a simulation if this is too slow."""
        start, goal = self._runner.elapsed(), self._problem.goal
        self._try(self._problem.lowest)
        self._deadline = start + seconds / 3
        with suppress(_OutOfTime, NoExactMethod):
            if self._by_groups():
                return Found(self._best, "proved", self._tried)
        self._deadline = start + seconds / (2 if may_give_up else 1)
        try:
            if len(self._tried) == 1:
                self._add_greedily()
            if goal.target and self._tried[self._best] > goal.target:
                self._try(self._problem.highest)  # where no one spare makes a difference
            self._remove_greedily()
        except _OutOfTime:
            if may_give_up:
                raise NoExactMethod("solving every stock exactly is too slow") from None
            return Found(self._best, "unproved", self._tried, AT_THE_LIMIT)
        self._deadline, local = start + seconds, self._best
        try:
            self._branch(())
            return Found(self._best, "proved", self._tried)
        except _OutOfTime:
            stopped = AT_THE_LIMIT
        except NoExactMethod as reason:
            stopped = f"at a stock with no exact answer: {reason}"
        self._deadline = start + 1.1 * seconds
        with suppress(_OutOfTime):
            self._remove_greedily()
            local = self._best
        is_local = goal.target and local == self._best and self._tried[local] <= goal.target
        return Found(self._best, "local" if is_local else "unproved", self._tried, stopped)

    def _check_time(self) -> None:
        if self._runner.elapsed() > self._deadline:
            raise _OutOfTime

    def _rank(self, levels: Levels) -> tuple[bool, float, float]:
        return self._problem.goal.rank(self._problem.cost(levels), self._tried[levels])

    def _try(self, levels: Levels) -> float:
        if levels not in self._tried:
            self._check_time()
            self._tried[levels] = self._risk(levels)
            self._best = min(self._best, levels, key=self._rank)
            cost, risk = self._problem.cost(self._best), self._tried[self._best]
            self._runner.show(
                f"{len(self._tried):,} stocks tried; the best gives {risk:.3g} for {cost:g}"
            )
        return self._tried[levels]

    def _groups(self) -> Iterator[tuple[frozenset[str], list[int]]]:
        """The elements of each independent part of the fullest system, and the choices in it."""
        problem = self._problem
        system, loose = problem.system(problem.highest), set[str]()
        for group in split(system):
            names = frozenset(element.name for element in system.part(*group).elements)
            if own := [n for n, c in enumerate(problem.choices) if not names.isdisjoint(c.members)]:
                yield names, own
            else:
                loose |= names
        yield frozenset(loose), []

    def _by_groups(self) -> bool:
        """Whether that settles it."""
        problem, ranges = self._problem, [range(c.low, c.high + 1) for c in self._problem.choices]
        groups = list(self._groups())
        owned = [mine for _, own in groups if (mine := [n for n in own if len(ranges[n]) > 1])]
        most = _MOST_IN_SERIES if len(owned) > 1 else _MOST_ALONE
        if sum(map(len, owned)) > len(set().union(*owned)) or any(
            math.prod(len(ranges[n]) for n in own) > most for own in owned
        ):
            return False
        options, tables = [], []
        for number, (names, own) in enumerate(groups, 1):
            self._runner.show(f"solving group {number} of {len(groups)}")
            stocks = list(product(*(r if n in own else r[:1] for n, r in enumerate(ranges))))
            curves = []
            for levels in stocks:
                self._check_time()
                curves.append(self._risk.curve(levels, names))
            options.append(np.subtract(stocks, problem.lowest))
            tables.append((options[-1] @ [c.cost for c in problem.choices], np.array(curves)))
        series = Series(tables, self._risk.weights)

        def note(taken: Ints) -> None:
            chosen = sum(option[n] for option, n in zip(options, taken.T, strict=True))
            stocks = map(tuple, np.add(chosen, problem.lowest).tolist())
            self._tried |= zip(stocks, series.risks(taken).tolist(), strict=True)
            self._best = min(self._tried, key=self._rank)

        note(series.frontier())
        if problem.goal.measure == "probability":
            return True
        cost, risk = problem.goal.to_beat(problem.cost(self._best), self._tried[self._best])
        if (candidates := series.candidates(cost - problem.cost(problem.lowest), risk)) is not None:
            note(candidates)
        return candidates is not None

    def _add_greedily(self) -> None:
        """Add whatever takes most off the risk for its cost."""
        problem, levels = self._problem, self._problem.lowest
        while (risk := self._try(levels)) > (problem.goal.target or 0):
            gains = {
                more: (risk - self._try(more)) / (choice.cost or 1e-30)
                for n, choice in enumerate(problem.choices)
                if levels[n] < choice.high
                and problem.goal.affords(problem.cost(more := moved(levels, n, 1)))
            }
            if not (useful := [more for more in gains if self._tried[more] < risk * (1 - 1e-7)]):
                return
            levels = max(useful, key=gains.__getitem__)

    def _remove_greedily(self) -> None:
        last = None
        while last != self._best:
            last = self._best
            for n, choice in enumerate(self._problem.choices):
                if last[n] > choice.low:
                    self._try(moved(last, n, -1))
            for lowered in np.flatnonzero(np.subtract(last, self._best)).tolist():
                self._lower(self._best, lowered)

    def _lower(self, levels: Levels, number: int) -> None:
        """Bisect for the least of one choice that is as good, since more never adds to the risk."""
        enough = max(self._problem.goal.target or 0, self._try(levels) * (1 + 1e-8))
        steps = range(self._problem.choices[number].low - levels[number], 0)
        bisect_left(steps, True, key=lambda by: self._try(moved(levels, number, by)) <= enough)

    def _branch(self, decided: Levels) -> None:
        problem, depth = self._problem, len(self._problem.choices)
        if len(decided) == depth:
            self._try(decided)
            return
        choice = problem.choices[len(decided)]
        if len(decided) + 1 == depth and choice.is_monotone:
            self._lower(self._fullest((*decided, choice.low), len(decided)), len(decided))
            return
        for level in range(choice.low, choice.high + 1):
            least = (*decided, level, *problem.lowest[len(decided) + 1 :])
            if problem.goal.rank(cost := problem.cost(least), 0) >= self._rank(self._best):
                break
            bound = self._bound(least, len(decided) + 1) if len(decided) + 1 < depth else 0
            if problem.goal.rank(cost, bound) < self._rank(self._best):
                self._branch((*decided, level))

    def _bound(self, least: Levels, depth: int) -> float:
        """The least risk with the first choices made. There is no bound while one is open that may
        add to the risk, as a reserve does by using up a stock that others share."""
        if not all(choice.is_monotone for choice in self._problem.choices[depth:]):
            return 0.0
        try:
            return self._try(self._fullest(least, depth))
        except NoExactMethod:  # an unlimited stock needs no counting, so its chain is far smaller
            self._check_time()
            return self._risk((*least[:depth], *[math.inf] * (len(least) - depth)))

    def _fullest(self, least: Levels, depth: int) -> Levels:
        """Each open choice as high as it could be in a stock that beats the best so far."""
        problem = self._problem
        limit = problem.goal.to_beat(problem.cost(self._best), self._tried[self._best])[0]
        room = max(limit * (1 + 2e-12) - problem.cost(least), 0)
        most = (
            int(min(c.high, c.low + (room / c.cost if c.cost else math.inf)))
            for c in problem.choices[depth:]
        )
        return (*least[:depth], *most)
