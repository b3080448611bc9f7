"""P(T) or Q(T) for many stocks, solving each independent part only once for each of its own."""

import math
from collections.abc import Hashable

import numpy as np

from survd.arrays import Floats
from survd.reliability.distributions import Erlang, constant_rate
from survd.reliability.exact.independent_parts import IrreversiblePart, split
from survd.reliability.exact.solve import part_of
from survd.reliability.exact.time_integrals import FOR_MIXTURES, Integral, Timeline, in_series
from survd.reliability.markov.transient import DENSE
from survd.reliability.simulation.samplers import Measure
from survd.reliability.spares.problem import Problem
from survd.reliability.system import System


class ExactRisk:
    def __init__(self, problem: Problem, measure: Measure, most_states: int, memory: float) -> None:
        self._problem, self._most_states, self._memory = problem, most_states, memory
        self._is_first = measure == "probability"
        fastest = _fastest(problem.system(problem.highest))
        self._timeline, self._has_wear = Timeline(problem.mission, fastest), math.isinf(fastest)
        self._lay_out()

    def _lay_out(self) -> None:
        self._stretches = self._timeline.mission()
        weights = np.concatenate([stretch.weights for stretch in self._stretches])
        self.weights = np.ones(1) if self._is_first else weights / self._problem.mission
        self._known: dict[Hashable, Floats] = {}

    def refine(self) -> bool:
        """Whether a life has ended too suddenly for the grid, so that all must be asked again."""
        if self._is_first or not self._has_wear:
            return False
        integrals = [Integral() for _ in self._known]
        for integral, (down, _) in zip(integrals, self._known.values(), strict=True):
            pieces = np.split(down, len(self._stretches))
            for stretch, piece in zip(self._stretches, pieces, strict=True):
                integral.add(stretch, piece)
        if is_rough := self._timeline.refine(*integrals, tolerance=FOR_MIXTURES):
            self._lay_out()
        return is_rough

    def __call__(self, levels: tuple[float, ...]) -> float:
        return float(self.curve(levels) @ self.weights)

    def refined(self, levels: tuple[float, ...]) -> float:
        risk = self(levels)
        return self.refined(levels) if self.refine() else risk

    def curve(self, levels: tuple[float, ...], within: frozenset[str] | None = None) -> Floats:
        """The chances whose mean by `weights` is the risk; of the parts `within` these elements."""
        system = self._problem.system(levels)
        parts = [np.outer([0, 1], np.ones(len(self.weights)))]
        for group in split(system):
            leaves = system.tree.leaves_beneath(group[0])
            if within is None or any(system.elements[leaf].name in within for leaf in leaves):
                part = system.part(*group)
                key = part.elements, part.tree, tuple(part.standbys.items()), part.idle_nodes
                if key not in self._known:
                    self._known[key] = self._solve(part)
                parts.append(self._known[key])
        return np.asarray(in_series(parts)[0])

    def _solve(self, system: System) -> Floats:
        part = part_of(system, self._most_states, self._memory, until_down=self._is_first)
        for convolution in part.convolutions if isinstance(part, IrreversiblePart) else ():
            convolution.refine(self._problem.mission)
        trajectory = (None if self._is_first else part.being_down()) or part.first_failure()
        if self._is_first and part.sizes["states"] <= DENSE:
            return trajectory.advance(self._problem.mission, 1)[:, 1:]
        chances = np.hstack([stretch.along(trajectory) for stretch in self._stretches])
        return chances[:, -1:] if self._is_first else chances


def _fastest(system: System) -> float:
    rates = [sum(constant_rate(element.life) for element in system.elements)]
    for stock in system.stocks:
        if isinstance(law := stock.replacement, Erlang):
            rates.append(4 * law.stages / law.mean)
        if isinstance(law := stock.restock, Erlang):
            rates.append(4 / law.mean)
    return math.inf if math.isnan(rates[0]) else max(rates)
