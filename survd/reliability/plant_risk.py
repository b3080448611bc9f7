"""P(V) of a running plant, from its blocks' probabilities."""

from collections.abc import Iterable, Mapping

from survd.arrays import Floats
from survd.errors import InputError
from survd.plant import fault_tree as written
from survd.reliability.errors import NoExactMethod
from survd.reliability.trees.circuit import Circuit, Importance
from survd.reliability.trees.indexed_tree import Gate, NamedGate, Tree

_MEMORY = 60_000_000  # a diagram that fits has at most 200,000 nodes, which a tick can afford


class PlantRisk:
    """The plant's fault tree, compiled once. With no tree, the blocks are in series."""

    def __init__(
        self, blocks: Iterable[str], top: str | None, gates: Mapping[str, written.Gate]
    ) -> None:
        named = {name: NamedGate(gate.inputs, gate.failures) for name, gate in gates.items()}
        tree, nodes = Tree.named(blocks, named)
        top = written.plant_top(top, gates)
        tree = tree.with_gate(Gate((nodes[top],) if top else tuple(range(tree.leaves)), 1))
        try:
            self._circuit = Circuit(tree, tree.size - 1, _MEMORY)
        except NoExactMethod as reason:
            raise InputError(f"gates: {reason}; let fewer gates share blocks") from None

    def assess(self, block_p: Floats) -> Importance:
        """`block_p` is in file order, as are the arrays of the result; its `top` is P(V)."""
        return self._circuit.importance(block_p)
