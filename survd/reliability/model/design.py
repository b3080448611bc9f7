"""A model that is ready to solve: a fault tree with its named events, or a state graph."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from survd.errors import InputError
from survd.plant.errors import Fault, suggest
from survd.plant.fault_tree import roots
from survd.reliability.distributions import exponential
from survd.reliability.markov.chain import Chain
from survd.reliability.model.checks import find_warnings
from survd.reliability.model.schema import Markov, ModelFile, TypeTable
from survd.reliability.system import Element, Standby, Stock, System, find_idle_nodes
from survd.reliability.trees.indexed_tree import NamedGate, Tree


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
    standbys: Mapping[str, tuple[list[str], int, float]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    written: ModelFile | None = None

    def only_top(self, top: str | None) -> str:
        if top is None and len(self.tops) > 1:
            listed = ", ".join(self.tops[:20])
            raise InputError(f"{self.name} has several roots; choose the top from {listed}")
        return self.tops[0] if top is None else top

    @cached_property
    def numbered(self) -> tuple[Tree, dict[str, int], dict[int, Standby]]:
        tree, nodes = Tree.named((element.name for element in self.elements), self.gates)
        standbys = {
            nodes[name]: Standby(tuple(nodes[source] for source in inputs), needed, dormancy)
            for name, (inputs, needed, dormancy) in self.standbys.items()
        }
        return tree, nodes, standbys

    def system(self, top: str) -> System:
        tree, nodes, standbys = self.numbered
        if top not in nodes:
            names = (name for name in self.gates or nodes if "\0" not in name)
            raise InputError(f"{self.name} has no gate {top!r}; {suggest(top, names)}")
        whole = System(
            tuple(self.elements),
            tree,
            nodes[top],
            standbys,
            find_idle_nodes(tree, standbys, nodes[top]),
        )
        return whole.part(whole.top)


Model = Design | StateGraph


def from_file(model: ModelFile, name: str) -> Model:
    name = model.name or name
    return (
        _state_graph(model.markov, name, model.mission) if model.markov else design_of(model, name)
    )


def design_of(model: ModelFile, name: str) -> Design:
    stocks = {kind: _stock(kind, table) for kind, table in model.types.items() if table.spares}
    elements = []
    for label, table in model.elements.items():
        life = table.life.law() if table.life else exponential(table.failure_rate or 0)
        stock = stocks.get(table.type or "") if life else None
        elements.append(Element(label, life, table.initial, stock))

    gates, standbys = {}, {}
    for label, gate in model.gates.items():
        inputs = list(gate.inputs)
        if gate.kind == "standby":
            standbys[label] = gate.inputs, gate.needed, gate.dormancy
            for position in range(gate.needed, len(inputs)) if gate.switch_reliability < 1 else ():
                switch = f"{label}: switch to {inputs[position]}"
                elements.append(Element(switch, initial=1 - gate.switch_reliability))
                gates[joined := f"{switch}\0"] = NamedGate([inputs[position], switch], 1)
                inputs[position] = joined
        gates[label] = NamedGate(inputs, gate.failures)
    tops = [model.top] if model.top else roots(model.gates) or list(model.elements)
    design = Design(name, model.mission, tops, elements, gates, standbys, written=model)
    return replace(design, warnings=list(map(str, [*find_warnings(model), *_never_idle(design)])))


def _never_idle(design: Design) -> Iterator[Fault]:
    if design.standbys:
        tree, nodes, standbys = design.numbered
        idle_nodes = find_idle_nodes(tree, standbys, None)
        for name, (inputs, needed, dormancy) in design.standbys.items():
            for reserve in inputs[needed:] if dormancy < 1 else ():
                if nodes[reserve] not in idle_nodes:
                    yield Fault(
                        ("gates", name), f"another gate uses {reserve!r}, so it is never idle"
                    )


def _stock(name: str, table: TypeTable) -> Stock:
    replacement = table.replacement.law() if table.replacement else None
    return Stock(name, table.spares, replacement, exponential(table.spare_failure_rate or 0))


def _state_graph(graph: Markov, name: str, mission: float) -> StateGraph:
    number = {state: position for position, state in enumerate(graph.states)}
    rates = [transition.rate for transition in graph.transitions]
    ends = np.array([(number[t.source], number[t.to]) for t in graph.transitions]).T
    matrix = sparse.csr_array((rates, tuple(ends)), shape=(len(number), len(number)))
    matrix.eliminate_zeros()
    initial = np.array([graph.initial.get(state, 0.0) for state in number])
    down = np.isin(np.arange(len(number)), [number[state] for state in graph.down])
    return StateGraph(name, mission, list(number), Chain(matrix, initial, down))
