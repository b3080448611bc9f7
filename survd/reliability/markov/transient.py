"""Step a chain through time, keeping small probabilities accurate however stiff it is.

A small chain has its matrix exponential, found by squaring. A large one is uniformised, or, once
that would take too many jumps, stepped by a stable implicit rule.
"""

import math

import numpy as np
from scipy import sparse
from scipy.special import eval_laguerre, gammaln

from survd.arrays import Floats
from survd.reliability.errors import NoExactMethod
from survd.reliability.markov.chain import Chain
from survd.reliability.markov.sojourn import Solver, sojourn_solver

DENSE = 400
_MOST_JUMPS = 400  # per step
_G, _TERMS = 0.25, 6  # L-stable, and of order 5
_TOLERANCE, _MOST_SUBSTEPS = 3e-7, 512


class TransientSolver:
    def __init__(self, chain: Chain) -> None:
        self._chain, self.now = chain, chain.initial
        total = chain.rates.sum(axis=1)
        self._speed = float(total.max()) or 1.0
        self._jump = (
            (chain.rates + sparse.diags_array(self._speed - total)) / self._speed
        ).T.tocsr()
        self._step, self._matrix = math.nan, np.empty(0)
        self._solvers: dict[float, Solver] = {}
        self._substeps = 1

    def advance(self, step: float, count: int) -> Floats:
        """The distribution now and after each of `count` steps, a row each."""
        rows = [self.now]
        self._substeps = max(1, self._substeps // 2)
        for _ in range(count):
            if self._chain.size <= DENSE:
                rows.append(rows[-1] @ self._exponential(step))
            elif self._speed * step <= _MOST_JUMPS * self._substeps or (
                (implicit := self._implicit(rows[-1], step)) is None
            ):
                rows.append(self._uniformised(rows[-1], step))
            else:
                rows.append(implicit)
        self.now = rows[-1]
        return np.array(rows)

    def _exponential(self, step: float) -> Floats:
        if step == self._step:
            return self._matrix
        squarings = 1
        if step != 2 * self._step:
            squarings = max(6, math.ceil(math.log2(8 * self._speed * step)))
            self._matrix = self._uniformised(np.eye(self._chain.size), step / 2**squarings).T
        for _ in range(squarings):
            self._matrix = self._matrix @ self._matrix
            self._matrix[self._matrix < 1e-150] = 0  # their products are subnormal, and slow
            # Left alone, the rounding of each row's sum would double at every squaring.
            self._matrix /= self._matrix.sum(axis=1, keepdims=True)
        self._step = step
        return self._matrix

    def _uniformised(self, start: Floats, step: float) -> Floats:
        """Σ Poisson(k) · Jᵏ · start, in which every term is positive."""
        mean = self._speed * step
        jumps = np.arange(int(mean + 8 * math.sqrt(mean)) + 12)
        weights = np.exp(jumps * math.log(mean) - mean - gammaln(jumps + 1))
        total = np.zeros_like(start)
        for jump, weight in enumerate(weights / weights.sum()):
            if weight > 1e-30 or jump > mean:
                total += weight * start
            start = self._jump @ start
            if jump % 8 == 7:
                start[start < 1e-200] = 0
        return total

    def _implicit(self, start: Floats, step: float) -> Floats | None:
        """None once the substeps that it needs would cost more than uniformising."""
        while self._speed * step > _MOST_JUMPS * self._substeps:
            now = start
            for _ in range(self._substeps):
                now, error = self._substep(now, step / self._substeps)
                if error > _TOLERANCE:
                    break
            else:
                return now
            self._substeps *= 2
            if self._substeps > _MOST_SUBSTEPS:
                raise NoExactMethod(f"a chain of {len(start):,} states is too stiff to follow")
        return None

    def _substep(self, start: Floats, step: float) -> tuple[Floats, float]:
        """exp(hQ) = W · Σ Lₙ(1/g) · (1 − W)ⁿ, with W = (1 − ghQ)⁻¹ and Laguerre's Lₙ."""
        leak = 1 / (_G * step)
        if step not in self._solvers:
            self._solvers = {step: sojourn_solver(self._chain.rates, np.full(len(start), leak))}
        powers = [start]
        for _ in range(_TERMS):
            powers.append(self._solvers[step](leak * powers[-1]))
        differences, total = np.array(powers[1:]), np.zeros_like(start)
        for n in range(_TERMS):
            total += (term := eval_laguerre(n, 1 / _G) * differences[0])
            differences = differences[:-1] - differences[1:]
        total, down = np.maximum(total, 0), self._chain.down
        error = max(np.abs(term).sum(), abs(term[down].sum()) / (total[down].sum() + 1e-100) / 10)
        return total / total.sum(), error
