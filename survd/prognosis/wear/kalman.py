"""A Kalman filter through a life's cells, for every hypothesis at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from survd.arrays import Floats
from survd.prognosis.wear.cells import Cells
from survd.prognosis.wear.hypotheses import Hypotheses

_DEGREES_OF_FREEDOM = 2.5  # of an innovation; the heavy tails allow for steps
_CYCLE_SHARE = 0.3  # of the reversal, which each cell may be off by
# The cells' errors are alike, and a life changes its ways, so evidence is discounted, the old most.
_DISCOUNT, _FADING = 2 / 3, 2
_EMPTY = 1e12  # the variance of a cell with no samples
_UPPER = np.triu_indices(3)


class Posterior(NamedTuple):
    """Per [channel, hypothesis], at the newest sample. The states are level, rate and bend."""

    mean: Floats  # [state, ...]
    covariance: Floats  # [state, state, ...]
    weight: Floats


def filter_cells(cells: Cells, scale: Floats, hypotheses: Hypotheses) -> Posterior:
    """`scale` is, per channel, the distance that the hypotheses' spreads are shares of."""
    order = np.argsort(cells.samples == 0, axis=1, kind="stable")
    used = np.arange(len(scale))[:, None], order[:, : (cells.samples > 0).sum(axis=1).max()]
    samples, times, levels = (field[used].T[..., None] for field in cells[:3])
    filled, scale = samples > 0, scale[:, None]
    times = np.maximum.accumulate(np.where(filled, times, -1))
    noise, cycle = cells.noise[:, None] / scale, _CYCLE_SHARE * cells.reversal[:, None] / scale
    variances = np.where(filled, noise**2 / np.maximum(samples, 1) + cycle**2, _EMPTY)
    levels, floor = levels / scale, (hypotheses.floor / scale) ** 2
    credit = _DISCOUNT * np.exp(_FADING * times) * filled

    state = _State(levels[0], variances[0] + floor, hypotheses.start)
    log_weight = np.log(hypotheses.prior) + np.zeros_like(floor)
    for cell, passage in enumerate(_passages(times, hypotheses), 1):
        state.advance(passage)
        surprise = (levels[cell] - state.level) * filled[cell]
        log_weight += credit[cell] * state.observe(surprise, variances[cell] + floor)

    state.level -= times[-1] * state.rate
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    return Posterior(
        state.mean * scale, state.covariance * scale**2, weight / weight.sum(axis=1, keepdims=True)
    )


class _Passage(NamedTuple):
    """From one cell to the next: the rate moves the level, the bend moves both, and grows."""

    elapsed: Floats
    bend_to_level: Floats
    bend_to_rate: Floats
    bend_to_bend: Floats
    noise: Floats  # what it adds to the covariance: [ll, lr, lb, rr, rb, bb]


def _passages(times: Floats, hypotheses: Hypotheses) -> Iterator[_Passage]:
    start, end = times[:-1], times[1:]
    elapsed = end - start
    growth, kind = np.unique(hypotheses.growth, return_inverse=True)
    grown = np.expm1(growth * elapsed)
    moves = np.array(
        [elapsed + 0 * grown, (grown / growth - elapsed) / growth, grown / growth, grown + 1]
    )

    powers = np.concatenate([elapsed, elapsed**2 / 2, elapsed**3 / 3], axis=2)
    walks = np.zeros((6, 3, len(kind)))
    walks[0, 0] = hypotheses.level_walk**2
    walks[0, 2] = walks[1, 1] = walks[3, 0] = hypotheses.rate_walk**2
    noise = powers[:, None] @ walks

    cell, channel, turning = np.nonzero((start < -hypotheses.turn) & (end >= -hypotheses.turn))
    since, one = end[cell, channel, 0] + hypotheses.turn[turning], np.ones(len(channel))
    new_rate = np.array([since, one, 0 * one]) * hypotheses.turn_rate[turning]
    new_bend = np.array([since**2 / 2, since, one]) * hypotheses.turn_bend[turning]
    turn = new_rate[:, None] * new_rate + new_bend[:, None] * new_bend
    noise[cell, :, channel, turning] += turn[_UPPER].T
    for move, added in zip(moves.swapaxes(0, 1), noise, strict=True):
        yield _Passage._make((*move.take(kind, axis=2), added))


class _State:
    """Level, rate and bend, and their covariances by initial.

    Written out, as NumPy takes twice as long over so many matrices of three by three.
    """

    def __init__(self, level: Floats, variance: Floats, start: Floats) -> None:
        zero = np.zeros_like(variance)
        self.level, self.rate, self.bend = zero + level, zero.copy(), zero.copy()
        self.ll, self.lr, self.lb = variance, zero, zero
        self.rr, self.rb, self.bb = zero + start[0, 0], zero + start[0, 1], zero + start[1, 1]

    @property
    def mean(self) -> Floats:
        return np.array([self.level, self.rate, self.bend])

    @property
    def covariance(self) -> Floats:
        ll, lr, lb, rr, rb, bb = self.ll, self.lr, self.lb, self.rr, self.rb, self.bb
        return np.array([[ll, lr, lb], [lr, rr, rb], [lb, rb, bb]])

    def advance(self, passage: _Passage) -> None:
        elapsed, to_level, to_rate, to_bend, noise = passage
        self.level += elapsed * self.rate + to_level * self.bend
        self.rate += to_rate * self.bend
        self.bend *= to_bend

        # F·P, and then (F·P)·Fᵀ + Q.
        ll = self.ll + elapsed * self.lr + to_level * self.lb
        lr = self.lr + elapsed * self.rr + to_level * self.rb
        lb = self.lb + elapsed * self.rb + to_level * self.bb
        rr, rb = self.rr + to_rate * self.rb, self.rb + to_rate * self.bb
        self.ll = ll + elapsed * lr + to_level * lb + noise[0]
        self.lr = lr + to_rate * lb + noise[1]
        self.lb = to_bend * lb + noise[2]
        self.rr = rr + to_rate * rb + noise[3]
        self.rb = to_bend * rb + noise[4]
        self.bb = to_bend * to_bend * self.bb + noise[5]

    def observe(self, surprise: Floats, variance: Floats) -> Floats:
        """Take in a level that is off by `surprise`, and return its log likelihood."""
        expected, square = self.ll + variance, surprise * surprise
        excess = 1 + square / (_DEGREES_OF_FREEDOM * expected)
        # What Student's t finds too large is a step in the level, and says little of the rate.
        step = np.maximum(square - expected, 0) / (_DEGREES_OF_FREEDOM + 1)
        self.ll += step
        total = expected + step
        of_level, of_rate, of_bend = self.ll / total, self.lr / total, self.lb / total
        self.level += of_level * surprise
        self.rate += of_rate * surprise
        self.bend += of_bend * surprise
        self.rr -= of_rate * self.lr
        self.rb -= of_rate * self.lb
        self.bb -= of_bend * self.lb
        self.ll, self.lr, self.lb = of_level * variance, of_rate * variance, of_bend * variance
        return -(np.log(expected) + (_DEGREES_OF_FREEDOM + 1) * np.log(excess)) / 2
