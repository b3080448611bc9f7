"""Batches of histories, each of which gives an unbiased value of P(T) or Q(T)."""

from typing import Literal, NamedTuple

import numpy as np

from survd.arrays import Floats
from survd.reliability.simulation.equipment import Cause, Equipment
from survd.reliability.simulation.forcing import Causes, plan
from survd.reliability.simulation.histories import Histories
from survd.reliability.simulation.scenario_walk import ScenarioWalk
from survd.reliability.simulation.scenarios import Origin, ScenarioTable, list_scenarios
from survd.reliability.simulation.upkeep import plain_histories
from survd.reliability.trees.cut_sets import CutSets

Measure = Literal["probability", "unavailability"]
Feedback = tuple[Origin, Floats]
_EVENLY = 0.15  # the share of times that are drawn evenly, whatever the scenario


class Failures(NamedTuple):
    """The state of each history that failed, when it did, and how much it counts."""

    causes: Causes
    times: Floats
    weights: Floats


class Batch(NamedTuple):
    values: dict[Measure, Floats]
    failures: Failures
    feedback: Feedback | None = None


def batch_size(equipment: Equipment) -> int:
    """Large enough for NumPy to be quick, and small enough to keep a time limit."""
    return int(np.clip(300_000 / max(equipment.size, equipment.replacements), 200, 8000))


class Plain:
    def __init__(self, equipment: Equipment, size: int | None = None) -> None:
        self._equipment, self._size = equipment, size or batch_size(equipment)

    def __call__(self, seed: tuple[int, ...]) -> Batch:
        equipment, system = self._equipment, self._equipment.system
        run = plain_histories(equipment, self._size, equipment.mission, np.random.default_rng(seed))
        run.run(until_failure=False)
        hit, causes = run.has_failed, run.first_failure
        if not system.tree.is_coherent(system.top):  # as in the exact method: down at the end
            hit, causes = run.is_down, run.causes
        values: dict[Measure, Floats] = {
            "probability": 1.0 * hit,
            "unavailability": run.downtime / equipment.mission,
        }
        return Batch(values, Failures(causes[hit], run.failure_time[hit], run.weight[hit]))


class Accelerated:
    """Q(T) is the mean over time of the chance of being down. P(T) is the chance of being down at
    the start, plus the integral over time of the density of a first failure."""

    def __init__(self, equipment: Equipment, sets: CutSets, measure: Measure) -> None:
        self._equipment, self._sets, self._measure = equipment, sets, measure
        self._is_first = measure == "probability"
        table = list_scenarios(equipment, sets, self._is_first)
        self.scenarios = (
            ScenarioTable(equipment, *table)
            if table
            else ScenarioWalk(equipment, sets, self._is_first)
        )

    def __call__(self, seed: tuple[int, ...]) -> Batch:
        equipment, random = self._equipment, np.random.default_rng(seed)
        causes, chance, growth, origin = self.scenarios.draw(random, batch_size(equipment))
        choice, point = 1 - random.random((2, len(causes)))
        share = np.where(choice < _EVENLY, point, point ** (1 / (growth + 1)))
        density = _EVENLY + (1 - _EVENLY) * (growth + 1) * share**growth
        who, trigger = np.nonzero(causes == Cause.TRIGGER)
        if self._is_first:
            at_start = ~np.isin(np.arange(len(causes)), who)
            share[at_start], density = 0, np.where(at_start, 1, density / equipment.mission)

        run = Histories(
            equipment, plan(equipment, causes, share * equipment.mission, random), random
        )
        run.run(until_failure=self._is_first)
        run.trigger(who, trigger)
        as_meant = (causes == Cause.NONE) | (causes == run.causes)
        values = run.weight * as_meant.all(axis=1) / density
        hit = values > 0
        # A failure that completes several cut sets could have come from any, so they share it.
        values[hit] /= self._sets.complete(run.causes[hit].T > 0)
        weights = values / chance
        failures = Failures(run.causes[hit], run.failure_time[hit], weights[hit])
        return Batch({self._measure: weights}, failures, (origin, values))
