"""When each recorded life would have been switched under other values of d and kp.

Neither setting changes what the controller sees or forecasts, only when it acts on it. So one
replay serves them all: a life is switched when the first of the rules is met.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, ratio
from survd.study.backtest import Outcome


class Sweep(NamedTuple):
    switch_age: Floats  # [life, d, kp]; infinite for no switch
    failure_age: Floats  # per life; NaN for a censored one
    life: Floats  # the same, unless that is the early end of an estimate
    duration: Floats
    switch_time: float


def sweep(outcomes: list[Outcome], ds: Floats, kps: Floats, tick: float) -> Sweep:
    """For lives of one block, and each d as a share of b."""
    failure_ages = np.array([outcome.failure_age for outcome in outcomes], dtype=float)
    return Sweep(
        np.array([_switch_ages(outcome, ds, kps, tick) for outcome in outcomes]),
        failure_ages,
        failure_ages,
        np.array([outcome.life.duration for outcome in outcomes]),
        outcomes[0].switch_time,
    )


def _switch_ages(outcome: Outcome, ds: Floats, kps: Floats, tick: float) -> Floats:
    age, ta = outcome.trace[:, :2].T
    wear, lead_age, earliest_kp_age, _ = outcome.rule_inputs.T
    holds_until = np.append(age[1:], np.nextafter(age[-1], np.inf))

    def first_met(due: Floats) -> Floats:
        """`due` is, per [setting, evaluation], the age that the rule was then waiting for."""
        acted = np.maximum(np.ceil(due / tick - 1e-6) * tick, age)
        first: Floats = np.where(acted < holds_until, acted, np.inf).min(axis=1)
        return first

    by_level = _first_at(np.minimum(ds, 1), age, wear, outcome.life.times - outcome.life.start)
    by_kp = first_met(np.maximum(kps[:, None] * ta, earliest_kp_age))
    by_forecast = np.minimum(by_kp, first_met(lead_age[None]))
    ages: Floats = np.minimum(by_level[:, None], by_forecast)
    return ages


def _first_at(levels: Floats, age: Floats, wear: Floats, read_at: Floats) -> Floats:
    """Between evaluations no reading leaps, so the wear is taken to go straight."""
    reached = wear >= levels[:, None]
    at = reached.argmax(axis=1)
    before = np.maximum(at - 1, 0)
    past = ratio(wear[at] - levels, wear[at] - wear[before], 0.0)
    reading = np.searchsorted(read_at, age[at] - past * (age[at] - age[before]))
    ages = np.minimum(np.append(read_at, np.inf)[reading], age[at])
    return np.where(reached.any(axis=1), ages, np.inf)
