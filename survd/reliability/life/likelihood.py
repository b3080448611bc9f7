"""The Weibull likelihood of any Lifetimes. Shape 1 is the exponential."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtri

from survd.arrays import Floats
from survd.reliability.life.lifetimes import Lifetimes

SHAPES = math.log(0.02), math.log(500)  # a best shape at either end means that there is none

_FURTHEST = 200.0  # in the logarithm of a parameter


class Estimate(NamedTuple):
    """A figure and its interval. An end that the data does not bound is 0 or infinite."""

    value: float
    low: float
    high: float

    def __float__(self) -> float:
        return float(self.value)

    def inverse(self) -> "Estimate":
        return Estimate(*(1 / x if x else math.inf for x in (self.value, self.high, self.low)))


class _Spans:
    """Stretches of age, each with its count of units. Empty ones are left out."""

    def __init__(self, start: Floats, end: Floats, count: Floats) -> None:
        kept = end > start
        self.log_end, self.count = np.log(end[kept]), count[kept]
        with np.errstate(divide="ignore"):
            self._log_share = np.log(start[kept] / end[kept])

    def hazard(self, shape: float, log_scale: float) -> Floats:
        """H(end) − H(start), with no digits lost where the two are close."""
        at_end = np.exp(np.clip(shape * (self.log_end - log_scale), -600, 300))
        values: Floats = at_end * -np.expm1(shape * self._log_share)
        return values


class Likelihood:
    """Its parameters are ln β and ln η, where R(t) = exp(−(t/η)^β)."""

    def __init__(self, lives: Lifetimes) -> None:
        used = lives.count > 0
        lower, upper, count = lives.lower[used], lives.upper[used], lives.count[used]
        entry = lives.entry[used]
        # A failure at age 0 has no logarithm, so it is one before the earliest other record.
        upper = np.where(upper > 0, upper, np.min([*upper[upper > 0], *lower[lower > 0]]))
        exact = lower == upper
        grouped = ~exact & np.isfinite(upper)
        self._exact_count, self._exact_logs = (
            count[exact].sum(),
            count[exact] @ np.log(lower[exact]),
        )
        self._survived = _Spans(entry, lower, count)
        self._groups = _Spans(lower[grouped], upper[grouped], count[grouped])
        self._failures = lives.failures
        middles = (lower + np.where(np.isinf(upper), lower, upper)) / 2
        self._middles = _Spans(entry, middles, count)

    def __call__(self, log_shape: float, log_scale: float) -> float:
        shape, survived, groups = math.exp(log_shape), self._survived, self._groups
        # Every unit has R(lower) / R(entry). An exact life adds its failure rate, and a group the
        # chance of failing within it.
        rates = self._exact_count * (log_shape - shape * log_scale) + (shape - 1) * self._exact_logs
        within = np.maximum(-np.expm1(-groups.hazard(shape, log_scale)), 1e-300)
        lasted = survived.count @ survived.hazard(shape, log_scale)
        return float(rates - lasted + groups.count @ np.log(within))

    def best_scale(self, log_shape: float) -> float:
        shape, middles = math.exp(log_shape), self._middles
        # η^β = Σ (t^β − entry^β) / r, which is exact when no life is grouped.
        top = float(middles.log_end.max())
        guess = top + math.log(middles.count @ middles.hazard(shape, top) / self._failures) / shape
        if not len(self._groups.count):
            return guess
        reach = 3 + 25 / shape
        return maximise(lambda at: self(log_shape, at), guess - reach, guess + reach)

    def profile(self, log_shape: float) -> float:
        return self(log_shape, self.best_scale(log_shape))


def maximise(function: Callable[[float], float], low: float, high: float) -> float:
    found = minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": 1e-10}
    )
    return float(found.x)


def likelihood_interval(
    profile: Callable[[float], float],
    best: float,
    confidence: float,
    bounds: tuple[float, float] | None = None,
) -> Estimate:
    """The values whose likelihood ratio to the best is within χ²₁. `profile` takes a logarithm."""
    cut = profile(best) - chdtri(1, 1 - confidence) / 2
    ends = []
    for bound in bounds or (best - _FURTHEST, best + _FURTHEST):
        inner, step = best, math.copysign(0.1, bound - best)
        while inner != bound:
            outer = inner + step if abs(step) < abs(bound - inner) else bound
            if profile(outer) < cut:
                ends.append(math.exp(brentq(lambda at: profile(at) - cut, inner, outer, xtol=1e-9)))
                break
            inner, step = outer, 3 * step
        else:
            ends.append(math.inf if bound > best else 0.0)
    return Estimate(math.exp(best), *ends)
