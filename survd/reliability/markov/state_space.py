"""The states of a tree with stocks and standby gates, and the moves between them.

Elements that nothing tells apart are counted together, as a kind. A state holds, for each kind, how
many have failed and got no spare, how many are working spares, and how many are in each stage of
replacement; and for each stock, how many spares it is short of.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import comb

from survd.arrays import Bools, Floats, Ints, ratio
from survd.reliability.distributions import Erlang, constant_rate
from survd.reliability.standby import allocate
from survd.reliability.system import System

States = NDArray[np.int16]  # a row for each state
Change = Callable[[States], None]  # made in place
Move = tuple[Floats, Change]  # with its rate from each state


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
        self._is_lasting = np.array([[not (e.stock and e.stock.restock)] for e in self._elements])
        if any(element.recovers for element in system.elements):
            self._is_lasting[self._kind[[*system.claimed, *system.shocks]]] = False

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
        origin, share, states = self.settled(states)
        return states, chances[origin] * share

    def decode(self, keys: list[bytes]) -> States:
        return np.frombuffer(b"".join(keys), dtype=np.int16).reshape(-1, self.width)

    def dead(self, states: States) -> Ints:
        """Those that have failed for good."""
        return np.where(self._is_lasting, states[:, : len(self.kinds)].T.astype(np.int64), 0)

    def failed(self, states: States) -> Ints:
        replacing = np.array([states[:, stages].sum(axis=1) for stages in self._stages])
        return np.asarray(states[:, : len(self.kinds)].T + replacing)

    def mask(self, counts: Ints) -> Bools:
        """Each kind's first members stand for those that have failed."""
        return counts[self._kind] > self._rank[:, None]

    def moves(self, states: States, nodes: Bools) -> Iterator[Move]:
        loads, failed = self._system.loads(nodes) * ~nodes[: len(self._kind)], self.failed(states)
        for kind, element in enumerate(self._elements):
            stock, stages, on_spare = element.stock, self._stages[kind], self._on_spare[kind]
            if members := self._system.shocks.get(leaf := self.kinds[kind][0]):
                rate = np.where(nodes[members].all(axis=0), 0, constant_rate(element.life))
                yield rate, partial(self._strike, leaf)
                continue
            working, spares = len(self.kinds[kind]) - failed[kind], states[:, on_spare].sum(axis=1)
            load = ratio(loads[self.kinds[kind]].sum(axis=0), working, 0)
            rate = load * (working - spares) * constant_rate(element.life)
            yield rate, partial(self._fail, kind, [])
            if stock and on_spare:
                rate = load * spares * constant_rate(stock.spare_life)
                yield rate, partial(self._fail, kind, on_spare)
            if stock and isinstance(stock.replacement, Erlang):
                speed = len(stages) / stock.replacement.mean
                for n, stage in enumerate(stages, 1):
                    onward = partial(_shift, [stage], stages[n : n + 1] or on_spare)
                    yield speed * states[:, stage].astype(float), onward
        yield from self._deliveries(states)

    def _fitting(self, kind: int) -> list[int]:
        """The column, if any, of an element that has just been given a spare."""
        return self._stages[kind][:1] or self._on_spare[kind]

    def _fail(self, kind: int, was: list[int], states: States) -> None:
        states[:, was] -= 1
        has_spare = np.zeros(len(states), dtype=bool)
        if stock := self._elements[kind].stock:
            has_spare = states[:, self._given[stock]] < stock.spares
            states[:, self._given[stock]] += has_spare & math.isfinite(stock.spares)
        states[:, self._fitting(kind)] += has_spare[:, None]
        states[:, kind] += ~has_spare

    def _strike(self, cause: int, states: States) -> None:
        states[:, self._kind[cause]] = 1
        for kind in self._kind[self._system.shocks[cause]]:
            is_working = self.failed(states)[kind] == 0
            struck = states[is_working]
            struck[:, self._on_spare[kind]] = 0
            self._fail(kind, [], struck)
            states[is_working] = struck

    def _deliveries(self, states: States) -> Iterator[Move]:
        """A spare that goes straight to a waiting element is ordered again, like any other.

        There are never fewer orders out than elements that wait.
        """
        for stock, members in self._system.stocks.items():
            if stock.restock:
                kinds = np.unique(self._kind[members]).tolist()
                waiting = states[:, kinds].sum(axis=1)
                orders = np.maximum(states[:, self._given[stock]], waiting)
                rate = constant_rate(stock.restock) * orders.astype(float)
                yield rate * (waiting == 0), partial(_shift, [self._given[stock]], [])
                for kind in kinds:
                    share = ratio(states[:, kind], waiting, 0)
                    yield rate * share, partial(_shift, [kind], self._fitting(kind))

    def settled(self, states: States) -> tuple[Ints, Floats, States]:
        """Where these states lead in no time: for each outcome, its origin, chance and state."""
        system, origin, chance = self._system, np.arange(len(states)), np.ones(len(states))
        for cause, members in system.shocks.items():
            states[:, self._kind[cause]] *= self.failed(states)[self._kind[members]].all(axis=0)
        if not system.claimed:
            return origin, chance, states
        failed = self.mask(self.failed(states))
        while starts := allocate(system.tree, system.standbys, failed):
            for claim, cases in starts:
                stalled = failed[:, cases]
                failed[claim.in_use, cases] = stalled[claim.stalled] = True
                failed, origin = np.hstack([failed, stalled]), np.r_[origin, origin[cases]]
                chance = np.r_[chance, chance[cases] * (1 - claim.start_reliability)]
                chance[cases] *= claim.start_reliability
        states = states[origin]
        states[:, self._kind[system.claimed]] = failed[system.claimed].T
        return origin[chance > 0], chance[chance > 0], states[chance > 0]


def _shift(source: list[int], target: list[int], states: States) -> None:
    states[:, source] -= 1
    states[:, target] += 1


def _kinds(system: System) -> list[list[int]]:
    uses = Counter(source for gate in system.tree.gates for source in gate.inputs)
    apart = {*system.claimed, *(member for own in system.shocks.values() for member in own)}

    def make(node: int) -> object:
        if node >= system.tree.leaves or node in apart:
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
            if standby and (standby.dormancy < 1 or standby.claims) and position >= standby.needed:
                turn += not (
                    standby.needed == 1 and turn and may_swap(gate.inputs[position - 1], source)
                )
            places[source].append((node, turn))
    kinds = defaultdict(list)
    for leaf in range(system.tree.leaves):
        kinds[make(leaf), tuple(places[leaf])].append(leaf)
    return list(kinds.values())
