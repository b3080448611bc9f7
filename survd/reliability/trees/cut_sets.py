"""A tree's minimal cut sets, held as a zero-suppressed diagram so that none need be listed."""

import heapq
import math
import sys
from collections.abc import Iterator
from itertools import count

import numpy as np

from survd.arrays import Bools, Floats
from survd.reliability.errors import NoExactMethod
from survd.reliability.trees.decision_diagram import MEMORY, build_diagram
from survd.reliability.trees.indexed_tree import Tree
from survd.reliability.trees.modules import extract, simplify

_NONE, _EMPTY_SET = 0, 1
_BYTES_PER_ENTRY = 150


class CutSets:
    """Node n stands for the sets of `low[n]`, and those of `high[n]` with `leaf[n]` added.

    Nodes come after their children. Under negation, a cut set is a least set of failures that
    fails the top while all else works.
    """

    def __init__(
        self, tree: Tree, top: int, max_order: int | None = None, memory: float = MEMORY
    ) -> None:
        whole, leaves = extract(*simplify(tree, top))
        diagram = build_diagram(whole, memory)
        family = _Family(*(a.tolist() for a in diagram[1:4]), memory=memory)
        depth = sys.getrecursionlimit()
        sys.setrecursionlimit(depth + 4 * len(leaves))
        try:
            root = family.minimal(diagram.root, -1 if max_order is None else max_order)
        finally:
            sys.setrecursionlimit(depth)

        used = {root}
        for node in range(root, 1, -1):
            if node in used:
                used.update(family.nodes[node][1:])
        number = {old: new for new, old in enumerate(sorted(used | {_NONE, _EMPTY_SET}))}
        rows = [family.nodes[old] for old in number][2:]
        self.order = [leaves[leaf] for leaf in diagram.order]
        self.leaf = [-1, -1] + [self.order[level] for level, _, _ in rows]
        self.high = [0, 0] + [number[high] for _, high, _ in rows]
        self.low = [0, 1] + [number[low] for _, _, low in rows]
        self.root = number[root]

    def count(self) -> int:
        counts = [0, 1]
        for high, low in zip(self.high[2:], self.low[2:], strict=True):
            counts.append(counts[high] + counts[low])
        return counts[self.root]

    def largest(self) -> int:
        """The most leaves that one set has."""
        sizes = [0, 0]
        for high, low in zip(self.high[2:], self.low[2:], strict=True):
            sizes.append(max(sizes[high] + 1, sizes[low]))
        return sizes[self.root]

    def totals(self, weights: Floats) -> Floats:
        """For each node, the sum over its sets of the product of their leaves' weights."""
        totals = np.zeros((len(self.leaf), *weights.shape[1:]))
        totals[_EMPTY_SET] = 1
        for node in range(2, len(totals)):
            totals[node] = (
                weights[self.leaf[node]] * totals[self.high[node]] + totals[self.low[node]]
            )
        return totals

    def complete(self, failed: Bools) -> Floats:
        """How many of the sets have failed in each column."""
        stride = max(1, 8_000_000 // len(self.leaf))
        pieces = (failed[:, n : n + stride] for n in range(0, failed.shape[1] or 1, stride))
        return np.hstack([self.totals(piece.astype(float))[self.root].copy() for piece in pieces])

    def ranked(self, p: Floats) -> Iterator[tuple[int, ...]]:
        """The sets, by falling product of their leaves' p."""
        price = (-np.log(np.clip(p, 1e-300, 1))).tolist()
        least = [math.inf, 0.0]
        for leaf, high, low in zip(self.leaf[2:], self.high[2:], self.low[2:], strict=True):
            least.append(min(price[leaf] + least[high], least[low]))
        turn = count()
        waiting: list[tuple[float, int, float, int, tuple[int, ...]]] = [(0, -1, 0, self.root, ())]
        while waiting and self.root != _NONE:
            *_, paid, node, chosen = heapq.heappop(waiting)
            while node != _EMPTY_SET:
                leaf = self.leaf[node]
                best = paid + price[leaf], self.high[node], (*chosen, leaf)
                other = paid, self.low[node], chosen
                if other[0] + least[other[1]] < best[0] + least[best[1]]:
                    best, other = other, best
                if other[1] != _NONE:
                    heapq.heappush(waiting, (other[0] + least[other[1]], next(turn), *other))
                paid, node, chosen = best
            yield tuple(sorted(chosen))


class _Family:
    """Rauzy's algorithm: a node's sets are those of its low side, and those of its high side that
    contain none of them."""

    def __init__(self, *diagram: list[int], memory: float) -> None:
        self._diagram = [(0, 0, 0), (0, 1, 1), *zip(*diagram, strict=True)]
        self._memory = memory
        self.nodes = [(sys.maxsize, 0, 0), (sys.maxsize, 0, 1)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._minimal: dict[tuple[int, int], int] = {}
        self._without: dict[tuple[int, int], int] = {}

    def _node(self, level: int, high: int, low: int) -> int:
        if high == _NONE:
            return low
        node = self._numbers.setdefault((level, high, low), len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append((level, high, low))
        return node

    def _check_memory(self) -> None:
        entries = len(self._minimal) + len(self._without) + len(self.nodes)
        if entries * _BYTES_PER_ENTRY > self._memory:
            allowed = f"{self._memory / 1e6:,.0f} MB of memory allowed"
            raise NoExactMethod(f"they need more than the {allowed}; limit their order")

    def minimal(self, node: int, room: int) -> int:
        """`room` is how many more leaves a set may take; −1 is any number."""
        if node < 2:
            return node
        if (found := self._minimal.get((node, room))) is None:
            self._check_memory()
            level, high, low = self._diagram[node]
            found = self.minimal(low, room)
            if room:
                longer = self.without(self.minimal(high, max(room - 1, -1)), found)
                found = self._node(level, longer, found)
            self._minimal[node, room] = found
        return found

    def without(self, sets: int, others: int) -> int:
        """Those of `sets` that contain none of `others`."""
        level, high, low = self.nodes[sets]
        while sets and self.nodes[others][0] < level:
            others = self.nodes[others][2]
        if _NONE in (sets, others):
            return sets
        if others in (_EMPTY_SET, sets):
            return _NONE
        if (found := self._without.get((sets, others))) is None:
            if not len(self._without) % 65536:
                self._check_memory()
            other_level, other_high, other_low = self.nodes[others]
            if other_level == level:
                high = self.without(self.without(high, other_high), other_low)
                low = self.without(low, other_low)
            else:
                high, low = self.without(high, others), self.without(low, others)
            found = self._without[sets, others] = self._node(level, high, low)
        return found
