"""A design as every engine sees it: elements, their stocks of spares, and a tree over them.

Times are in seconds. The elements are the tree's leaves, in order.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats
from survd.reliability.distributions import Distribution, constant_rate
from survd.reliability.trees.indexed_tree import Gate, Tree


@dataclass(frozen=True)
class Stock:
    name: str
    spares: float = 0  # may be infinite
    replacement: Distribution | None = None  # None is instant
    spare_life: Distribution | None = None  # None is that of the element replaced


@dataclass(frozen=True)
class Element:
    name: str
    life: Distribution | None = None
    initial: float = 0.0  # the chance of being failed from the start
    stock: Stock | None = None  # None unless there is a spare to take
    curve: Callable[[Floats], Floats] | None = None  # a given chance by time, in place of all that

    def tails(self, times: Floats) -> Floats:
        """The chances of being failed and of working, if it runs from the start with no spare."""
        if self.curve:
            return np.stack([failed := self.curve(times), 1 - failed])
        alive = self.life.tails(times) if self.life else np.stack([0 * times, 0 * times + 1])
        return np.asarray(np.array([[self.initial], [0]]) + (1 - self.initial) * alive)

    @property
    def recovers(self) -> bool:
        return bool(self.stock and self.stock.replacement)

    @property
    def is_memoryless(self) -> bool:
        return not self.curve and not math.isnan(constant_rate(self.life))


class Standby(NamedTuple):
    inputs: tuple[int, ...]  # the gate's own inputs are these, or these joined with their switches
    needed: int
    dormancy: float


@dataclass(frozen=True)
class System:
    elements: tuple[Element, ...]
    tree: Tree
    top: int
    standbys: Mapping[int, Standby] = field(default_factory=dict)
    idle_nodes: frozenset[int] = frozenset()  # the nodes that can wait as a reserve

    @cached_property
    def stocks(self) -> dict[Stock, list[int]]:
        members = defaultdict(list)
        for leaf, element in enumerate(self.elements):
            if element.stock:
                members[element.stock].append(leaf)
        return dict(members)

    @cached_property
    def supports(self) -> list[int]:
        return self.tree.supports()

    @cached_property
    def ties(self) -> list[int]:
        """Bit masks of the elements that depend on a stock or a standby gate, one for each."""
        idle = sum(
            1 << n for n in self.idle_nodes if n < self.tree.leaves and self.elements[n].life
        )
        ties = [
            self.supports[node]
            for node, standby in self.standbys.items()
            if standby.dormancy < 1 and self.supports[node] & idle
        ]
        for stock, members in self.stocks.items():
            masks = [1 << leaf for leaf in members]
            ties += masks if math.isinf(stock.spares) else [sum(masks)]
        return ties

    @property
    def is_timeless(self) -> bool:
        return not any(element.life or element.curve for element in self.elements)

    @property
    def is_given(self) -> bool:
        """Whether the elements have given chances of being failed, rather than histories."""
        return self.is_timeless or any(element.curve for element in self.elements)

    def entangled(self, mask: int) -> int:
        """These elements, and all whose history is not independent of theirs."""
        while any(tie & mask and tie & ~mask for tie in self.ties):
            for tie in self.ties:
                mask |= tie if tie & mask else 0
        return mask

    def part(self, *sources: int) -> "System":
        """The system that fails when any of these nodes does, without what cannot affect it."""
        tree, mask = self.tree, 0
        for source in sources:
            mask |= self.supports[source]
        mask = self.entangled(mask)
        leaves = [leaf for leaf in range(tree.leaves) if mask >> leaf & 1]
        standbys = [node for node in self.standbys if not self.supports[node] & ~mask]
        kept = tree.beneath(*sources, *leaves, *standbys)
        new = {node: position for position, node in enumerate(kept)}

        def moved(nodes: Collection[int]) -> tuple[int, ...]:
            return tuple(new[node] for node in nodes)

        gates = [tree.gate(n)._replace(inputs=moved(tree.inputs(n))) for n in kept[len(leaves) :]]
        return System(
            tuple(self.elements[leaf] for leaf in leaves),
            Tree(len(leaves), (*gates, Gate(moved(sources), 1))),
            len(kept),
            {
                new[n]: s._replace(inputs=moved(s.inputs))
                for n, s in self.standbys.items()
                if n in new
            },
            frozenset(moved(self.idle_nodes & new.keys())),
        )

    def frozen_at(self, time: float) -> "System":
        """Independent elements, each failed from the start with the chance that it has then."""
        chances = ((e.name, e.tails(np.array([time]))[0, 0]) for e in self.elements)
        return replace(self, elements=tuple(Element(name, None, p) for name, p in chances))

    @cached_property
    def _callers(self) -> list[tuple[int, list[tuple[int, int]]]]:
        """Each idler, from the top down, with the gates that can call on it and its place there."""
        users, callers = _users(self.tree, self.standbys), self.idle_nodes | self.standbys.keys()
        return [
            (node, [use for use in users.get(node, []) if use[0] in callers])
            for node in sorted(self.idle_nodes, reverse=True)
        ]

    def loads(self, state: Bools) -> Floats:
        """How fast each element ages, given which nodes have failed: 1 in use, less in reserve."""
        load = {}
        for node, users in self._callers:
            load[node] = np.zeros(state.shape[1])
            for user, position in users:
                share = load.get(user, 1.0)
                if standby := self.standbys.get(user):
                    ahead = ~state.take(self.tree.inputs(user)[:position], axis=0)
                    is_called = ahead.sum(axis=0) < standby.needed
                    share = np.minimum(share, np.where(is_called, 1.0, standby.dormancy))
                load[node] = np.maximum(load[node], share)
        loads = np.ones((self.tree.leaves, state.shape[1]))
        for leaf in (node for node in load if node < self.tree.leaves):
            loads[leaf] = load[leaf]
        return loads


def _users(tree: Tree, standbys: Mapping[int, Standby]) -> dict[int, list[tuple[int, int]]]:
    """The gates that each node feeds, as the user wrote them, with its place among their inputs."""
    switched = {
        n for node, gate in standbys.items() for n in set(tree.inputs(node)) - set(gate.inputs)
    }
    users = defaultdict(list)
    for node, gate in enumerate(tree.gates, tree.leaves):
        for position, source in enumerate(
            () if node in switched else standbys.get(node, gate).inputs
        ):
            users[source].append((node, position))
    return users


def find_idle_nodes(tree: Tree, standbys: Mapping[int, Standby], top: int | None) -> frozenset[int]:
    """A node can be idle only if every gate that it feeds can do without it."""
    idle_nodes: set[int] = set()

    def can_spare(user: int, position: int) -> bool:
        gate = standbys.get(user)
        return user in idle_nodes or bool(gate and gate.dormancy < 1 and position >= gate.needed)

    for node, users in sorted(_users(tree, standbys).items(), reverse=True):
        if node != top and all(can_spare(*use) for use in users):
            idle_nodes.add(node)
    return frozenset(idle_nodes)
