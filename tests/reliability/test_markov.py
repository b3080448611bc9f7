"""State graphs, and chains generated from trees, against closed forms and a brute-force chain."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse, stats

from survd import analyze
from survd.reliability.exact.state_graph import solve_graph
from survd.reliability.markov import sojourn, transient
from survd.reliability.markov.chain import Chain
from survd.reliability.model.design import StateGraph
from tests.reliability.brute_force import brute_force
from tests.reliability.models import (
    alike,
    gate,
    graph,
    per_hour,
    random_model,
    station,
    stock,
    tree,
    typed,
)
from tests.support import HOUR


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("mu", [0.05, 1e3])
def test_series_that_is_stopped_during_repair(mu):
    result = analyze(graph([("up", "down", 3e-3), ("down", "up", mu)], "up", ["down"]))
    limit, total = 3e-3 / (mu + 3e-3), 1000 * (mu + 3e-3)
    assert result.limiting_unavailability == close(limit)
    assert result.probability == close(1 - math.exp(-3))
    assert result.unavailability == close(limit * (1 + math.expm1(-total) / total))
    times = np.array(result.curve.time) / HOUR
    assert result.curve.unavailability == close(-limit * np.expm1(-(mu + 3e-3) * times))


def test_series_in_which_each_is_repaired_on_its_own():
    n, rate, mu = 5, 2e-3, 0.1
    result = analyze(alike(n, typed("t", rate), "or", types={"t": stock("unlimited", 1 / mu)}))
    assert 1 - result.curve.unavailability[-1] == close((mu / (rate + mu)) ** n)
    assert 1 - result.limiting_unavailability == close((mu / (rate + mu)) ** n)
    assert result.mttf / HOUR == close(1 / (n * rate))
    links = [(k, k - 1, k * rate) for k in range(1, n + 1)]
    links += [(k, k + 1, (n - k) * mu) for k in range(n)]
    states = analyze(graph(links, str(n), range(n))).states
    assert sum(int(k) * state.limiting for k, state in states.items()) == close(
        n * mu / (rate + mu)
    )


def test_a_mode_that_is_drawn_once():
    result = analyze(graph([("a", "x", 1e-3), ("b", "y", 4e-3)], {"a": 0.7, "b": 0.3}, "xy"))
    assert 1 - result.probability == close(0.7 * math.exp(-1) + 0.3 * math.exp(-4))
    assert [result.states[name].absorption for name in "xya"] == [close(0.7), close(0.3), None]


def test_modes_that_alternate():
    a, b, to_b, to_a = 1e-3, 5e-3, 0.02, 0.07
    result = analyze(
        graph([("a", "x", a), ("b", "x", b), ("a", "b", to_b), ("b", "a", to_a)], "a", "x")
    )
    assert result.mttf / HOUR == close((b + to_a + to_b) / (a * b + a * to_a + b * to_b))


def test_load_sharing():
    assert analyze(graph([(2, 1, 2e-3), (1, 0, 5e-3)], "2", [0])).mttf / HOUR == close(500 + 200)


def test_a_regulator_whose_failure_raises_the_other_rates():
    rate, raised, regulator = 1e-3, 4e-3, 5e-4
    links = [
        ("2r", "1r", 2 * rate),
        ("1r", "x", rate),
        ("2r", "2", regulator),
        ("1r", "1", regulator),
    ]
    result = analyze(graph([*links, ("2", "1", 2 * raised), ("1", "x", raised)], "2r", "x"))
    one = (1 + regulator / raised) / (rate + regulator)
    expected = (1 + 2 * rate * one + regulator * 1.5 / raised) / (2 * rate + regulator)
    assert result.mttf / HOUR == close(expected)


def test_an_operating_cycle():
    # Mean hours in each state, and how often it is visited for each time in storage.
    cycle = {"storage": (500, 1), "check": (4, 1), "service": (10, 0.9), "repair": (50, 0.1)}
    cycle |= {"preparation": (2, 1), "use": (30, 1)}
    onward = [("storage", "check", 1), ("check", "service", 0.9), ("check", "repair", 0.1)]
    onward += [("service", "preparation", 1), ("repair", "preparation", 1)]
    onward += [("preparation", "use", 1), ("use", "storage", 1)]
    result = analyze(graph([(a, b, p / cycle[a][0]) for a, b, p in onward], "storage", ["repair"]))
    for name, (hours, visits) in cycle.items():
        assert result.states[name].limiting == close(hours * visits / 550)


def test_a_system_that_may_never_fail_has_no_mttf():
    result = analyze(graph([("a", "safe", 3), ("a", "x", 1), ("far", "x", 1)], "a", "x"))
    assert (result.mttf, result.states["safe"].absorption) == (None, close(0.75))


def pair_with_replacement(b, spare_rate=1):
    types = {name: stock(1, 1 / b, spare_failure_rate=per_hour(spare_rate)) for name in "xy"}
    return analyze(
        tree({"top": gate("and", "ab")}, {"a": typed("x", 1), "b": typed("y", 1)}, types)
    )


@pytest.mark.parametrize(("b", "mttf"), [(1e-9, 1.5), (1, 1.8125), (1.4, 1.876736), (1e9, 2.25)])
def test_a_hot_pair_with_automatic_replacement(b, mttf):
    assert pair_with_replacement(b).mttf / HOUR == close(mttf, rel=1e-6)


def test_the_chance_of_failing_before_any_replacement_ends():
    a1, a2, b1, b2 = 1, 2, 3, 5
    links = [("both", "2", a1), ("both", "1", a2), ("2", "x", a2), ("1", "x", a1)]
    result = analyze(graph([*links, ("2", "done", b1), ("1", "done", b2)], "both", "x"))
    assert result.states["x"].absorption == close(a1 * a2 / 3 * (1 / (a2 + b1) + 1 / (a1 + b2)))


@pytest.mark.parametrize(
    ("exponent", "p", "q"),
    [(5, 4.711688e-3, 1.189288e-3), (7, 2.371902e-8, 1.434142e-9), (9, 1.82366e-12, 5.345e-15)],
)
def test_the_station(exponent, p, q):
    result = analyze(station(exponent))
    assert (result.method, result.probability) == ("exact", close(p, rel=1e-6))
    assert result.unavailability == close(q, rel=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_random_trees_agree_with_a_chain_built_element_by_element(seed):
    model = random_model(seed, size=(3, 5), most_spares=1)
    result, expected = analyze(model, method="exact"), brute_force(model)
    assert [result.probability, result.unavailability] == close(expected[:2], rel=1e-6)
    assert result.mttf / HOUR == close(expected.mttf, rel=1e-5)
    for name, share in expected.contributions.items():
        found = result.elements[name].contribution if name in result.elements else 0
        assert found == pytest.approx(share, abs=1e-6)


def test_a_graph_that_goes_down_within_a_short_time():
    stages = [(n, n + 1, 0.9) for n in range(900)]
    # E max(T − X, 0) / T, where X is Erlang and its mean is T.
    expected = stats.gamma.cdf(900, 900) - stats.gamma.cdf(900, 901)
    assert analyze(graph(stages, "0", [900])).unavailability == close(expected, rel=1e-6)


def birth_and_death(size, up, back):
    steps = [np.full(size - 1, up), np.full(size - 1, back)]
    rates = sparse.diags_array(steps, offsets=[1, -1]).tocsr()
    rates.eliminate_zeros()
    return Chain(rates, 1.0 * (np.arange(size) == 0), np.arange(size) >= 4)


def solve(chain, mission):
    return solve_graph(StateGraph("", mission, list(map(str, range(chain.size))), chain), mission)


@pytest.mark.parametrize("size", [5, 3000])
def test_repair_a_million_times_faster_than_failure(size):
    result = solve(birth_and_death(size, 1.0, 1e6), mission=10)
    mttf = float(sum(Fraction(10**6) ** j for k in range(4) for j in range(k + 1)))
    assert result.mttf == close(mttf, rel=1e-12)
    assert result.probability == close(10 / mttf, rel=1e-6)
    assert result.limiting_unavailability == close(1e-24, rel=2e-6)
    assert result.unavailability == close(1e-24, rel=2e-6)


def test_a_long_chain_is_followed_as_far_as_it_gets():
    result = solve(birth_and_death(2000, 1.0, 0.0), mission=300)
    found = [result.states[str(n)].probability for n in (200, 300, 450)]
    assert found == close(stats.poisson.pmf([200, 300, 450], 300))
    assert result.states["1999"].limiting == 1


def test_a_limit_far_from_the_start_does_not_overflow():
    limit = birth_and_death(5000, 2.0, 1.0).long_run()[0]
    assert limit[-3:] == close([0.125, 0.25, 0.5])


@pytest.mark.parametrize("may_eliminate", [True, False])
def test_independent_units_as_one_large_stiff_chain(may_eliminate, monkeypatch):
    if not may_eliminate:
        monkeypatch.setattr(
            sojourn, "_Elimination", lambda rates, exits, _: sojourn._Sweeps(rates, exits, 40)
        )
    monkeypatch.setattr(transient, "DENSE", 0)
    rates = sparse.csr_array((1, 1))
    for _ in range(8):
        rates = sparse.kronsum(rates, np.array([[0, 1e-3], [1e3, 0]]), format="csr")
    rates.eliminate_zeros()
    failed = np.bitwise_count(np.arange(256))
    result = solve(Chain(sparse.csr_array(rates), 1.0 * (failed == 0), failed >= 3), mission=100)
    assert result.limiting_unavailability == close(stats.binom.sf(2, 8, 1e-3 / (1e3 + 1e-3)))
    frequency = stats.binom.pmf(2, 8, 1e-6) * 6e-3
    assert result.mttf == close(1 / frequency, rel=1e-4)
    assert result.probability == close(100 * frequency, rel=1e-4)
