"""Choose the search for a problem, run it, and say what it found."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from survd.arrays import known
from survd.errors import InputError, SurvdError
from survd.reliability.errors import NoExactMethod
from survd.reliability.exact.solve import STATES_BY_CHOICE, STATES_ON_DEMAND
from survd.reliability.model.design import Design, Model
from survd.reliability.results import Settings
from survd.reliability.runner import Runner
from survd.reliability.simulation.equipment import Equipment
from survd.reliability.simulation.estimate import Simulation
from survd.reliability.simulation.samplers import Measure
from survd.reliability.spares.exact_risk import ExactRisk
from survd.reliability.spares.exact_search import ExactSearch
from survd.reliability.spares.frontier import pareto_front
from survd.reliability.spares.problem import Found, Goal, Levels, Optimality, Problem
from survd.reliability.spares.sampled_search import SampledSearch

_MOST_OPTIONS = 200


@dataclass(frozen=True)
class Option:
    spares: dict[str, int]
    reserves: dict[str, int]
    cost: float
    risk: float  # by the goal's measure


@dataclass(frozen=True)
class Provision:
    spares: dict[str, int]
    reserves: dict[str, int]
    cost: float
    probability: float
    unavailability: float | None
    met: bool
    optimality: Optimality
    method: Literal["exact", "simulation"]
    relative_error: float | None
    measure: Measure
    target: float | None
    budget: float | None
    name: str
    top: str
    mission: float
    notes: Sequence[str]
    frontier: list[Option]

    @property
    def risk(self) -> float:
        return self.probability if self.measure == "probability" else self.unavailability or 0.0

    @property
    def symbol(self) -> str:
        return "P(T)" if self.measure == "probability" else "Q(T)"


def pose(model: Model, top: str | None, mission: float | None, goal: Goal) -> Problem:
    if not isinstance(model, Design) or not model.written:
        raise InputError(f"{model.name} has no stocks; spares need a model file with [types]")
    return Problem(model, model.written, model.only_top(top), mission or model.mission, goal)


def optimise(problem: Problem, settings: Settings, runner: Runner) -> Provision:
    deadline, notes = runner.elapsed() + settings.time_limit, []
    if settings.method in ("auto", "exact"):
        try:
            return _exactly(problem, settings, runner, deadline)
        except NoExactMethod as reason:
            notes.append(f"no exact answer: {reason}")
            if settings.method == "exact":
                raise SurvdError(f"{problem.name}: {notes[0]}; try a simulation") from None

    found, estimate = SampledSearch(problem, settings, runner, deadline).run()
    if runner.elapsed() > deadline:
        notes.append("the search stopped at the time limit")
    risks = {problem.goal.measure: estimate.value}
    if "probability" not in risks:
        equipment = Equipment(problem.system(found.levels), problem.mission)
        until = runner.elapsed() + settings.time_limit / 20
        simulation = Simulation(equipment, settings, runner)
        risks["probability"] = simulation.estimate(
            ["probability"], lambda _: settings.relative_error, until
        )[0].value
    provision = _provision(problem, found, risks, estimate.interval[1])
    error = known(estimate.relative_error)
    return replace(provision, method="simulation", relative_error=error, notes=notes)


def _exactly(problem: Problem, settings: Settings, runner: Runner, deadline: float) -> Provision:
    states = STATES_ON_DEMAND if settings.method == "exact" else STATES_BY_CHOICE // 3
    risk = ExactRisk(problem, problem.goal.measure, states, settings.memory)
    found = ExactSearch(problem, risk, runner).run(settings.time_limit, settings.method == "auto")
    risks = {problem.goal.measure: found.tried[found.levels]}
    other: Measure = "unavailability" if "probability" in risks else "probability"
    with suppress(NoExactMethod):  # only Q(T) can need more states than the search did
        risks[other] = ExactRisk(problem, other, 3 * states, settings.memory)(found.levels)
    provision = _provision(problem, found, risks, found.tried[found.levels])
    is_cut_short = found.optimality != "proved" and runner.elapsed() > deadline
    return replace(provision, notes=["the search stopped at the time limit"] * is_cut_short)


def _provision(
    problem: Problem, found: Found, risks: dict[Measure, float], at_most: float
) -> Provision:
    goal = problem.goal

    def option(levels: Levels, risk: float) -> Option:
        pairs = list(zip(problem.choices, levels, strict=True))
        spares, reserves = (
            {c.name: n for c, n in pairs if c.is_reserve == is_it} for is_it in (False, True)
        )
        return Option(spares, reserves, problem.cost(levels), risk)

    best, stocks = option(found.levels, risks[goal.measure]), list(found.tried)
    costs, losses = np.array([(problem.cost(x), float(f"{found.tried[x]:.2e}")) for x in stocks]).T
    front = pareto_front(costs, losses)
    shown = [stocks[n] for n in front[:: 1 + len(front) // _MOST_OPTIONS]]
    others = [option(x, found.tried[x]) for x in shown]
    frontier = [o for o in others if (o.cost - best.cost) * (o.risk - best.risk) < 0]
    return Provision(
        best.spares,
        best.reserves,
        best.cost,
        risks["probability"],
        risks.get("unavailability"),
        met=goal.is_met(best.cost, at_most),
        optimality=found.optimality,
        method="exact",
        relative_error=0.0,
        measure=goal.measure,
        target=goal.target,
        budget=goal.budget,
        name=problem.name,
        top=problem.top,
        mission=problem.mission,
        notes=[],
        frontier=sorted([*frontier, best], key=lambda o: o.cost),
    )
