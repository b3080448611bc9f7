"""The filters against the same Gaussian model, solved in one piece."""

import numpy as np
import pytest
from scipy.linalg import expm

from survd.prognosis.wear import kalman
from survd.prognosis.wear.cells import Cells
from survd.prognosis.wear.hypotheses import HYPOTHESES, Hypotheses

TIMES = np.array([-1, -0.8, -0.55, -0.4, -0.2, -0.1, -0.03, 0])
LEVELS = 0.1 + 0.5 * (TIMES + 1) ** 2 + np.random.default_rng(0).normal(0, 0.01, len(TIMES))
NOISE = 0.01


def in_one_piece(one):
    """The state now, given all the levels, by conditioning their joint normal distribution."""
    dynamics = np.array([[0, 1, 0], [0, 0, 1], [0, 0, one.growth]])

    def effects(began, kick):
        """Of a kick to the state: on each level, and then on the state now."""
        levels = [(expm(dynamics * (t - began)) @ kick)[0] * (t >= began) for t in TIMES]
        return np.vstack([levels, expm(-dynamics * began) @ kick])

    first = np.block([[np.full((1, 1), 1e4), np.zeros((1, 2))], [np.zeros((2, 1)), one.start]])
    joint = (start := effects(-1, np.eye(3))) @ first @ start.T
    for began in np.arange(0.5, 200) / 200 - 1:
        walks = effects(began, np.diag([one.level_walk, one.rate_walk, 0]))
        joint += walks @ walks.T / 200
    if np.isfinite(one.turn):
        turn = effects(-one.turn, np.diag([0, one.turn_rate, one.turn_bend]))
        joint += turn @ turn.T
    n = len(TIMES)
    seen = joint[:n, :n] + (NOISE**2 + one.floor**2) * np.eye(n)
    return joint[n:, :n] @ np.linalg.solve(seen, LEVELS)


@pytest.mark.parametrize("number", range(0, len(HYPOTHESES.prior), 5))
def test_each_filter_gives_the_posterior_mean(number, monkeypatch):
    monkeypatch.setattr(kalman, "_DEGREES_OF_FREEDOM", 1e12)
    blank = Cells._make(np.zeros(1) for _ in Cells._fields)
    cells = blank._replace(
        samples=np.ones((1, len(TIMES))),
        time=TIMES[None],
        level=LEVELS[None],
        noise=np.full(1, NOISE),
    )
    found = kalman.filter_cells(cells, np.ones(1), HYPOTHESES).mean[:, 0, number]
    one = Hypotheses._make(field[..., number] for field in HYPOTHESES)
    assert found == pytest.approx(in_one_piece(one), rel=5e-3, abs=1e-4)
