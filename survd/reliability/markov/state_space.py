"""The states of a tree with stocks and standby gates, and the moves between them.

Elements that nothing tells apart are counted together, as a kind. A state holds, for each kind, how
many have failed for good, how many are working spares, and how many are in each stage of
replacement; and for each stock, how many spares it has given out.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import comb

from survd.arrays import Bools, Floats, Ints, ratio
from survd.reliability.distributions import Erlang, constant_rate
from survd.reliability.system import System

States = NDArray[np.int16]  # a row for each state
Move = tuple[
    Floats, list[int], list[int]
]  # a rate from each state; columns that rise, and that fall


class Space:
    def __init__(self, system: System) -> None:
        self._system, self.kinds = system, _kinds(system)
        self._elements = [system.elements[kind[0]] for kind in self.kinds]
        self._given = {stock: n for n, stock in enumerate(system.stocks, len(self.kinds))}
        self.width = len(self.kinds) + len(self._given)
        self._stages, self._on_spare = [], []
        for element in self._elements:
            stock = element.stock
            stages = (
                stock.replacement.stages if stock and isinstance(stock.replacement, Erlang) else 0
            )
            self._stages.append(self._columns(stages))
            self._on_spare.append(self._columns(bool(stock and stock.spare_life)))
        self._kind, self._rank = np.zeros((2, len(system.elements)), dtype=np.int64)
        for number, kind in enumerate(self.kinds):
            self._kind[kind], self._rank[kind] = number, range(len(kind))
        self._doubtful = [n for n, element in enumerate(self._elements) if element.initial]
        self.starts_count = math.prod(len(self.kinds[n]) + 1 for n in self._doubtful)

    def _columns(self, count: int) -> list[int]:
        self.width += count
        return list(range(self.width - count, self.width))

    def starts(self) -> tuple[States, Floats]:
        states, chances = np.zeros((1, self.width), dtype=np.int16), np.ones(1)
        for kind in self._doubtful:
            p, size = self._elements[kind].initial, len(self.kinds[kind])
            dead = np.arange(size + 1)
            states = np.repeat(states, size + 1, axis=0)
            states[:, kind] = np.tile(dead, len(chances))
            chances = np.outer(
                chances, comb(size, dead) * p**dead * (1 - p) ** (size - dead)
            ).ravel()
        return states, chances

    def decode(self, keys: list[bytes]) -> States:
        return np.frombuffer(b"".join(keys), dtype=np.int16).reshape(-1, self.width)

    def dead(self, states: States) -> Ints:
        return states[:, : len(self.kinds)].T.astype(np.int64)

    def failed(self, states: States) -> Ints:
        return np.add(self.dead(states), [states[:, s].sum(axis=1) for s in self._stages])

    def mask(self, counts: Ints) -> Bools:
        """Each kind's first members stand for those that have failed."""
        return counts[self._kind] > self._rank[:, None]

    def moves(self, states: States, nodes: Bools) -> Iterator[Move]:
        loads, failed = self._system.loads(nodes) * ~nodes[: len(self._kind)], self.failed(states)
        for kind, element in enumerate(self._elements):
            stock, stages, on_spare = element.stock, self._stages[kind], self._on_spare[kind]
            working, spares = len(self.kinds[kind]) - failed[kind], states[:, on_spare].sum(axis=1)
            load = ratio(loads[self.kinds[kind]].sum(axis=0), working, 0)
            failures: list[tuple[Floats, list[int]]] = [
                (load * (working - spares) * constant_rate(element.life), [])
            ]
            if not stock:
                yield failures[0][0], [kind], []
                continue
            if on_spare:
                failures.append((load * spares * constant_rate(stock.spare_life), on_spare))
            taken = [] if math.isinf(stock.spares) else [self._given[stock]]
            has_spare = states[:, self._given[stock]] < stock.spares
            for rate, falling in failures:
                yield rate * has_spare, (stages[:1] or on_spare) + taken, falling
                yield rate * ~has_spare, [kind], falling
            if isinstance(stock.replacement, Erlang):
                speed = len(stages) / stock.replacement.mean
                for n, stage in enumerate(stages, 1):
                    yield (
                        speed * states[:, stage].astype(float),
                        stages[n : n + 1] or on_spare,
                        [stage],
                    )


def _kinds(system: System) -> list[list[int]]:
    uses = Counter(source for gate in system.tree.gates for source in gate.inputs)

    def make(node: int) -> object:
        if node >= system.tree.leaves:
            return node
        return replace(system.elements[node], name="")

    def may_swap(first: int, second: int) -> bool:
        """For neighbours in a queue of reserves, of which one works at a time."""
        is_alike = make(first) == make(second) and uses[first] == uses[second] == 1
        return is_alike and not ((stock := system.elements[first].stock) and stock.spare_life)

    places = defaultdict(list)
    for node, gate in enumerate(system.tree.gates, system.tree.leaves):
        standby, turn = system.standbys.get(node), 0
        for position, source in enumerate(gate.inputs):
            if standby and standby.dormancy < 1 and position >= standby.needed:
                turn += not (
                    standby.needed == 1 and turn and may_swap(gate.inputs[position - 1], source)
                )
            places[source].append((node, turn))
    kinds = defaultdict(list)
    for leaf in range(system.tree.leaves):
        kinds[make(leaf), tuple(places[leaf])].append(leaf)
    return list(kinds.values())
