import numpy as np
import pytest

from survd.control.sensing import trends
from tests.support import Bench

NOISE = np.random.default_rng(1).normal(0, 0.3, 400)


@pytest.fixture
def fitted_at(monkeypatch):
    spans, find_trend = [], trends.find_trend

    def noting(life, limits):
        spans.extend(life.span)
        return find_trend(life, limits)

    monkeypatch.setattr(trends, "find_trend", noting)
    return spans


def test_a_far_limit_is_looked_at_seldom_and_a_near_one_at_each_hundredth(fitted_at):
    Bench(top='mode = "shadow"').play(np.arange(400) / 4 + NOISE)
    ages, gaps = np.array(fitted_at[:-1]), np.diff(fitted_at)
    # A twentieth of the time left, which is over 10 s before the age of 200.
    assert np.median(gaps[(ages > 100) & (ages < 180)]) >= 9
    assert gaps[ages > 350].max() <= 0.01 * 400 + 1


def test_a_mean_that_leaves_its_trend_is_fitted_at_once(fitted_at):
    ages = np.arange(330)
    Bench().play(ages / 15 + np.maximum(ages - 300, 0) + NOISE[:330])
    assert np.diff(fitted_at)[np.array(fitted_at[1:]) < 300][-1] > 30
    assert 300 < min(age for age in fitted_at if age > 300) <= 306
