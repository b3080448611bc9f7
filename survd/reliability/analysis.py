"""Choose the method for a model, and run it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from survd.arrays import known
from survd.errors import InputError, SurvdError
from survd.reliability.errors import NoExactMethod
from survd.reliability.exact.solve import solve
from survd.reliability.exact.state_graph import solve_graph
from survd.reliability.model.design import Model, StateGraph
from survd.reliability.results import Analysis, Settings
from survd.reliability.runner import Runner
from survd.reliability.simulation.simulate import rank, simulate
from survd.reliability.system import System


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
            return replace(solve_graph(model, mission), name=model.name)
        top = model.only_top(top)
        result = _by_any_method(model.system(top), mission, settings, runner)
        return replace(
            result.noting(*model.notes), name=model.name, top=top, warnings=model.warnings
        )
    except NoExactMethod as reason:
        raise SurvdError(f"{model.name}: {reason}") from None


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
    """How many times better a design is than the first, by each measure."""

    probability: float | None
    unavailability: float | None
    mttf: float | None


def gains(results: Sequence[Analysis]) -> list[Gain]:
    def over(above: float | None, below: float | None) -> float | None:
        return known(above / below) if above is not None and below else None

    first = results[0]
    return [
        Gain(
            over(first.probability, other.probability),
            over(first.unavailability, other.unavailability),
            over(other.mttf, first.mttf),
        )
        for other in results
    ]
