"""A chain, and where it goes in the long run."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from survd.arrays import Bools, Floats
from survd.reliability.errors import NoExactMethod
from survd.reliability.markov.sojourn import sojourn_solver

_NEGLIGIBLE = 1e-40


@dataclass(frozen=True)
class Chain:
    rates: sparse.csr_array  # from row to column, with an empty diagonal
    initial: Floats
    down: Bools

    @property
    def size(self) -> int:
        return len(self.initial)

    @property
    def fastest(self) -> float:
        return float(self.rates.sum(axis=1).max())

    def stopped(self) -> "Chain":
        """The chain in which the down states absorb."""
        rates = (sparse.diags_array(1.0 * ~self.down) @ self.rates).tocsr()
        rates.eliminate_zeros()
        return Chain(rates, self.initial, self.down)

    def merged(self, ends: Bools) -> "Chain":
        """The chain in which these down states are one, the last, and absorb."""
        rows = self.rates[~ends]
        rates = sparse.hstack([rows[:, ~ends], rows[:, ends].sum(axis=1)[:, None]], format="csr")
        rates.resize(rates.shape[1], rates.shape[1])
        initial = np.append(self.initial[~ends], self.initial[ends].sum())
        return Chain(sparse.csr_array(rates), initial, np.append(self.down[~ends], True))

    def within(self, states: Bools) -> "Chain":
        return Chain(self.rates[states][:, states], self.initial[states], self.down[states])

    def in_reach(self, mission: float) -> Bools:
        """The states that matter in a mission. Fast repair keeps a chain away from most of them.

        The chance of reaching a state by T is at most e times its visits, discounted at 1/T.
        """
        with suppress(NoExactMethod):
            time = sojourn_solver(self.rates, np.full(self.size, 1 / mission))(self.initial)
            visits = time * (self.rates.sum(axis=1) + 1 / mission)
            first_down = (self.initial + (time * ~self.down) @ self.rates)[self.down].sum()
            return np.asarray(visits > _NEGLIGIBLE * min(first_down or 1, 1))
        return np.ones(self.size, dtype=bool)

    def long_run(self) -> tuple[Floats, float]:
        """The limiting chance of each state, and the mean time until it is down for good."""
        starts = np.flatnonzero(self.initial)
        reached = np.isfinite(dijkstra(self.rates, indices=starts, unweighted=True, min_only=True))
        label = connected_components(self.rates, connection="strong")[1]
        source, target = (label[states] for states in self.rates.nonzero())
        is_left = np.isin(label, source[source != target])
        passing, recurrent = reached & is_left, reached & ~is_left

        limit, time = np.where(recurrent, self.initial, 0), np.zeros(0)
        with np.errstate(all="ignore"):  # a time beyond 1e308 s is as good as infinite
            if passing.any():
                rows = self.rates[passing]
                solve = sojourn_solver(rows[:, passing], rows[:, recurrent].sum(axis=1))
                time = solve(self.initial[passing])
                limit[recurrent] += time @ rows[:, recurrent]
            for closed in np.flatnonzero(np.bincount(label[recurrent]) > 1):
                states = label == closed
                mass = limit[states].sum() if (recurrent & ~states).any() else 1.0
                limit[states] = mass * _stationary(self.rates[states][:, states])
        if np.count_nonzero(recurrent) == 1:
            limit = 1.0 * recurrent
        return limit, float(time.sum()) if self.down[recurrent].all() else math.inf


def _stationary(rates: sparse.csr_array) -> Floats:
    """The time in each state between two visits to a likely one. An unlikely one would overflow."""
    total = rates.sum(axis=1)
    likely = sojourn_solver(rates, np.full(len(total), 1e-9 * total.min()))(np.ones(len(total)))
    rest = np.arange(len(total)) != np.argmax(likely)
    solve = sojourn_solver(rates[rest][:, rest], rates[rest][:, ~rest].sum(axis=1))
    time = np.ones(len(total))
    time[rest] = solve(rates[~rest].toarray()[0, rest])
    shares: Floats = time / time.sum()
    return shares
