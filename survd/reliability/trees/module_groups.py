"""Many modules of one kind, evaluated at once.

A node has two chances, that it has failed and that it works. Neither is taken as 1 minus the
other, so both stay accurate however small they are. Each column is a separate case.
"""

from itertools import pairwise

import numpy as np

from survd.arrays import Floats, Ints
from survd.reliability.trees.decision_diagram import Diagram

FAILED, WORKING = 0, 1
_LOG_OF_ZERO = -800.0  # exp gives 0, and it can still be subtracted from a sum
_DEEP = 60  # levels, beyond which one sparse solve beats a loop


class PlainGroup:
    """`and` gates, or `or` gates, whose inputs are independent."""

    def __init__(self, inputs: dict[int, list[int]], is_and: bool) -> None:
        self._outputs = np.array(list(inputs))
        self._inputs = np.concatenate(list(inputs.values()))
        sizes = np.array([len(sources) for sources in inputs.values()])
        self._starts = np.cumsum(sizes) - sizes
        self._owner = np.repeat(np.arange(len(sizes)), sizes)
        self._unanimous = FAILED if is_and else WORKING
        self.size = len(self._inputs)

    def _logs(self, chance: Floats) -> tuple[Floats, Floats]:
        own, other = (
            chance[self._unanimous][self._inputs],
            chance[1 - self._unanimous][self._inputs],
        )
        with np.errstate(divide="ignore"):
            logs = np.where(other < 0.5, np.log1p(-np.minimum(other, 0.5)), np.log(own))
        logs = np.maximum(logs, _LOG_OF_ZERO)
        return logs, np.add.reduceat(logs, self._starts)

    def forward(self, chance: Floats) -> None:
        total = self._logs(chance)[1]
        chance[self._unanimous][self._outputs] = np.exp(total)
        chance[1 - self._unanimous][self._outputs] = np.abs(np.expm1(total))

    def backward(self, chance: Floats, slope: Floats) -> None:
        logs, total = self._logs(chance)
        others = np.exp(total[self._owner] - logs)[:, 0]
        slope[self._inputs] = slope[self._outputs][self._owner] * others


class DiagramGroup:
    """Modules with a decision diagram each, merged into one with the deepest level first."""

    def __init__(self, modules: dict[int, tuple[Diagram, list[int]]]) -> None:
        rows, roots, offset = [], [], 0
        for diagram, inputs in modules.values():
            asked = np.array(inputs, dtype=np.int64)[diagram.order][diagram.level]
            high, low = (np.where(to > 1, to + offset, to) for to in (diagram.high, diagram.low))
            rows.append([diagram.level, asked, high, low])
            roots.append(diagram.root + offset * (diagram.root > 1))
            offset += len(asked)
        level, asked, high, low = np.concatenate(rows, axis=1)
        order = np.argsort(-level, kind="stable")
        moved = np.concatenate([[0, 1], 2 + np.argsort(order)])
        self._asked, self._high, self._low = asked[order], moved[high[order]], moved[low[order]]
        self._outputs, self._roots = np.array(list(modules)), moved[roots]
        edges = np.flatnonzero(np.diff(level[order], prepend=-1, append=-1))
        self._levels = [slice(start, end) for start, end in pairwise(edges)]
        self.size = offset + 2
        self._values: Floats = np.empty((2, 0))

    def forward(self, chance: Floats) -> None:
        failed, working = chance[FAILED][self._asked], chance[WORKING][self._asked]
        values = np.zeros((self.size, 2, chance.shape[2]))
        values[1, FAILED] = values[0, WORKING] = 1
        if len(self._levels) > _DEEP and chance.shape[2] == 1:
            values = self._solve(failed[:, 0], working[:, 0], values[:, :, 0])[:, :, None]
        else:
            for level in self._levels:
                values[2:][level] = (
                    failed[level, None] * values[self._high[level]]
                    + working[level, None] * values[self._low[level]]
                )
        chance[:, self._outputs] = values[self._roots].swapaxes(0, 1)
        self._values = values[:, :, 0].T

    def backward(self, chance: Floats, slope: Floats) -> None:
        """Follows `forward` on the same single case."""
        failed, working = chance[FAILED][self._asked, 0], chance[WORKING][self._asked, 0]
        reach: Floats = np.bincount(self._roots, slope[self._outputs], self.size).astype(float)
        if len(self._levels) > _DEEP:
            reach = self._solve(failed, working, reach, downwards=True)
        else:
            for level in reversed(self._levels):
                np.add.at(reach, self._high[level], reach[2:][level] * failed[level])
                np.add.at(reach, self._low[level], reach[2:][level] * working[level])
        q, r = self._values
        high, low = self._high, self._low
        change = np.where(q[low] < 0.5, q[high] - q[low], r[low] - r[high])
        slope += np.bincount(self._asked, reach[2:] * change, minlength=len(slope))

    def _solve(
        self, failed: Floats, working: Floats, known: Floats, downwards: bool = False
    ) -> Floats:
        """value = failed·value[high] + working·value[low] is a triangular system."""
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import spsolve_triangular

        swap = self._high > self._low
        first, second = np.minimum(self._high, self._low), np.maximum(self._high, self._low)
        columns: Ints = np.column_stack([first, second, np.arange(2, self.size)]).ravel()
        weights = [-np.where(swap, working, failed), -np.where(swap, failed, working)]
        entries = np.column_stack([*weights, np.ones(len(swap))]).ravel()
        starts = np.r_[0, 1, np.arange(2, 3 * self.size - 3, 3)].astype(np.int32)
        matrix = csr_array((np.r_[1, 1, entries], np.r_[0, 1, columns].astype(np.int32), starts))
        solution: Floats = spsolve_triangular(
            matrix.T if downwards else matrix,
            known,
            lower=not downwards,
            overwrite_A=True,
            unit_diagonal=True,
        )
        return solution
