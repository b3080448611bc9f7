"""The expected time spent in each state of a set, before the chain leaves the set.

That is x in x·(D − R) = inflow, with D the total rate out of each state. An ordinary solver loses
it all when repair is far faster than failure, because the way out is the small difference of D and
R. Here nothing is ever subtracted: D is always formed as a sum of the rates that remain
(Grassmann, Taksar and Heyman's method).
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from survd.arrays import Bools, Floats
from survd.reliability.errors import NoExactMethod

Solver = Callable[[Floats], Floats]

_SMALL, _LARGEST_DENSE, _MOST_ENTRIES = 200, 3000, 12_000_000
_FEW_SWEEPS, _MOST_SWEEPS = 40, 3000


def sojourn_solver(rates: sparse.csr_array, exits: Floats) -> Solver:
    """`exits` are the rates out of the set, which every state must be able to leave in the end."""
    with suppress(NoExactMethod):
        return _Elimination(rates, exits, 1.3 * rates.nnz + 20_000)
    with suppress(NoExactMethod):
        return _Sweeps(rates, exits, _FEW_SWEEPS)
    with suppress(NoExactMethod):
        return _Elimination(rates, exits, _MOST_ENTRIES)
    return _Sweeps(rates, exits, _MOST_SWEEPS)


def _too_tangled(size: int) -> NoExactMethod:
    return NoExactMethod(f"a chain of {size:,} states is too densely linked to solve accurately")


class _Elimination:
    """Remove states that are not neighbours, many at a time, and reroute their traffic."""

    def __init__(self, rates: sparse.csr_array, exits: Floats, most_entries: float) -> None:
        self._rounds = []
        total = len(exits)
        while (size := len(exits)) > _SMALL:
            gone = _cheap_independent_states(rates)
            if size <= _LARGEST_DENSE and gone.sum() < 0.03 * size:
                break
            if rates.nnz > most_entries or gone.sum() < 0.002 * size:
                if size <= _LARGEST_DENSE / 3:
                    break
                raise _too_tangled(total)
            kept, onward = rates[~gone], rates[gone][:, ~gone]
            stay = 1 / (onward.sum(axis=1) + exits[gone])
            visits = kept[:, gone] @ sparse.diags_array(stay)
            rates = (kept[:, ~gone] + visits @ onward).tocsr()
            rates.data[
                rates.indices == np.repeat(np.arange(rates.shape[0]), np.diff(rates.indptr))
            ] = 0
            rates.eliminate_zeros()
            exits = exits[~gone] + visits @ exits[gone]
            self._rounds.append((gone, ~gone, stay, onward.T, visits.T))
        self._rest = _dense_sojourns(rates.toarray(), exits)

    def __call__(self, inflow: Floats) -> Floats:
        direct = []
        for gone, kept, stay, onward, _ in self._rounds:
            direct.append(inflow[gone] * stay)
            inflow = inflow[kept] + onward @ direct[-1]
        time: Floats = inflow @ self._rest
        for gone, kept, _, _, visits in reversed(self._rounds):
            time, inner = np.empty(len(gone)), time
            time[kept], time[gone] = inner, direct.pop() + visits @ inner
        return time


def _cheap_independent_states(rates: sparse.csr_array) -> Bools:
    size = rates.shape[0]
    fill = np.diff(rates.indptr) * np.bincount(rates.indices, minlength=size)
    rank = fill + np.random.default_rng(0).random(size)
    rows, columns = np.repeat(np.arange(size), np.diff(rates.indptr)), rates.indices
    chosen, free = np.zeros(size, dtype=bool), fill <= 2 * np.median(fill)
    for _ in range(3):
        both = free[rows] & free[columns]
        rows_, columns_ = rows[both], columns[both]
        best = free.copy()
        best[np.where(rank[rows_] > rank[columns_], rows_, columns_)] = False
        chosen |= best
        free &= ~best
        free[rows_[best[columns_]]] = free[columns_[best[rows_]]] = False
    chosen[np.argmax(rank)] = False
    return chosen


def _dense_sojourns(rates: Floats, exits: Floats) -> Floats:
    """(D − R)⁻¹, by halves. The diagonal of `rates` is ignored."""
    if len(exits) < 2:
        return np.diag(1 / exits)
    a, b = slice(len(exits) // 2), slice(len(exits) // 2, None)
    first = _dense_sojourns(rates[a, a], exits[a] + rates[a, b].sum(axis=1))
    visits, arrival = rates[b, a] @ first, first @ rates[a, b]
    second = _dense_sojourns(rates[b, b] + visits @ rates[a, b], exits[b] + visits @ exits[a])
    result = np.empty_like(rates)
    result[b, b], result[a, b], result[b, a] = second, arrival @ second, second @ visits
    result[a, a] = first + result[a, b] @ visits
    return result


class _Sweeps:
    """Gauss–Seidel, for chains that elimination would fill in.

    Sweeps are slow only where the chain keeps coming back. It mostly comes back to the state that
    lasts longest, so that hub is taken out, and its returns are summed as a geometric series.
    """

    def __init__(self, rates: sparse.csr_array, exits: Floats, most_sweeps: int) -> None:
        total = rates.sum(axis=1) + exits
        self._hub = int(np.argmin(total))
        order = reverse_cuthill_mckee(rates)
        order = order[
            np.argsort(-connected_components(rates, connection="strong")[1][order], kind="stable")
        ]
        self._rest = rest = order[order != self._hub]
        inner = rates[rest][:, rest].T
        self._halves = [sparse.tril(inner, -1).tocsr(), sparse.triu(inner, 1).tocsr()]
        self._solvers = [
            splu((sparse.diags_array(total[rest]) - half).tocsc(), "NATURAL", 0, 1, 1).solve
            for half in self._halves
        ]
        self._to_hub = rates[:, [self._hub]].toarray()[rest, 0]
        self._most = most_sweeps
        self._excursion = self._settle(rates[[self._hub]].toarray()[0, rest])
        self._leak = exits[self._hub] + self._excursion @ exits[rest]
        self._settle(np.ones(len(rest)))  # the hub may not reach the part that is slow
        self._most = _MOST_SWEEPS

    def _settle(self, inflow: Floats) -> Floats:
        total, fresh = np.zeros(len(inflow)), inflow
        for sweep in range(2 * self._most):
            step = self._solvers[sweep % 2](fresh)
            total += step
            fresh = self._halves[1 - sweep % 2] @ step
            if np.all(np.abs(step) <= 1e-13 * total + 1e-100 * total.max()) or not fresh.any():
                return total
        raise _too_tangled(len(inflow) + 1)

    def __call__(self, inflow: Floats) -> Floats:
        before = self._settle(inflow[self._rest])
        time = np.empty(len(inflow))
        time[self._hub] = (inflow[self._hub] + before @ self._to_hub) / self._leak
        time[self._rest] = before + time[self._hub] * self._excursion
        return time
