"""A design as every engine sees it: elements, their stocks of spares, and a tree over them.

Times are in seconds. The elements are the tree's leaves, in order.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from survd.arrays import Bools, Floats
from survd.reliability.elements import Element, Stock
from survd.reliability.standby import Standbys, bars, find_users
from survd.reliability.trees.indexed_tree import Gate, Tree


@dataclass(frozen=True)
class System:
    elements: tuple[Element, ...]
    tree: Tree
    top: int
    standbys: Standbys = field(default_factory=dict)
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
    def claimed(self) -> list[int]:
        """The leaves in which standby gates keep what they remember."""
        return [n for gate in self.standbys.values() for claim in gate.claims for n in claim.leaves]

    @cached_property
    def shocks(self) -> dict[int, list[int]]:
        """The common causes whose members are renewed one by one, with those members.

        Such a cause fails each member, and is itself failed only until the first is back. Any other
        is an element like the rest.
        """
        leaves = {element.name: leaf for leaf, element in enumerate(self.elements)}
        struck = {
            leaf: [leaves[name] for name in element.strikes if name in leaves]
            for leaf, element in enumerate(self.elements)
        }
        return {
            n: own for n, own in struck.items() if any(self.elements[m].is_renewed for m in own)
        }

    @cached_property
    def ties(self) -> list[int]:
        """Bit masks of elements whose state is more than a life each: one for every stock, standby
        gate and shock that joins them, and one for every element with upkeep of its own."""
        idle = sum(
            1 << n for n in self.idle_nodes if n < self.tree.leaves and self.elements[n].life
        )
        ties = [
            self.supports[node] | sum(1 << claim.in_use for claim in standby.claims)
            for node, standby in self.standbys.items()
            if standby.claims or (standby.dormancy < 1 and self.supports[node] & idle)
        ]
        ties += [sum(1 << n for n in (cause, *own)) for cause, own in self.shocks.items()]
        ties += [1 << n for n, e in enumerate(self.elements) if e.is_renewed and not e.stock]
        for stock, members in self.stocks.items():
            masks = [1 << leaf for leaf in members]
            ties += masks if math.isinf(stock.spares) else [sum(masks)]
        return ties

    @cached_property
    def is_timeless(self) -> bool:
        return not (self.claimed or any(e.life or e.curve for e in self.elements))

    @cached_property
    def is_given(self) -> bool:
        """Whether the elements have given chances of being failed, rather than histories."""
        return self.is_timeless or any(element.curve for element in self.elements)

    @property
    def has_first_failure(self) -> bool:
        """False where failures are undone in ways that no engine follows, so that the top has only
        a chance of being down at each time."""
        are_lives = all(element.curve.is_life for element in self.elements if element.curve)
        return self.is_timeless or (are_lives and self.tree.is_coherent(self.top))

    @property
    def can_wear_out(self) -> bool:
        """False if it is certain that some histories never fail, however long they last."""
        doomed = np.array([element.will_be_down for element in self.elements], dtype=bool)
        doomed[self.claimed] = True
        return bool(self.tree.evaluate(doomed[:, None])[self.top, 0])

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
            {new[n]: s.renumbered(new) for n, s in self.standbys.items() if n in new},
            frozenset(moved(self.idle_nodes & new.keys())),
        )

    def frozen_at(self, time: float) -> "System":
        """Independent elements, each failed from the start with the chance that it has then."""
        chances = ((e.name, e.tails(np.array([time]))[0, 0]) for e in self.elements)
        return replace(self, elements=tuple(Element(name, None, p) for name, p in chances))

    @cached_property
    def _callers(self) -> list[tuple[int, list[tuple[int, int]]]]:
        """Each idler, from the top down, with the gates that can call on it and its place there."""
        users = find_users(self.tree, self.standbys)
        callers = self.idle_nodes | self.standbys.keys()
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
                    for bar in bars(self.tree, user, standby, position):
                        is_called &= ~state[bar]
                    share = np.minimum(share, np.where(is_called, 1.0, standby.dormancy))
                load[node] = np.maximum(load[node], share)
        loads = np.ones((self.tree.leaves, state.shape[1]))
        for leaf in (node for node in load if node < self.tree.leaves):
            loads[leaf] = load[leaf]
        return loads
