"""Choose the method for a model, and run it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from survd.errors import InputError, SurvdError
from survd.reliability.contributions import find_cut_sets, most_likely
from survd.reliability.errors import NoExactMethod
from survd.reliability.exact.solve import solve
from survd.reliability.exact.state_graph import solve_graph
from survd.reliability.model.design import Model, StateGraph
from survd.reliability.results import Analysis, CutSet, Settings
from survd.reliability.runner import Runner
from survd.reliability.simulation.simulate import rank, simulate
from survd.reliability.system import System
from survd.text.lists import first_few


def analyze(
    model: Model, top: str | None, mission: float | None, settings: Settings, runner: Runner
) -> Analysis:
    mission = mission or model.mission
    try:
        if isinstance(model, StateGraph):
            if top or settings.method not in ("auto", "exact"):
                raise InputError(
                    f"{model.name} is a state graph: it has no top, and is solved exactly"
                )
            result = replace(solve_graph(model, mission), name=model.name)
            return result.noting(*["a state graph has no cut sets"] * settings.asks_for_cut_sets)
        top = model.only_top(top)
        system = model.system(top)
        if unknown := [e.name for e in system.elements if math.isnan(e.initial)]:
            result = _cut_sets_only(system, unknown, mission, settings)
        else:
            result = _by_any_method(system, mission, settings, runner)
        if not system.has_first_failure:
            result = replace(result, probability_of="being down")
        return replace(
            result.noting(*model.notes), name=model.name, top=top, warnings=model.warnings
        )
    except NoExactMethod as reason:
        raise SurvdError(f"{model.name}: {reason}") from None


def _cut_sets_only(
    system: System, unknown: list[str], mission: float, settings: Settings
) -> Analysis:
    """The smallest first."""
    sets = find_cut_sets(system, replace(settings, cut_sets=settings.listed))
    alike = np.full(system.tree.leaves, 0.5)
    listed = [
        CutSet([system.elements[leaf].name for leaf in leaves], None, None)
        for leaves in (most_likely(sets, alike, settings.listed) if sets else ())
    ]
    names = first_few(map(repr, unknown))
    return Analysis(
        "exact",
        "a decision diagram",
        mission,
        None,
        None,
        notes=[f"only cut sets are given, because no file gives a probability for {names}"],
        cut_set_count=sets.count() if sets else None,
        cut_sets=listed,
    )


def _by_any_method(system: System, mission: float, settings: Settings, runner: Runner) -> Analysis:
    notes = []
    if settings.method in ("auto", "exact"):
        try:
            return _ranked(solve(system, mission, settings), system, settings, runner)
        except NoExactMethod as reason:
            if settings.method == "exact":
                raise NoExactMethod(f"no exact answer: {reason}; try a simulation") from None
            notes.append(f"no exact answer: {reason}")
            runner.show(notes[0])
    result = simulate(system, mission, settings, runner)
    return replace(result, notes=[*notes, *result.notes])


def _ranked(exact: Analysis, system: System, settings: Settings, runner: Runner) -> Analysis:
    """Modules that were solved apart do not know the order of failures; a simulation does."""
    if exact.elements or not exact.probability or not system.elements:
        return exact
    if settings.method == "auto" and (shares := rank(system, exact, settings, runner)):
        return shares.noting("the contributions are simulated, to a few points")
    return exact.noting("this method cannot rank elements and cut sets; a simulation can")


class Gain(NamedTuple):
    """How many times better a design is than the first, by each measure. May be infinite."""

    probability: float | None
    unavailability: float | None
    mttf: float | None


def gains(results: Sequence[Analysis]) -> list[Gain]:
    def over(above: float | None, below: float | None) -> float | None:
        if above is None or below is None or (above == below and above in (0, math.inf)):
            return None
        return above / below if below else math.inf

    def life(result: Analysis) -> float | None:
        return math.inf if result.may_never_fail else result.mttf

    first = results[0]
    return [
        Gain(
            over(first.probability, other.probability)
            if other.probability_of == first.probability_of
            else None,
            over(first.unavailability, other.unavailability),
            over(life(other), life(first)),
        )
        for other in results
    ]
