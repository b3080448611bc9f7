"""The model file's schema. Durations are in seconds, and rates are per second."""

import math
from typing import Annotated, Literal

from pydantic import Field, PlainValidator, TypeAdapter

from survd.plant import fields
from survd.plant.fault_tree import GateTable
from survd.plant.toml_table import Table
from survd.reliability.distributions import Distribution, constant_rate, exponential
from survd.reliability.model.distribution_tables import (
    Amount,
    Chance,
    Count,
    Rate,
    TimeTable,
    Tolerance,
)

YEAR = 8760 * 3600.0


def _spares(written: object) -> float:
    if written == "unlimited":
        return math.inf
    if type(written) is not int or not 0 <= written <= 10_000:
        raise ValueError(f'{written!r} is not a stock; write 0 to 10000, or "unlimited"')
    return written


def _start(written: object) -> dict[str, float]:
    if isinstance(written, str):
        return {written: 1.0}
    try:
        chances = TypeAdapter(dict[str, Chance]).validate_python(written, strict=True)
    except ValueError:
        raise ValueError('write a state, "up", or chances, { up = 0.9, idle = 0.1 }') from None
    if abs((total := sum(chances.values())) - 1) > 1e-6:
        raise ValueError(f"the chances add up to {total:g}; make that 1")
    return {state: chance / total for state, chance in chances.items()}


class ModelGate(GateTable):
    kind: Literal["or", "and", "atleast", "standby"] = Field(examples=["or"])
    needed: int = 1
    dormancy: Chance = 0.0
    switch_reliability: Chance = 1.0
    start_reliability: Chance = 1.0
    max_reserves: Count | None = None
    reserve_cost: Amount = 1.0

    @property
    def failures(self) -> int:
        return len(self.inputs) - self.needed + 1 if self.kind == "standby" else super().failures

    @property
    def reserves(self) -> int:
        return self.failures - 1


class ElementTable(Table):
    type: fields.Text | None = None
    failure_rate: Rate | None = None
    mtbf: fields.PositiveDuration | None = None
    life: TimeTable | None = None
    probability: Chance | None = None
    dead_on_arrival: Chance = 0.0
    parameters: dict[str, Tolerance] = {}
    test_interval: fields.PositiveDuration | None = None
    replace_at: fields.PositiveDuration | None = None

    def law(self) -> Distribution | None:
        """None for a life that never ends."""
        if self.life:
            return self.life.law()
        return exponential(1 / self.mtbf if self.mtbf else self.failure_rate or 0)

    @property
    def wears(self) -> bool:
        return math.isnan(constant_rate(self.law()))

    @property
    def gains_by_renewal(self) -> bool:
        """What does not wear is as good as new, unless it may have failed unseen."""
        return self.wears or bool(self.test_interval)

    @property
    def initial(self) -> float:
        """The chance of being failed from the start."""
        total = self.probability or self.dead_on_arrival
        for parameter in self.parameters.values():
            total += (1 - total) * parameter.outside()
        return total


class TypeTable(Table):
    spares: Annotated[float, PlainValidator(_spares)] = 0
    min_spares: Count = 0
    max_spares: Count | None = None
    cost: Amount = 1.0
    replacement: TimeTable | None = None
    restock: TimeTable | None = None
    spare_failure_rate: Rate | None = None

    @property
    def is_supplied(self) -> bool:
        return bool(self.spares or self.restock)


class CommonCause(Table):
    members: list[str] = Field(examples=[["pump_1", "pump_2"]])
    beta: Chance = Field(examples=[0.05])


class Transition(Table):
    source: fields.Text = Field(alias="from")
    to: fields.Text = Field(examples=["down"])
    rate: Rate = Field(examples=["1e-3/h"])


class Markov(Table):
    initial: Annotated[dict[str, float], PlainValidator(_start), Field(examples=["up"])]
    down: list[str] = Field(examples=[["down"]])
    transitions: list[Transition] = Field(
        min_length=1, examples=[[{"from": "up", "to": "down", "rate": "1e-3/h"}]]
    )

    @property
    def states(self) -> list[str]:
        return list(dict.fromkeys(s for t in self.transitions for s in (t.source, t.to)))


class ModelFile(Table):
    name: fields.Text | None = None
    mission: fields.PositiveDuration = YEAR
    top: str | None = None
    gates: dict[fields.Text, ModelGate] = {}
    elements: dict[fields.Text, ElementTable] = {}
    types: dict[fields.Text, TypeTable] = {}
    common_causes: dict[fields.Text, CommonCause] = {}
    markov: Markov | None = None
