"""A fault tree as numbers. Nodes are the leaves, then the gates, each after all its inputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from graphlib import TopologicalSorter
from operator import or_
from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Bools


class Gate(NamedTuple):
    """Fails when at least k inputs have failed; or, if negated, when fewer have."""

    inputs: tuple[int, ...]
    k: int
    negated: bool = False

    @property
    def is_or(self) -> bool:
        return self.k == 1 and not self.negated

    @property
    def is_and(self) -> bool:
        return self.k == len(self.inputs) and not self.negated


class NamedGate(NamedTuple):
    inputs: Sequence[str]
    k: int
    negated: bool = False


@dataclass(frozen=True)
class Tree:
    leaves: int
    gates: tuple[Gate, ...]

    @classmethod
    def named(
        cls, leaves: Iterable[str], gates: Mapping[str, NamedGate]
    ) -> tuple[Self, dict[str, int]]:
        """The tree, and the node that each name became."""
        nodes = {name: node for node, name in enumerate(leaves)}
        size, numbered = len(nodes), list[Gate]()
        order = TopologicalSorter({name: gate.inputs for name, gate in gates.items()})
        for name in order.static_order():
            if gate := gates.get(name):
                nodes[name] = size + len(numbered)
                numbered.append(Gate(tuple(nodes[i] for i in gate.inputs), gate.k, gate.negated))
        return cls(size, tuple(numbered)), nodes

    @property
    def size(self) -> int:
        return self.leaves + len(self.gates)

    def gate(self, node: int) -> Gate:
        return self.gates[node - self.leaves]

    def inputs(self, node: int) -> tuple[int, ...]:
        return () if node < self.leaves else self.gate(node).inputs

    def with_gate(self, gate: Gate) -> "Tree":
        """The new gate is the last node."""
        return Tree(self.leaves, (*self.gates, gate))

    def beneath(self, *tops: int) -> list[int]:
        """The tops and all that they depend on, inputs first."""
        found, waiting = set(tops), list(tops)
        while waiting:
            fresh = set(self.inputs(waiting.pop())) - found
            found |= fresh
            waiting += fresh
        return sorted(found)

    def leaves_beneath(self, *tops: int) -> list[int]:
        return [node for node in self.beneath(*tops) if node < self.leaves]

    def supports(self) -> list[int]:
        """For each node, the leaves beneath it as a bit mask."""
        masks = [1 << leaf for leaf in range(self.leaves)]
        for gate in self.gates:
            masks.append(reduce(or_, (masks[source] for source in gate.inputs), 0))
        return masks

    def is_coherent(self, top: int) -> bool:
        """Whether it is certain that no failure can restore the top."""
        return not any(self.gate(n).negated for n in self.beneath(top) if n >= self.leaves)

    def evaluate(self, failed: Bools) -> Bools:
        """Which nodes have failed, given which leaves have. Each column is one case."""
        state = np.empty((self.size, failed.shape[1]), dtype=bool)
        state[: self.leaves] = failed
        for node, gate in enumerate(self.gates, self.leaves):
            inputs = state.take(gate.inputs, axis=0)
            if gate.k == 1:
                inputs.any(axis=0, out=state[node])
            elif gate.k == len(gate.inputs):
                inputs.all(axis=0, out=state[node])
            else:
                state[node] = inputs.sum(axis=0, dtype=np.int32) >= gate.k
            if gate.negated:
                state[node] ^= True
        return state

    def critical(self, top: int, failed: Bools) -> Bools:
        """The failed leaves whose repair alone would restore the top, in each case."""
        critical = np.zeros_like(failed)
        leaves, cases = np.nonzero(failed)
        stride = max(1, 20_000_000 // self.size)
        for start in range(0, len(cases), stride):
            leaf, case = leaves[start : start + stride], cases[start : start + stride]
            repaired = failed[:, case]
            repaired[leaf, np.arange(len(case))] = False
            critical[leaf, case] = ~self.evaluate(repaired)[top]
        return critical
