"""Sample until the relative error is small enough, or time is up.

Batches have seeds of their own and are counted in order, and every decision falls between rounds
whose sizes depend only on earlier results. So the number of processes changes nothing.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import starmap, zip_longest
from statistics import NormalDist

import numpy as np

from survd.arrays import Floats
from survd.errors import SurvdError
from survd.reliability.errors import NoExactMethod
from survd.reliability.results import Settings
from survd.reliability.runner import Runner
from survd.reliability.simulation.equipment import Equipment
from survd.reliability.simulation.samplers import Accelerated, Failures, Feedback, Measure, Plain
from survd.reliability.trees.cut_sets import CutSets
from survd.reliability.trees.indexed_tree import Tree

_COMMON = 0.1  # from this P(T) or Q(T) up, plain Monte Carlo is as good
_MOST_PILOTS, _GOOD_AIM = 10, 0.4  # batches that only teach, until this share of histories count
_TRIAL, _LONGEST_ROUND = 200, 32  # histories that show whether failure is rare; batches
_FEWEST_HITS, _KEPT_FAILURES = 200, 20_000
MOST_REPLACEMENTS = 20_000
_CUT_SET_MEMORY = 150_000_000


@dataclass
class Estimate:
    """Sums are kept in units of `scale`, because squares of tiny values would underflow."""

    confidence: float
    is_plain: bool
    count: int = 0
    hits: int = 0
    is_impossible: bool = False
    most: float = 1.0  # that the figure can be
    kept: list[Failures] = field(default_factory=list)
    _scale: float = 0.0
    _sum: float = 0.0
    _squares: float = 0.0

    def add(self, values: Floats, failures: Failures | None = None) -> None:
        if failures and self.hits < _KEPT_FAILURES and len(failures.weights):
            self.kept.append(failures)
        self._scale = self._scale or float(values.max())
        scaled = values / (self._scale or 1)
        self.count, self.hits = self.count + len(values), self.hits + int(np.count_nonzero(values))
        self._sum += float(scaled.sum())
        self._squares += float((scaled**2).sum())

    @property
    def failures(self) -> Failures:
        return Failures(*map(np.concatenate, zip(*self.kept, strict=True)))

    @property
    def value(self) -> float:
        return min(self._scale * self._sum / max(self.count, 1), self.most)

    @property
    def interval(self) -> tuple[float, float]:
        if self.is_impossible or not (self.hits or self.is_plain):
            return 0.0, 0.0 if self.is_impossible else 1.0
        n, z = self.count, -NormalDist().inv_cdf((1 - self.confidence) / 2)
        variance = max(self._squares / n - (self._sum / n) ** 2, 0) / n
        centre, half = self.value, z * self._scale * math.sqrt(variance)
        if self.is_plain and (not self.hits or self._scale == 1):
            # Wilson's interval, which holds for few failures, or none.
            centre = (centre + z * z / (2 * n)) / (1 + z * z / n)
            half = math.hypot(half, z * z / (2 * n)) / (1 + z * z / n)
        else:
            # Histories that all agree cannot rule out a kind that is rarer than one in n.
            half = max(half, centre / n)
        return max(centre - half, 0.0) if self.hits else 0.0, min(centre + half, self.most)

    @property
    def relative_error(self) -> float:
        """Half the interval, over the estimate."""
        low, high = self.interval
        return (high - low) / 2 / self.value if self.value else math.inf if high else 0.0


Goal = Callable[[Estimate], float]  # the relative error that is enough


class Simulation:
    def __init__(
        self, equipment: Equipment, settings: Settings, runner: Runner, label: str = ""
    ) -> None:
        self._equipment, self._settings, self._runner = equipment, settings, runner
        self._label, self._batches = label, 0
        if equipment.replacements > MOST_REPLACEMENTS:
            raise SurvdError(
                f"one mission has over {MOST_REPLACEMENTS:,} replacements to simulate; shorten it"
            )
        self.why_plain = ""
        self.out_of_time = False

    def _seeds(self, count: int) -> list[tuple[int, ...]]:
        self._batches += count
        return [(self._settings.seed, n) for n in range(self._batches - count, self._batches)]

    def estimate(self, measures: Sequence[Measure], goal: Goal, deadline: float) -> list[Estimate]:
        rare, sets = self._choose(measures)
        estimates = {m: Estimate(self._settings.confidence, m not in rare) for m in measures}
        runs = []
        if common := {m: estimates[m] for m in measures if m not in rare}:
            runs.append(self._sample(Plain(self._equipment), common, goal, deadline))
        if sets:
            runs += [self._accelerate(sets, m, estimates[m], goal, deadline) for m in rare]
        for _ in zip_longest(*runs):  # a round of each in turn, so that they share the time
            pass
        return list(estimates.values())

    def _choose(self, measures: Sequence[Measure]) -> tuple[list[Measure], CutSets | None]:
        """The measures to accelerate, and the cut sets to aim at."""
        system = self._equipment.system
        if self._settings.method == "monte-carlo":
            return [], None
        if upkeep := self._equipment.upkeep:
            self.why_plain = f"importance sampling cannot take {', '.join(upkeep)}"
        elif self._equipment.ageing:
            self.why_plain = "some lives are not exponential"
        elif not system.tree.is_coherent(system.top):
            self.why_plain = "the tree has negations"
        else:
            trial = Plain(self._equipment, _TRIAL)(self._seeds(1)[0]).values
            if not (rare := [m for m in measures if trial[m].mean() < _COMMON]):
                self.why_plain = "failure is not rare"
            elif sets := _cut_sets(system.tree, system.top, self._settings.memory):
                return rare, sets
            else:
                self.why_plain = "the cut sets take too much memory"
        return [], None

    def _accelerate(
        self, sets: CutSets, measure: Measure, estimate: Estimate, goal: Goal, deadline: float
    ) -> Iterator[None]:
        sampler = Accelerated(self._equipment, sets, measure)
        if sampler.scenarios.is_empty:
            estimate.is_impossible = True
            return
        for _ in range(_MOST_PILOTS):
            batch = sampler(self._seeds(1)[0])
            _learn(sampler, [batch.feedback])
            if len(batch.failures.weights) > _GOOD_AIM * len(batch.values[measure]):
                break
            if self._runner.elapsed() > deadline:
                self.out_of_time = True
                break
        yield from self._sample(sampler, {measure: estimate}, goal, deadline)

    def _sample(
        self,
        sampler: Plain | Accelerated,
        estimates: dict[Measure, Estimate],
        goal: Goal,
        deadline: float,
    ) -> Iterator[None]:
        """Add to the estimates, pausing after each round."""
        done, wanted = 0, 2
        while wanted:
            feedbacks = []
            for batch in self._runner.map(sampler, self._seeds(wanted)):
                feedbacks.append(batch.feedback)
                for measure, estimate in estimates.items():
                    estimate.add(batch.values[measure], batch.failures)
                self._runner.show(self._label + "; ".join(starmap(_progress, estimates.items())))
                if self._runner.elapsed() > deadline:
                    self.out_of_time |= _shortfall(estimates.values(), goal) > 1
                    return
            _learn(sampler, feedbacks)
            done += wanted
            more = (_shortfall(estimates.values(), goal) - 1) * done
            wanted = math.ceil(min(max(more, 2), done, _LONGEST_ROUND)) if more > 0 else 0
            yield


@lru_cache(maxsize=1)  # a search for spares simulates one tree many times
def _cut_sets(tree: Tree, top: int, memory: float) -> CutSets | None:
    try:
        return CutSets(tree, top, None, min(memory, _CUT_SET_MEMORY))
    except NoExactMethod:
        return None


def _shortfall(estimates: Iterable[Estimate], goal: Goal) -> float:
    """How many times as many histories are needed."""
    return max(
        max((e.relative_error / goal(e)) ** 2, _FEWEST_HITS / (e.hits or 1)) for e in estimates
    )


def _learn(sampler: Plain | Accelerated, feedbacks: list[Feedback | None]) -> None:
    if isinstance(sampler, Accelerated):
        sampler.scenarios.learn(*map(np.concatenate, zip(*filter(None, feedbacks), strict=True)))


def _progress(measure: Measure, estimate: Estimate) -> str:
    so_far = (
        f"{estimate.value:.3g} ± {estimate.relative_error:.1%}"
        if estimate.hits
        else "no failure yet"
    )
    return f"{measure}: {so_far} after {estimate.count:,} histories"
