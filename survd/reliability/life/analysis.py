"""All that is worked out from one set of lifetimes."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtri

from survd.reliability.life.empirical import Bin, Survival, bins, blind_from, survival
from survd.reliability.life.fits import Exponential, Fit, Weibull, fit_exponential, fit_weibull
from survd.reliability.life.lifetimes import Lifetimes

Trend = Literal["increasing", "decreasing", "constant", "unknown"]


@dataclass(frozen=True)
class LifeAnalysis:
    """Times are in the unit of the lifetimes, and rates are per that unit.

    exponential  the `rate` and `mttf`; the one-sided `rate_at_most` and `mttf_at_least`; and
                 `unbiased_rate`, (r − 1)/S, for a test that ended at its r-th failure
    weibull      `shape`, `scale`, `b10`, `mttf` and the `p_value` of shape 1; None unless failures
                 at several ages show a shape
    ages         whether the shape's interval lies above 1
    survival     arrays of `time` and `reliability`, with its band from `low` to `high`
    bins         `start`, `end`, `failed`, `reliability` at the end, `density` and `failure_rate`
    total_time   S, the running time under watch
    truncated    how many units came under watch later than new, the earliest at `first_entry`

    A figure with an interval is a named tuple of `value`, `low` and `high`; its ends are also
    attributes of the fit, such as `shape_low`. An end that the data does not bound is 0 or
    infinite. Each fit has `reliability(times, given)`, and `fits`, which is False for a misfit.

    In `survd life --json` such a figure is its value, an infinite end is null, and times are in
    seconds, though cycles and distances stay as they are.
    """

    lifetimes: Lifetimes
    confidence: float
    survival: Survival
    bins: list[Bin]
    exponential: Exponential | None
    weibull: Weibull | None

    @property
    def units(self) -> int:
        return self.lifetimes.units

    @property
    def failures(self) -> int:
        return self.lifetimes.failures

    @property
    def censored(self) -> int:
        return self.units - self.failures

    @property
    def truncated(self) -> int:
        return self.lifetimes.truncated

    @property
    def first_entry(self) -> float:
        return self.lifetimes.first_entry

    @property
    def total_time(self) -> float:
        return self.lifetimes.total_time

    @property
    def method(self) -> str:
        return self.survival.method

    @property
    def blind_from(self) -> float | None:
        """Beyond this age, if there is one, the empirical R(t) says nothing."""
        return blind_from(self.lifetimes, self.survival)

    @property
    def trend(self) -> Trend:
        """Of the failure rate with age. It is constant unless the shape's interval leaves out 1."""
        if self.weibull is None:
            return "unknown"
        _, low, high = self.weibull.shape
        return "increasing" if low > 1 else "decreasing" if high < 1 else "constant"

    @property
    def ages(self) -> bool | None:
        return None if self.weibull is None else self.trend == "increasing"

    def largest_gap(self, fit: Fit) -> float:
        """Between the fit's R(t) and the empirical one."""
        curve = self.survival
        fitted = fit.reliability(curve.time, given=self.first_entry)
        # Ages are rounded and groups are wide, so the fit may pass anywhere through a step.
        before = np.append(1.0, curve.reliability[:-1])
        steps = np.maximum(fitted - before, curve.reliability - fitted)
        gaps = np.abs(fitted - curve.reliability) if curve.method == "life table" else steps
        return float(gaps[curve.time < (self.blind_from or math.inf)].max(initial=0))

    def fits(self, fit: Fit) -> bool:
        """False if that gap is beyond Kolmogorov's 5% bound for as many units as have failed."""
        spread = 1 / math.sqrt(max(self.lifetimes.failures, 1))
        if self.truncated:  # few may be at risk early on, which the width of the band shows
            width = np.nan_to_num(self.survival.high - self.survival.low).max(initial=0)
            spread = max(spread, float(width / ndtri((1 + self.confidence) / 2)))
        return self.largest_gap(fit) <= 1.36 * spread


def analyze_life(lifetimes: Lifetimes, confidence: float = 0.95) -> LifeAnalysis:
    if not 0.5 <= confidence <= 0.9999:
        raise ValueError("the confidence must be from 0.5 to 0.9999, as in 0.9")
    curve = survival(lifetimes, confidence)
    seen = LifeAnalysis(lifetimes, confidence, curve, bins(lifetimes, curve), None, None)
    exponential = fit_exponential(lifetimes, confidence)
    weibull = fit_weibull(lifetimes, confidence)
    return replace(
        seen,
        exponential=exponential and replace(exponential, fits=seen.fits(exponential)),
        weibull=weibull and replace(weibull, fits=seen.fits(weibull)),
    )
