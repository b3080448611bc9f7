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
from survd.reliability.spares.trials import Trials

_MOST_OPTIONS = 200


@dataclass(frozen=True)
class Option:
    spares: dict[str, int]
    reserves: dict[str, int]
    cost: float
    risk: float  # by the goal's measure


@dataclass(frozen=True)
class Provision:
    """The chosen stock, and what was asked. `mission` is in seconds.

    spares, reserves  the choice, by type and by gate; `cost` is that of all of it
    met               whether it meets the target or the budget
    optimality        proved: nothing within the bounds is better; local: no single spare or
                      reserve can be removed; unproved: the best found
    probability       P(T) of the choice
    unavailability    its Q(T), which a simulation gives only if that is the `measure`
    relative_error    of the measure, and 0 when exact
    frontier          the best stocks seen, by rising cost, each with its `risk`
    notes, warnings   on the search, and on the model

    Of stocks that cost the same, the safest is chosen.
    """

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
    warnings: Sequence[str]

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
            return _exactly(problem, settings, runner)
        except NoExactMethod as reason:
            notes.append(f"no exact answer: {reason}")
            if settings.method == "exact":
                raise SurvdError(f"{problem.name}: {notes[0]}; try a simulation") from None

    trials = Trials(problem, settings, runner, deadline)
    found = SampledSearch(problem, trials, settings.relative_error).run()
    estimate = trials.seen[found.levels].estimate
    if not found.stopped and any(trial.is_cut_short for trial in trials.seen.values()):
        notes.append("the time limit left some stocks less closely known than was asked")
    if not estimate.hits and not estimate.is_impossible:
        notes.append(
            f"no failure was seen, so the risk is only known to be below {estimate.interval[1]:.2g}"
        )
    notes += _unconfirmed(problem, found)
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
    notes += provision.notes
    return replace(provision, method="simulation", relative_error=error, notes=notes)


def _unconfirmed(problem: Problem, found: Found) -> list[str]:
    """Of a stock that would be the better choice, if it were sure to meet the target."""
    goal, cost = problem.goal, problem.cost
    ranks = {x: goal.rank(cost(x), risk) for x, risk in found.tried.items()}
    best = min(ranks, key=ranks.__getitem__, default=found.levels)
    if best == found.levels or found.levels not in ranks or found.tried[best] > (goal.target or 0):
        return []
    return [
        f"a stock for {cost(best):,.12g} gave {found.tried[best]:.3e}, too near the target to be "
        "sure of; a smaller --relative-error or a longer --time-limit may settle it"
    ]


def _exactly(problem: Problem, settings: Settings, runner: Runner) -> Provision:
    states = STATES_ON_DEMAND if settings.method == "exact" else STATES_BY_CHOICE // 3
    risk = ExactRisk(problem, problem.goal.measure, states, settings.memory)
    while True:
        search = ExactSearch(problem, risk, runner)
        found = search.run(settings.time_limit, settings.method == "auto")
        if not risk.refine():
            break
    risks = {problem.goal.measure: found.tried[found.levels]}
    other: Measure = "unavailability" if "probability" in risks else "probability"
    with suppress(NoExactMethod):  # only Q(T) can need more states than the search did
        risks[other] = ExactRisk(problem, other, 3 * states, settings.memory).refined(found.levels)
    return _provision(problem, found, risks, found.tried[found.levels])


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
    costs, losses = np.array([(problem.cost(x), found.tried[x]) for x in stocks]).reshape(-1, 2).T
    front = pareto_front(costs, losses)
    # More cost for a gain that does not show in three digits is no option.
    front = front[pareto_front(costs[front], np.array([float(f"{x:.2e}") for x in losses[front]]))]
    shown = [stocks[n] for n in front[:: 1 + len(front) // _MOST_OPTIONS]]
    others = [option(x, found.tried[x]) for x in shown]
    frontier = [o for o in others if (o.cost - best.cost) * (o.risk - best.risk) < 0]
    notes = [f"the search stopped {found.stopped}"] if found.stopped else []
    for name in problem.unlimited:
        notes.append(f"the stock of {name!r} is unlimited, so it is neither chosen nor in the cost")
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
        notes=notes,
        warnings=problem.warnings,
        frontier=sorted([*frontier, best], key=lambda o: o.cost),
    )
