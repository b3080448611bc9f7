"""What can be chosen, and what makes one choice better than another."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import gammainc

from survd.errors import InputError
from survd.plant.fault_tree import beneath
from survd.reliability.distributions import typical_rate
from survd.reliability.model.design import Design, design_of
from survd.reliability.model.schema import ModelFile, TypeTable
from survd.reliability.simulation.samplers import Measure
from survd.reliability.system import System

Levels = tuple[int, ...]  # one for each choice
Optimality = Literal["proved", "local", "unproved"]
AT_THE_LIMIT = "at the time limit"
_MOST_BY_DEFAULT, _NEGLIGIBLE = 1000, 1e-18


class Choice(NamedTuple):
    name: str
    is_reserve: bool  # a gate's installed reserves, or else a type's spares
    low: int
    high: int
    cost: float
    members: list[str]  # the elements that it concerns
    demand: float = 0.0  # the spares expected to be wanted in a mission, or during one restock
    is_instant: bool = False
    is_monotone: bool = False  # one more never adds to the risk


@dataclass(frozen=True)
class Goal:
    measure: Measure
    target: float | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        if self.measure not in ("probability", "unavailability"):
            raise InputError("the measure must be probability or unavailability")
        if (self.target is None) == (self.budget is None):
            raise InputError("give either a target, such as 1e-3, or a budget")
        if self.target is not None and not 0 < self.target < 1:
            raise InputError("the target must be above 0 and below 1, such as 1e-3")
        if self.budget is not None and not 0 <= self.budget < math.inf:
            raise InputError("the budget must be a number, 0 or more")

    def affords(self, cost: float) -> bool:
        return self.budget is None or cost <= self.budget * (1 + 1e-12)

    def is_met(self, cost: float, risk: float) -> bool:
        return self.affords(cost) and (self.target is None or risk <= self.target)

    def to_beat(self, cost: float, risk: float) -> tuple[float, float]:
        """The most that a better stock than this one can cost and risk. Ties count."""
        if self.target is None:
            return (self.budget or 0) * (1 + 1e-12), risk * (1 + 1e-7)
        return cost * (1 + 1e-12) if risk <= self.target else math.inf, self.target

    def rank(self, cost: float, risk: float) -> tuple[bool, float, float]:
        """The lowest is best. Among those that miss the goal, that is the nearest to it."""
        is_met = self.is_met(cost, risk)
        # Rounded, so that nothing is bought for a gain that is only noise.
        risk = float(f"{risk:.7e}")
        return (
            (not is_met, cost, risk)
            if is_met == (self.budget is None)
            else (not is_met, risk, cost)
        )


class Problem:
    def __init__(
        self, design: Design, written: ModelFile, top: str, mission: float, goal: Goal
    ) -> None:
        self.top, self.mission, self.goal = top, mission, goal
        self.name, self._written, self.warnings = design.name, written, design.warnings
        self.choices = self._reserve_choices()
        fullest = self._model(tuple(choice.high for choice in self.choices))
        self.choices += _spare_choices(fullest, design_of(fullest, self.name).system(top), mission)
        used = {element.type for element in written.elements.values()}
        self.unlimited = [n for n, t in written.types.items() if n in used and math.isinf(t.spares)]
        if not self.choices and self.unlimited:
            raise InputError(
                f'{design.name} has nothing to choose, since every type has spares = "unlimited"; '
                f"remove that line from [types.{self.unlimited[0]}] to have its stock chosen, "
                "or use `survd analyze` for the risk as it is"
            )
        if not self.choices:
            raise InputError(
                f"{design.name} has nothing to choose; give its elements a type with a table "
                "[types.NAME], or a gate max_reserves"
            )
        self.lowest = tuple(choice.low for choice in self.choices)
        self.highest = tuple(choice.high for choice in self.choices)

    def _reserve_choices(self) -> list[Choice]:
        gates = self._written.gates
        return [
            Choice(
                name, True, 0, gate.max_reserves, gate.reserve_cost, sorted(beneath(name, gates))
            )
            for name, gate in gates.items()
            if gate.max_reserves is not None
        ]

    def cost(self, levels: Levels) -> float:
        """Rounded, so that 0.1 + 0.2 ties with 0.3."""
        total = math.fsum(n * choice.cost for n, choice in zip(levels, self.choices, strict=True))
        return float(f"{total:.12e}")

    def system(self, levels: tuple[float, ...]) -> System:
        return design_of(self._model(levels), self.name).system(self.top)

    def _model(self, levels: tuple[float, ...]) -> ModelFile:
        model, causes = self._written, dict(self._written.common_causes)
        gates, elements, types = dict(model.gates), dict(model.elements), dict(model.types)
        for choice, level in zip(self.choices, levels, strict=True):
            if not choice.is_reserve:
                types[choice.name] = types[choice.name].model_copy(update={"spares": level})
                continue
            gate, count = gates[choice.name], int(level)
            added = [f"{choice.name}\0reserve {n}" for n in range(count - gate.reserves)]
            elements |= dict.fromkeys(added, elements[gate.inputs[-1]])
            for name, cause in causes.items():
                if gate.inputs[-1] in cause.members:
                    causes[name] = cause.model_copy(update={"members": cause.members + added})
            kept = len(gate.inputs) - max(gate.reserves - count, 0)
            update = {"inputs": gate.inputs[:kept] + added, "k": gate.k and count + 1}
            gates[choice.name] = gate.model_copy(update=update)
        # A reserve that is taken out takes no spares.
        before, now = (
            {n for g in tables.values() for n in g.inputs} for tables in (model.gates, gates)
        )
        elements = {
            n: e for n, e in elements.items() if n in now or n not in before or n == self.top
        }
        return model.model_copy(
            update={"gates": gates, "elements": elements, "types": types, "common_causes": causes}
        )


def moved(levels: Levels, number: int, by: int) -> Levels:
    return (*levels[:number], levels[number] + by, *levels[number + 1 :])


def _spare_choices(model: ModelFile, system: System, mission: float) -> list[Choice]:
    # A mended unit sends its reserve back, which may then fail to start or go to another gate.
    has_claims = any(gate.start_reliability < 1 for gate in model.gates.values()) or system.claimed
    choices = []
    for name, table in model.types.items():
        members = [label for label, e in model.elements.items() if e.type == name]
        if members and math.isfinite(table.spares):
            low, (demand, plenty) = table.min_spares, _demand(model, table, members, mission)
            high = max(low, plenty if table.max_spares is None else table.max_spares)
            is_instant = not (table.replacement and table.replacement.law())
            is_monotone = not has_claims
            choices.append(
                Choice(name, False, low, high, table.cost, members, demand, is_instant, is_monotone)
            )
    return choices


def _demand(
    model: ModelFile, table: TypeTable, members: list[str], mission: float
) -> tuple[float, int]:
    """The spares expected to be wanted before any more come, and a stock that is plenty."""
    elements = [model.elements[member] for member in members]
    rate = sum(max(typical_rate(e.law()), table.spare_failure_rate or 0) for e in elements)
    rate += sum(1 / e.replace_at for e in elements if e.replace_at)
    wait = 1 / typical_rate(table.restock.law()) if table.restock else mission
    demand = rate * min(wait, mission)
    # Tests, planned replacements and common causes want several spares at once.
    plenty = _plenty(demand) + sum(bool(e.test_interval or e.replace_at) for e in elements)
    for cause in model.common_causes.values():
        if (struck := len({*members} & {*cause.members})) > 1:
            plenty += (struck - 1) * _plenty(demand * cause.beta / struck)
    return demand, min(plenty, _MOST_BY_DEFAULT)


def _plenty(failures: float) -> int:
    """A stock that all but never runs out."""
    enough = gammainc(np.arange(1, _MOST_BY_DEFAULT + 1), failures) < _NEGLIGIBLE
    return int(enough.argmax()) if enough.any() else _MOST_BY_DEFAULT


class Found(NamedTuple):
    levels: Levels
    optimality: Optimality
    tried: dict[Levels, float]  # with the risk of each
    stopped: str = ""  # where the search did, if it was not finished
