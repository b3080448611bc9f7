"""A model that is ready to solve: a fault tree with its named events, or a state graph."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from survd.errors import InputError
from survd.plant.errors import Fault, suggest
from survd.plant.fault_tree import roots
from survd.reliability.distributions import exponential
from survd.reliability.elements import Element, Stock
from survd.reliability.markov.chain import Chain
from survd.reliability.model.common_causes import with_common_causes
from survd.reliability.model.schema import ElementTable, Markov, ModelFile, TypeTable
from survd.reliability.model.shared_reserves import NamedStandby, find_sharers, on_duty
from survd.reliability.model.unused_inputs import find_notes, find_warnings
from survd.reliability.model.wiring import Wiring
from survd.reliability.system import System
from survd.reliability.trees.indexed_tree import NamedGate
from survd.text.lists import first_few


@dataclass(frozen=True)
class StateGraph:
    name: str
    mission: float
    states: list[str]
    chain: Chain
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Design:
    name: str
    mission: float
    tops: list[str]  # the one named, or else every root
    elements: list[Element]
    gates: Mapping[str, NamedGate]  # one that the user did not name has a NUL in its name
    standbys: Mapping[str, NamedStandby] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    written: ModelFile | None = None
    notes: Sequence[str] = ()  # for the report, on how the input was taken

    def only_top(self, top: str | None) -> str:
        if top is None and len(self.tops) > 1:
            listed = first_few(self.tops, 20)
            raise InputError(f"{self.name} has several roots; choose the top from {listed}")
        return self.tops[0] if top is None else top

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring(self.elements, self.gates, self.standbys, self.tops[0])

    def system(self, top: str) -> System:
        names = [element.name for element in self.elements]
        if top not in self.gates and top not in names:
            names = [name for name in self.gates or names if "\0" not in name]
            raise InputError(f"{self.name} has no gate {top!r}; {suggest(top, names)}")
        if top in self.tops or not self.standbys:
            return self.wiring.system(top)
        return Wiring(self.elements, self.gates, self.standbys, top).system(top)


Model = Design | StateGraph


def from_file(model: ModelFile, name: str) -> Model:
    name = model.name or name
    return (
        _state_graph(model.markov, name, model.mission) if model.markov else design_of(model, name)
    )


def design_of(model: ModelFile, name: str) -> Design:
    stocks = {kind: _stock(kind, table) for kind, table in model.types.items() if table.is_supplied}
    elements = [_element(label, table, stocks) for label, table in model.elements.items()]
    gates = {label: NamedGate(gate.inputs, gate.failures) for label, gate in model.gates.items()}
    standbys = {
        label: NamedStandby(
            gate.inputs, gate.needed, gate.dormancy, gate.switch_reliability, gate.start_reliability
        )
        for label, gate in model.gates.items()
        if gate.kind == "standby"
    }
    design = Design(
        name,
        model.mission,
        [model.top] if model.top else roots(model.gates) or list(model.elements),
        with_common_causes(elements, model.common_causes),
        gates,
        standbys,
        written=model,
        notes=list(find_notes(model)),
    )
    return replace(design, warnings=list(map(str, [*find_warnings(model), *_no_reserves(design)])))


def _no_reserves(design: Design) -> Iterator[Fault]:
    """Reserves that cannot wait as the file says."""
    if not design.standbys:
        return
    taken, idle_nodes = on_duty(design.standbys), design.wiring.idle_nodes()
    for name, gate in design.standbys.items():
        for reserve in gate.reserves:
            if reserve in taken:
                problem = (
                    f"{reserve!r} is on duty in {taken[reserve]!r}, so this gate never gets it"
                )
                yield Fault(("gates", name), problem)
            elif gate.dormancy < 1 and design.wiring.nodes[reserve] not in idle_nodes:
                yield Fault(("gates", name), f"another gate uses {reserve!r}, so it is never idle")
    for reserve, names in find_sharers(design.standbys).items():
        rates = {design.standbys[name].dormancy for name in names}
        if len(rates) > 1 and max(rates) < 1:
            problem = f"differs among the gates that share {reserve!r}, which ages by the highest"
            yield Fault(("gates", names[0], "dormancy"), problem)


def _element(name: str, table: ElementTable, stocks: Mapping[str, Stock]) -> Element:
    element = Element(name, table.law(), table.initial)
    stock = stocks.get(table.type or "")
    if not element.life or (table.type and not stock):
        return element
    replace_at = table.replace_at if stock or table.gains_by_renewal else None
    return replace(element, stock=stock, test_interval=table.test_interval, replace_at=replace_at)


def _stock(name: str, table: TypeTable) -> Stock:
    replacement = table.replacement.law() if table.replacement else None
    restock = table.restock.law() if table.restock and math.isfinite(table.spares) else None
    spare_life = exponential(table.spare_failure_rate or 0)
    return Stock(name, table.spares, replacement, spare_life, restock)


def _state_graph(graph: Markov, name: str, mission: float) -> StateGraph:
    number = {state: position for position, state in enumerate(graph.states)}
    rates = [transition.rate for transition in graph.transitions]
    ends = np.array([(number[t.source], number[t.to]) for t in graph.transitions]).T
    matrix = sparse.csr_array((rates, tuple(ends)), shape=(len(number), len(number)))
    matrix.eliminate_zeros()
    initial = np.array([graph.initial.get(state, 0.0) for state in number])
    down = np.isin(np.arange(len(number)), [number[state] for state in graph.down])
    return StateGraph(name, mission, list(number), Chain(matrix, initial, down))
