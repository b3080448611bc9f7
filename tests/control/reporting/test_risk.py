import math

import numpy as np
import pytest
from scipy.stats import lognorm

from survd.prognosis.risk import wear_out_chance, with_sudden_failure
from tests.support import Bench, block


def chance(horizon, left, earliest, latest):
    return wear_out_chance(*np.array([[left], [earliest], [latest]], float), horizon)[0]


@pytest.mark.parametrize(("horizon", "expected"), [(80, 0.05), (100, 0.5), (170, 0.95)])
def test_the_chance_agrees_with_the_interval(horizon, expected):
    assert chance(horizon, 100, 80, 170) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("horizon", [30, 90, 140])
def test_between_and_beyond_its_ends_it_is_log_normal(horizon):
    life = lognorm(0.3, scale=100)
    found = chance(horizon, *life.ppf([0.5, 0.05, 0.95]))
    assert found == pytest.approx(life.cdf(horizon), rel=2e-3)


def test_no_forecast_is_no_chance_and_an_overdue_one_is_certain():
    assert (chance(10, np.nan, np.nan, np.nan), chance(10, -1, -5, 3)) == (0, 1)


def test_tiny_chances_are_not_rounded_away():
    either = with_sudden_failure(np.array(1e-18), np.array(1e-20), 100)
    assert either == pytest.approx(2e-18, abs=0)


def test_healthy_blocks_risk_only_sudden_failure():
    rated = 'rated_life = "1000h"'
    bench = Bench(
        block("pump", ["a"], rated), block("fan", ["f", "g"], rated), top='horizon = "250h"'
    )
    bench.hold(20, a=0, f=0, g=0)
    unit = 1 - 0.996**0.25
    assert (bench.status()["risk"], bench.status("fan")["risk"]) == pytest.approx((unit, unit**2))
    assert bench.report["risk"] == pytest.approx(1 - (1 - unit) * (1 - unit**2))
    assert bench.report["horizon"] == 250 * 3600


def test_risk_rises_as_ta_enters_the_horizon_while_p_is_still_nothing():
    bench, risks = Bench(block(units=["a"]), top='horizon = "50s"'), []
    for age in range(171):
        bench.tick(a=age / 2)
        risks.append(bench.report["risk"])
    assert risks[120] < 0.01
    assert risks[150] == pytest.approx(0.5, abs=0.01)
    assert risks[170] > 0.99
    assert math.isclose(bench.report["p"], 0, abs_tol=1e-12)
