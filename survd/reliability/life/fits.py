"""The exponential and Weibull distributions that fit the lives best."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, chdtri

from survd.arrays import Floats
from survd.reliability.life.lifetimes import Lifetimes
from survd.reliability.life.likelihood import (
    SHAPES,
    Estimate,
    Likelihood,
    likelihood_interval,
    maximise,
)


class Fit(ABC):
    @abstractmethod
    def hazard(self, time: ArrayLike) -> Floats:
        """The cumulative one, −ln R(t)."""

    def reliability(self, time: ArrayLike, given: float = 0.0) -> Floats:
        """Of a unit that still works at the age `given`."""
        return np.exp(np.minimum(self.hazard(given) - self.hazard(time), 0))


@dataclass(frozen=True)
class Exponential(Fit):
    rate: Estimate
    unbiased_rate: float | None  # only for a test that ended at a failure
    rate_at_most: float  # the one-sided bound
    fits: bool = True

    @property
    def rate_low(self) -> float:
        return self.rate.low

    @property
    def rate_high(self) -> float:
        return self.rate.high

    @property
    def mttf_low(self) -> float:
        return self.mttf.low

    @property
    def mttf_high(self) -> float:
        return self.mttf.high

    @property
    def mttf(self) -> Estimate:
        return self.rate.inverse()

    @property
    def mttf_at_least(self) -> float:
        return 1 / self.rate_at_most

    def hazard(self, time: ArrayLike) -> Floats:
        return np.asarray(np.multiply(time, self.rate.value), dtype=float)


@dataclass(frozen=True)
class Weibull(Fit):
    shape: Estimate
    scale: Estimate
    b10: Estimate  # the age by which a tenth have failed
    p_value: float  # of shape 1, by the likelihood ratio
    fits: bool = True

    @property
    def shape_low(self) -> float:
        return self.shape.low

    @property
    def shape_high(self) -> float:
        return self.shape.high

    @property
    def scale_low(self) -> float:
        return self.scale.low

    @property
    def scale_high(self) -> float:
        return self.scale.high

    @property
    def b10_low(self) -> float:
        return self.b10.low

    @property
    def b10_high(self) -> float:
        return self.b10.high

    @property
    def mttf(self) -> float:
        return self.scale.value * math.gamma(1 + 1 / self.shape.value)

    def hazard(self, time: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.divide(time, self.scale.value) ** self.shape.value, dtype=float)


def fit_exponential(lives: Lifetimes, confidence: float) -> Exponential | None:
    """None if all failed in a first group, which bounds the rate only from below."""
    failures, total, tail = lives.failures, lives.total_time, (1 - confidence) / 2
    if lives.has_groups:
        if not lives.count[lives.lower > lives.entry].any():
            return None
        likelihood = Likelihood(lives)
        rate, narrower = (
            likelihood_interval(partial(likelihood, 0), likelihood.best_scale(0), level).inverse()
            for level in (confidence, 2 * confidence - 1)
        )
        return Exponential(rate, None, narrower.high)
    # 2λS is χ² with 2r degrees of freedom. A test that ran on could have met one more failure.
    used = lives.count > 0
    ran_on = lives.lower[used].max() > lives.lower[used & lives.is_exact].max(initial=-1)
    low = chdtri(2 * failures, 1 - tail) / (2 * total) if failures else 0.0
    high, at_most = chdtri(2 * (failures + ran_on), [tail, 2 * tail]) / (2 * total)
    unbiased = (failures - 1) / total if failures > 1 and not ran_on else None
    return Exponential(
        Estimate(failures / total, float(low), float(high)), unbiased, float(at_most)
    )


def fit_weibull(lives: Lifetimes, confidence: float) -> Weibull | None:
    """None unless the failures are spread enough to show a shape."""
    if lives.failures < 2:
        return None
    likelihood = Likelihood(lives)
    log_shape = maximise(likelihood.profile, *SHAPES)
    best = likelihood.profile(log_shape)
    if max(map(likelihood.profile, SHAPES)) > best - 1e-4:
        return None
    log_scale = likelihood.best_scale(log_shape)
    shape = likelihood_interval(likelihood.profile, log_shape, confidence, SHAPES)

    def age_at(log_hazard: float) -> Estimate:
        """ln t = ln η + ln H / β."""

        def profile(log_age: float) -> float:
            def through(at: float) -> float:
                return likelihood(at, log_age - log_hazard / math.exp(at))

            return through(maximise(through, *SHAPES))

        age = likelihood_interval(profile, log_scale + log_hazard / shape.value, confidence)
        # Towards shape 0, all but a few units fail at once, before any comes under watch.
        return age._replace(low=0.0) if lives.truncated and not shape.low else age

    return Weibull(
        shape=shape,
        scale=age_at(0.0),
        b10=age_at(math.log(-math.log(0.9))),
        p_value=float(chdtrc(1, max(2 * (best - likelihood.profile(0.0)), 0))),
    )
