"""A Kalman filter through a life's cells, for every hypothesis at once."""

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


class Posterior(NamedTuple):
    """Per [channel, hypothesis], at the newest sample. The states are level, rate and bend."""

    mean: Floats  # [state, ...]
    covariance: Floats  # [state, state, ...]
    weight: Floats


def filter_cells(cells: Cells, scale: Floats, hypotheses: Hypotheses) -> Posterior:
    """`scale` is, per channel, the distance that the hypotheses' spreads are shares of."""
    order = np.arange(len(scale))[:, None], np.argsort(cells.samples == 0, axis=1, kind="stable")
    samples, times, levels = (field[order].T[..., None] for field in cells[:3])
    filled, scale = samples > 0, scale[:, None]
    times = np.maximum.accumulate(np.where(filled, times, -1))
    noise, cycle = cells.noise[:, None] / scale, _CYCLE_SHARE * cells.reversal[:, None] / scale
    variances = np.where(filled, noise**2 / np.maximum(samples, 1) + cycle**2, _EMPTY)
    levels, floor = levels / scale, (hypotheses.floor / scale) ** 2
    credit = _DISCOUNT * np.exp(_FADING * times) * filled

    # The mean is carried as a fourth column of the covariance, as both advance alike.
    state = np.zeros((3, 4, *floor.shape))
    covariance, mean = state[:, :3], state[:, 3]
    mean[0], covariance[0, 0] = levels[0], variances[0] + floor
    covariance[1:, 1:] = hypotheses.start[:, :, None]
    log_weight = np.log(hypotheses.prior) + np.zeros_like(floor)
    for cell in range(1, int(filled.sum(axis=0).max())):
        _advance(state, times[cell - 1], times[cell], hypotheses)
        surprise = (levels[cell] - mean[0]) * filled[cell]
        expected = covariance[0, 0] + variances[cell] + floor
        excess = 1 + surprise**2 / (_DEGREES_OF_FREEDOM * expected)
        log_weight -= (
            credit[cell] / 2 * (np.log(expected) + (_DEGREES_OF_FREEDOM + 1) * np.log(excess))
        )
        # What Student's t finds too large is a step in the level, and says little of the rate.
        step = expected * np.maximum(
            excess * _DEGREES_OF_FREEDOM / (_DEGREES_OF_FREEDOM + 1) - 1, 0
        )
        covariance[0, 0] += step
        gain = covariance[0] / (expected + step)
        mean += gain * surprise
        covariance -= gain[:, None] * covariance[0]

    mean[0] -= times[-1] * mean[1]
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    return Posterior(
        mean * scale, covariance * scale**2, weight / weight.sum(axis=1, keepdims=True)
    )


def _advance(state: Floats, start: Floats, end: Floats, hypotheses: Hypotheses) -> None:
    """In place: the rate moves the level, the bend moves the rate, and the bend grows."""
    elapsed, growth, covariance = end - start, hypotheses.growth, state[:, :3]
    grown = np.expm1(growth * elapsed)
    into_rate = grown / growth
    into_level = (into_rate - elapsed) / growth
    for rows in (state, covariance.swapaxes(0, 1)):
        rows[0] += elapsed * rows[1] + into_level * rows[2]
        rows[1] += into_rate * rows[2]
        rows[2] *= grown + 1

    of_rate = hypotheses.rate_walk**2 * elapsed
    covariance[0, 0] += hypotheses.level_walk**2 * elapsed + of_rate * elapsed**2 / 3
    covariance[0, 1] += of_rate * elapsed / 2
    covariance[1, 0] = covariance[0, 1]
    covariance[1, 1] += of_rate

    channel, turning = np.nonzero((start < -hypotheses.turn) & (end >= -hypotheses.turn))
    since, one = end[channel, 0] + hypotheses.turn[turning], np.ones(len(channel))
    new_rate = np.array([since, one, 0 * one]) * hypotheses.turn_rate[turning]
    new_bend = np.array([since**2 / 2, since, one]) * hypotheses.turn_bend[turning]
    covariance[:, :, channel, turning] += (
        new_rate[:, None] * new_rate + new_bend[:, None] * new_bend
    )
