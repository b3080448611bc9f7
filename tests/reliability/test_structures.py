"""Structures without repair, through the general engine, against their closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from survd import analyze
from survd.reliability.trees import fussell_vesely
from tests.reliability.models import alike, gate, stock, tree, typed
from tests.support import HOUR

RATE = 1e-3  # per hour; the mission is 1000 h


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


def exact(model, **options):
    return analyze(model, method="exact", **options)


def weibull(scale, shape):
    return {"life": {"distribution": "weibull", "scale": f"{scale}h", "shape": shape}}


@pytest.mark.parametrize(("count", "expected"), [(10, 0.0956), (5, 0.0490)])
def test_series(count, expected):
    result = exact(alike(count, {"probability": 0.01}, "or"))
    assert result.probability == close(1 - 0.99**count)
    assert round(result.probability, 4) == expected
    assert result.mttf is None


@pytest.mark.parametrize("n", [1, 2, 10])
def test_hot_and_cold_reserves(n):
    hot, cold = exact(alike(n, RATE, "and")), exact(alike(n, RATE, "standby", dormancy=0))
    assert hot.probability == close((1 - math.exp(-1)) ** n)
    assert hot.mttf / HOUR == close(sum(1 / i for i in range(1, n + 1)) / RATE)
    assert cold.probability == close(stats.poisson.sf(n - 1, 1))
    assert cold.mttf / HOUR == close(n / RATE)
    assert round(cold.mttf / hot.mttf, 3) == {1: 1, 2: 1.333, 10: 3.414}[n]


def test_a_reserve_behind_a_switch_counts_s_times_p():
    p, s = math.exp(-1), 0.9
    hot = exact(alike(3, RATE, "standby", dormancy=1, switch_reliability=s))
    assert hot.probability == close((1 - p) * (1 - s * p) ** 2)
    cold = exact(alike(2, RATE, "standby", switch_reliability=s))
    assert cold.probability == close(1 - p * (1 + s))
    assert cold.mttf / HOUR == close((1 + s) / RATE)


@pytest.mark.parametrize("n", [2, 4, 30])
def test_warm_reserve(n):
    rates = [RATE * (1 + 0.2 * i) for i in range(n)]
    result = exact(alike(n, RATE, "standby", mission=0.001, dormancy=0.2))
    assert result.mttf / HOUR == close(sum(1 / rate for rate in rates))
    assert result.probability == close(0.001**n / math.factorial(n) * math.prod(rates), rel=1e-4)


@pytest.mark.parametrize(("n", "m"), [(3, 2), (40, 12)])
def test_sliding_reserve(n, m):
    rate = RATE / n
    hot = exact(alike(n + m, rate, "atleast", k=m + 1))
    assert hot.probability == close(stats.binom.sf(m, n + m, -math.expm1(-1 / n)))
    assert hot.mttf / HOUR == close(sum(1 / k for k in range(n, n + m + 1)) / rate)
    cold = exact(alike(n + m, rate, "standby", needed=n))
    assert cold.probability == close(stats.poisson.sf(m, 1))
    assert cold.mttf / HOUR == close((m + 1) / (n * rate))


def test_groups_with_instant_replacement_from_stock():
    elements = {f"a{n}": typed("a", (n + 1) * 1e-6) for n in range(30)}
    elements |= {f"b{n}": typed("b", 2e-4) for n in range(4)}
    result = exact(tree({"top": gate("or", elements)}, elements, {"a": stock(2), "b": stock(3)}))
    assert result.probability == close(1 - stats.poisson.cdf(2, 0.465) * stats.poisson.cdf(3, 0.8))


@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_weibull_lives_in_series(shape):
    result = exact(alike(3, weibull(5000, shape), "or"))
    assert result.probability == close(-math.expm1(-3 * 0.2**shape))
    assert result.mttf / HOUR == close(5000 * 3 ** (-1 / shape) * math.gamma(1 + 1 / shape))


@pytest.mark.parametrize(
    ("shape", "dormancy", "mission"), [(2, 0, 1000), (0.7, 0.3, 900), (3, 0.3, 2)]
)
def test_a_weibull_pair_by_the_convolution_integral(shape, dormancy, mission):
    main, reserve = stats.weibull_min(shape, scale=800), stats.weibull_min(1.5, scale=1200)
    gates = {"top": gate("standby", "ab", dormancy=dormancy)}
    result = exact(
        tree(gates, {"a": weibull(800, shape), "b": weibull(1200, 1.5)}, mission=mission)
    )

    def both(age):
        return main.pdf(age) * reserve.cdf(dormancy * age + mission - age)

    assert result.probability == close(integrate.quad(both, 0, mission, epsabs=0)[0], rel=1e-6)
    if not dormancy:
        assert result.mttf / HOUR == close(main.mean() + reserve.mean(), rel=1e-6)


def test_three_erlang_lives_in_turn_add_their_stages():
    life = {"life": {"distribution": "erlang", "mean": "4000h", "shape": 2}}
    result = exact(alike(3, life, "standby"))
    assert result.probability == close(stats.gamma.cdf(1000, 6, scale=2000), rel=1e-5)
    assert result.mttf / HOUR == close(12_000, rel=1e-5)


SHARP = [
    ({"life": "700h"}, 700),
    ({"life": {"distribution": "uniform", "low": "610h", "high": "873h"}}, 741.5),
    ({"life": {"distribution": "normal", "mean": "700h", "sigma": "1h"}}, 700),
    (weibull(700, 200), 700 * math.gamma(1.005)),
]


@pytest.mark.parametrize(("life", "mean"), SHARP)
@pytest.mark.parametrize("chain", [{}, {"b": typed("t", 1e-16)}], ids=["alone", "beside a chain"])
def test_a_life_that_ends_sharply(life, mean, chain):
    elements = {"a": life, **chain}
    result = exact(tree({"top": gate("or", elements)}, elements, {"t": stock(1, 10)}))
    assert [result.mttf / HOUR, result.unavailability] == close([mean, 1 - mean / 1000], rel=3e-6)


def test_lives_too_sharp_to_convolve_are_not_called_exact():
    result = analyze(alike(2, SHARP[2][0], "standby", mission=1399))
    assert result.method == "simulation"
    assert result.probability == close(stats.norm.cdf(-(0.5**0.5)), rel=0.04)


def test_dead_on_arrival():
    result = exact(alike(2, {"failure_rate": "1e-3/h", "dead_on_arrival": 0.1}, "and"))
    assert result.curve.probability[0] == close(0.01)
    assert result.probability == close((1 - 0.9 * math.exp(-1)) ** 2)
    assert result.mttf / HOUR == close((2 * 0.9 - 0.81 / 2) / RATE)


def test_parameter_tolerance():
    parameters = {
        "gain": {"mean": 10, "sigma": 1, "low": 8, "high": 13},
        "drift": {"distribution": "uniform", "mean": 0, "sigma": 1 / math.sqrt(3), "high": 0.9},
        "leak": {"distribution": "lognormal", "mean": 1, "sigma": 1, "high": 4},
    }
    leak = stats.lognorm(math.sqrt(math.log(2)), scale=2**-0.5)
    within = (stats.norm.cdf(3) - stats.norm.cdf(-2)) * 0.95 * leak.cdf(4)
    assert exact(alike(1, {"parameters": parameters}, "or")).probability == close(1 - within)


def test_a_standby_module_inside_a_large_tree_with_a_shared_event():
    votes = {f"v{n}": 1e-5 * (n + 1) for n in range(20)}
    gates = {
        "top": gate("and", ["left", "right"]),
        "left": gate("or", ["pair", "shared"]),
        "right": gate("or", ["vote", "shared"]),
        "pair": gate("standby", "ab"),
        "vote": gate("atleast", votes, k=5),
    }
    result = exact(tree(gates, {"a": RATE, "b": RATE, "shared": 1e-6, **votes}))
    failed = np.ones(1)
    for rate in votes.values():
        failed = np.convolve(failed, [math.exp(-1000 * rate), -math.expm1(-1000 * rate)])
    both = stats.poisson.sf(1, 1) * failed[5:].sum()
    assert result.probability == close(1 - math.exp(-1e-3) * (1 - both))


def test_an_idle_train_rests_except_for_what_it_shares():
    gates = {
        "top": gate("standby", ["first", "second"]),
        "first": gate("or", ["a", "power"]),
        "second": gate("or", ["b", "power"]),
    }
    result = exact(tree(gates, {"a": RATE, "b": RATE, "power": 1e-4}))
    assert result.probability == close(1 - math.exp(-0.1) * stats.poisson.cdf(1, 1))


def test_a_weibull_standby_is_exact_and_ranked_by_simulation():
    gates = {"top": gate("or", ["pair", "c"]), "pair": gate("standby", "ab")}
    result = analyze(tree(gates, {"a": weibull(800, 2), "b": weibull(800, 2), "c": 1e-4}))
    main = stats.weibull_min(2, scale=800)

    def pair_lasts(time):
        return 1 - integrate.quad(lambda age: main.pdf(age) * main.cdf(time - age), 0, time)[0]

    by_c = integrate.quad(lambda t: 1e-4 * math.exp(-1e-4 * t) * pair_lasts(t), 0, 1000)[0]
    assert (result.method, result.relative_error) == ("exact", 0)
    assert result.elements["c"].contribution == pytest.approx(by_c / result.probability, abs=0.03)


def test_fussell_vesely_counts_the_failed_cut_sets_that_hold_an_element(monkeypatch):
    gates = {"top": gate("or", ["ab", "ac", "d", "de"])}
    gates |= {name: gate("and", name) for name in ("ab", "ac", "de")}
    p = {"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.05, "e": 0.5}
    model = tree(gates, {name: {"probability": chance} for name, chance in p.items()})
    result = exact(model)
    with_a = 0.1 * (1 - 0.8 * 0.7)
    expected = np.array([with_a, 0.02, 0.03, 0.05, 0]) / (1 - (1 - with_a) * 0.95)
    assert [result.elements[name].fussell_vesely for name in p] == close(expected)

    monkeypatch.setattr(fussell_vesely, "_MOST_STEPS", 0)  # as for a large tree
    result, expected[0] = exact(model), 0.1 * (1 - 0.56 * 0.95) / result.probability
    assert [result.elements[name].fussell_vesely for name in p] == close(expected)
    assert "upper bound" in result.notes[0]
