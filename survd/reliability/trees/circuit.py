"""A tree compiled once, to map its leaves' probabilities to the top's, exactly and quickly."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, ratio
from survd.reliability.trees.decision_diagram import MEMORY, Diagram, build_diagram
from survd.reliability.trees.indexed_tree import Tree
from survd.reliability.trees.module_groups import FAILED, DiagramGroup, PlainGroup
from survd.reliability.trees.modules import extract, find_modules, gather, simplify

_MOST_VALUES = 2_000_000


class Importance(NamedTuple):
    """The top's probability, and how it depends on each leaf. NaN where a ratio has no value."""

    top: float
    p: Floats
    birnbaum: Floats  # P(top | leaf failed) − P(top | leaf works)

    @property
    def criticality(self) -> Floats:
        return ratio(self.p * self.birnbaum, self.top)

    @property
    def risk_achievement(self) -> Floats:
        return ratio(self.top + (1 - self.p) * self.birnbaum, self.top)

    @property
    def risk_reduction(self) -> Floats:
        remaining = 1 - self.criticality
        return ratio(1, np.where(remaining > 1e-12, remaining, 0))  # below that it is rounding


class Circuit:
    def __init__(self, tree: Tree, top: int, memory: float = MEMORY) -> None:
        gates, top = simplify(tree, top)
        gates = gather(gates, top)
        slot = {node: n for n, node in enumerate(find_modules(gates, top), tree.leaves)}
        height = [0] * tree.leaves
        plain: dict[tuple[int, bool], dict[int, list[int]]] = defaultdict(dict)
        general: dict[int, dict[int, tuple[Diagram, list[int]]]] = defaultdict(dict)
        diagrams: dict[Tree, Diagram] = {}
        for node, output in slot.items():
            module, sources = extract(gates, node, slot)
            inputs = [slot.get(source, source) for source in sources]
            height.append(1 + max((height[source] for source in inputs), default=0))
            gate = module.gates[-1]
            if inputs and len(module.gates) == 1 and (gate.is_or or gate.is_and):
                plain[height[output], not gate.is_or][output] = inputs
            else:
                if module not in diagrams:
                    diagrams[module] = build_diagram(module, memory)
                general[height[output]][output] = diagrams[module], inputs

        steps: list[tuple[int, PlainGroup | DiagramGroup]] = []
        steps += [(at, PlainGroup(group, is_and)) for (at, is_and), group in plain.items()]
        steps += [(at, DiagramGroup(group)) for at, group in general.items()]
        self._steps = [step for _, step in sorted(steps, key=lambda pair: pair[0])]
        self._leaves, self._slots = tree.leaves, len(height)
        self.nodes = sum(step.size for step in self._steps)

    def chances(self, leaves: Floats) -> Floats:
        """From (failed or working, leaf, case) to the top's (failed or working, case)."""
        stride = max(1, _MOST_VALUES // (self.nodes + self._slots))
        cases = range(0, leaves.shape[2], stride)
        return np.hstack([self._forward(leaves[:, :, n : n + stride])[:, -1].copy() for n in cases])

    def importance(self, p: Floats) -> Importance:
        chance = self._forward(np.stack([p, 1 - p])[:, :, None])
        slope = np.zeros(self._slots)
        slope[-1] = 1
        for step in reversed(self._steps):
            step.backward(chance, slope)
        return Importance(min(float(chance[FAILED, -1, 0]), 1.0), p, slope[: self._leaves])

    def _forward(self, leaves: Floats) -> Floats:
        chance = np.empty((2, self._slots, leaves.shape[2]))
        chance[:, : self._leaves] = leaves
        for step in self._steps:
            step.forward(chance)
        return chance
