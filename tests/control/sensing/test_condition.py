from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

from tests.support import Bench, block

NOISE = np.random.default_rng(7).normal(0, 6, 300)


@cache
def with_feeder(level, rate=0.0, policy="linked", feeds='["pump"]', scale=1.0, offset=0.0):
    """The pump reaches its limit at age 400 s, and is seen to half of that."""
    limits = f"nominal = {offset}, high = {offset + 100 * scale}"
    bench = Bench(
        block("filter", ["f"], f"feeds = {feeds}", limits),
        block(settings=f'policy = "{policy}"', parameter=limits),
    )
    for age in range(200):
        feeder, pump = level + rate * age, age / 4 + NOISE[age]
        bench.tick(f=offset + scale * feeder, a=offset + scale * pump)
    return bench


def test_a_troubled_neighbour_brings_ta_forward():
    unshifted = with_feeder(60, policy="forecast").status()["ta"]
    alone, dangerous, failed = (with_feeder(x).status()["ta"] for x in (0, 60, 120))
    assert unshifted == pytest.approx(400, rel=0.12)
    assert unshifted - 5 > alone > dangerous + 5 > failed + 7
    assert with_feeder(60, feeds="[]").status()["ta"] == alone


@pytest.mark.parametrize(("rate", "like"), [(0.07, 0), (0.15, 60), (0.3, 120)])
def test_a_neighbour_counts_in_the_zone_that_it_will_be_in_by_then(rate, like):
    drifting = with_feeder(0, rate).status()["ta"]
    assert drifting == with_feeder(like).status()["ta"]


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e5, 0), (1.8, 32), (0.01, -273.15)])
def test_results_do_not_depend_on_the_unit_of_measure(scale, offset):
    plain = with_feeder(60).status()
    converted = with_feeder(60, scale=scale, offset=offset).status()
    for key in ("p", "w", "u", "ta", "ta_low", "ta_high", "tp"):
        assert converted[key] == pytest.approx(plain[key], rel=1e-6, abs=0)


def test_the_live_figures_follow_the_formulas():
    bench = with_feeder(60)
    status = bench.status()
    x = status["parameters"]["x"]
    c = 100 / norm.isf(0.002)
    along = (x["mean"] - c) / (100 - c)
    mu = max(along, 1 - along)
    shifted = x["mean"] * (1 + 0.15 * x["sigma"] / 100 * 2 * 5 * mu)
    assert (status["w"], status["u"]) == (2, 5)
    assert (x["mu"], x["shifted_mean"]) == pytest.approx((mu, shifted))
    p = norm.sf(100, shifted, x["sigma"]) * 0.004
    assert (status["p"], bench.report["p"]) == pytest.approx((p, p), rel=1e-6, abs=0)


def test_units_without_telemetry_count_their_rated_reliability():
    bench = Bench(block("one", ["a", "b", "c"]), block("two", ["d"], "rated_reliability = 0.9"))
    bench.tick()
    assert bench.report["p"] == pytest.approx(1 - (1 - 0.004**3) * 0.9)
    status = bench.status("one")
    assert [status[key] for key in ("zone", "age", "ta", "tp")] == [None] * 4
    assert status["next"]["action"] == "waiting"


def test_parameters_of_a_unit_combine_in_series():
    bench = Bench(block(units=["a"], settings="parameters.y = { nominal = 0, high = 100 }"))
    for age in range(100):
        bench.tick({("a", "y"): 70 + NOISE[age + 100]}, a=72 + NOISE[age])
    inside = [
        norm.cdf(100, p["shifted_mean"], p["sigma"]) for p in bench.status()["parameters"].values()
    ]
    assert bench.status()["p"] == pytest.approx(1 - inside[0] * inside[1])


def test_a_failed_unit_with_no_reserve_makes_failure_certain():
    bench = Bench(block(units=["a"]))
    bench.hold(5, a=100)
    assert (bench.report["p"], bench.status()["zone"], bench.status()["u"]) == (1, "failed", 0)


def test_noise_at_a_border_does_not_chatter():
    bench = Bench()
    for noise in NOISE:
        bench.tick(a=34.7 + noise / 2)
    assert bench.count("zone") == 1


def test_a_parameter_with_no_limit_is_tracked_but_not_judged():
    bench = Bench(block(parameter=""))
    for age in range(50):
        bench.tick(a=age * 1000)
    assert bench.status()["parameters"]["x"]["mean"] == pytest.approx(49_000)
    assert (bench.commands, bench.status()["zone"]) == ([], None)
