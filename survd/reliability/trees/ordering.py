"""Orders for a diagram's variables. Its size turns on the order, and no one rule is always good."""

from collections import Counter, defaultdict

from survd.reliability.trees.indexed_tree import Tree
from survd.reliability.trees.modules import walk

_MOST_WEIGHING = 3_000_000  # leaves × edges


def candidate_orders(tree: Tree) -> list[list[int]]:
    """Orders of the leaves under the tree's last node, the most promising first."""
    orders = [_small_gates_first(tree), _depth_first(tree, [0] * tree.size)]
    edges = sum(len(gate.inputs) for gate in tree.gates)
    if tree.leaves > 16 and tree.leaves * edges < _MOST_WEIGHING:
        orders.insert(0, _heaviest_first(tree))
    return [order for number, order in enumerate(orders) if order not in orders[:number]]


def _depth_first(tree: Tree, rank: list[int] | list[tuple[bool, int, int]]) -> list[int]:
    gates = {
        node: gate._replace(inputs=tuple(sorted(gate.inputs, key=lambda source: rank[source])))
        for node, gate in enumerate(tree.gates, tree.leaves)
    }
    return list(dict.fromkeys(n for n, _ in walk(gates, tree.size - 1) if n < tree.leaves))


def _small_gates_first(tree: Tree) -> list[int]:
    uses = Counter(source for gate in tree.gates for source in gate.inputs)
    supports = tree.supports()
    rank = [(n < tree.leaves, mask.bit_count(), -uses[n]) for n, mask in enumerate(supports)]
    return _depth_first(tree, rank)


def _heaviest_first(tree: Tree) -> list[int]:
    """Share a weight down from the top, take the leaf that gets most, remove it, and repeat."""
    left, order = set(range(tree.leaves)), []
    inputs = {node: list(gate.inputs) for node, gate in enumerate(tree.gates, tree.leaves)}
    while left:
        for node, sources in inputs.items():
            inputs[node] = [source for source in sources if source in left or inputs.get(source)]
        weight = defaultdict(float, {tree.size - 1: 1.0})
        for node, sources in reversed(inputs.items()):
            for source in sources:
                weight[source] += weight[node] / len(sources)
        order.append(max(left, key=weight.__getitem__))
        left.remove(order[-1])
    return order
