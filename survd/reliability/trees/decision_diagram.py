"""Build a tree's binary decision diagram, within a bound on memory."""

from functools import reduce
from operator import and_, or_
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from survd.arrays import Ints
from survd.reliability.errors import NoExactMethod
from survd.reliability.trees.indexed_tree import Gate, Tree
from survd.reliability.trees.ordering import candidate_orders

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager

MEMORY = 1_000_000_000
_BYTES_TO_BUILD, _BYTES_TO_KEEP = 60, 300  # per node
_FIRST_CAPACITY, _LARGEST_RACE = 1 << 17, 1 << 23


class Diagram(NamedTuple):
    """Node 0 is "works" and node 1 is "has failed". Node i + 2 asks about the leaf
    `order[level[i]]`, and goes on to `high[i]` if it has failed, or else to `low[i]`."""

    order: list[int]
    level: Ints
    high: Ints
    low: Ints
    root: int


def build_diagram(tree: Tree, memory: float = MEMORY) -> Diagram:
    """The diagram of the tree's last node. The orders race, with more room in each round."""
    orders = candidate_orders(tree)
    most = min(int(memory / _BYTES_TO_BUILD), 1 << 31)
    capacities = [most]
    while capacities[0] > 4 * _FIRST_CAPACITY:
        capacities.insert(0, capacities[0] // 5)
    reached = [0] * len(orders)
    for capacity in capacities:
        # A round this large takes many seconds, so only the order that got furthest has it.
        is_final = capacity > _LARGEST_RACE
        for number in [int(np.argmax(reached))] if is_final else range(len(orders)):
            order = orders[number]
            top, reached[number] = _attempt(tree, order, capacity)
            if top is not None and top.node_count() * _BYTES_TO_KEEP <= memory:
                return _flatten(top, order)
    raise NoExactMethod(
        f"the decision diagram of a module with {tree.leaves:,} inputs and {len(tree.gates):,} "
        f"gates needs more than the {memory / 1e6:,.0f} MB of memory allowed"
    )


def _attempt(tree: Tree, order: list[int], capacity: int) -> "tuple[BDDFunction | None, int]":
    """The diagram if it fits, and the node that was reached."""
    from oxidd.bdd import BDDManager  # a plant with only plain gates never needs it
    from oxidd.util import DDMemoryError

    manager = BDDManager(capacity, min(capacity // 8, 16 * tree.size**2), 1)
    manager.add_vars(len(order))
    node = 0
    try:
        functions = {leaf: manager.var(level) for level, leaf in enumerate(order)}
        for node, gate in enumerate(tree.gates, tree.leaves):
            functions[node] = _apply(manager, gate, [functions[source] for source in gate.inputs])
            if manager.gc_count():
                return None, node
    except DDMemoryError:
        return None, node
    # A nearly full manager collects in the background, which would leave the winner to luck.
    is_roomy = manager.num_inner_nodes() < 0.8 * capacity and not manager.gc_count()
    return functions[tree.size - 1] if is_roomy else None, node


def _apply(manager: "BDDManager", gate: Gate, inputs: list["BDDFunction"]) -> "BDDFunction":
    # From the deepest input up, so that each step adds to the top and copies nothing.
    inputs.sort(key=lambda function: function.node_level() or 0, reverse=True)
    if inputs and (gate.is_or or gate.is_and):
        # In pairs, because inputs that share their first variable would be copied at every step.
        join = or_ if gate.is_or else and_
        while len(inputs) > 1:
            inputs = [reduce(join, inputs[n : n + 2]) for n in range(0, len(inputs), 2)]
        return inputs[0]
    at_least = [manager.true()] + [manager.false()] * gate.k
    for done, function in enumerate(inputs, 1):
        fewest = max(gate.k - (len(inputs) - done), 1)
        for k in range(min(done, gate.k), fewest - 1, -1):
            at_least[k] = function.ite(at_least[k - 1], at_least[k])
    return ~at_least[-1] if gate.negated else at_least[-1]


def _flatten(top: "BDDFunction", order: list[int]) -> Diagram:
    number = {top.manager.false(): 0, top.manager.true(): 1}
    nodes = [] if top in number else [top]
    root = number.setdefault(top, 2)
    levels, children = [], []
    for node in nodes:
        levels.append(node.node_level())
        for child in node.cofactors() or ():
            fresh = len(number)
            children.append(found := number.setdefault(child, fresh))
            if found == fresh:
                nodes.append(child)
    high, low = np.array(children, dtype=np.int64).reshape(-1, 2).T
    return Diagram(order, np.array(levels, dtype=np.int64), high, low, root)
