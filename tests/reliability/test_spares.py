"""The search for spares against trying every stock."""

import json
from itertools import product

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

from survd import InputError, analyze, spares
from survd.plots.spares import useful_range
from survd.reliability.spares.series import Series
from tests.reliability.models import (
    EXAMPLES,
    alike,
    every_stock,
    gate,
    graph,
    priced,
    random_model,
    series_of_groups,
    station,
    stock,
    tree,
    typed,
    with_spares,
)
from tests.support import survd_in_process as survd


def assert_best_of(table, model, measure):
    """`table` has a cost and a risk for every stock."""
    costs, risks = np.array(list(table.values())).T
    target, budget = np.sqrt(risks.min() * risks.max()), np.median(costs)
    cheapest = spares(model, target=target * 1.0001, measure=measure)
    safest = spares(model, budget=budget, measure=measure)
    assert cheapest.cost == costs[risks <= target * 1.0001].min()
    assert safest.risk == pytest.approx(risks[costs <= budget].min(), rel=1e-6, abs=0)
    assert cheapest.optimality == safest.optimality == "proved"


def test_the_table_of_the_station():
    expected = [4.524e-2, 2.279e-2, 2.022e-2, 2.757e-2, 4.712e-3, 2.090e-3]
    expected += [2.605e-2, 3.156e-3, 5.308e-4]
    found = [
        analyze(with_spares(station(), {"pump": pump, "psu": psu})).probability
        for pump, psu in product(range(3), repeat=2)
    ]
    assert found == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize(("method", "claim"), [("auto", "proved"), ("simulation", "local")])
def test_the_station_needs_two_of_each(method, claim):
    found = spares(station(), target=1e-3, method=method)
    assert (found.spares, found.cost, found.met) == ({"pump": 2, "psu": 2}, 2100, True)
    assert (found.probability, found.optimality) == (pytest.approx(5.308e-4, rel=0.03), claim)
    assert spares(station(), budget=1300, method=method).spares == {"pump": 1, "psu": 2}


@pytest.mark.parametrize("seed", range(6))
def test_random_trees(seed):
    model = priced(random_model(seed, size=(3, 5)), seed, most_spares=2)
    measure = ["probability", "unavailability"][seed % 2]
    assert_best_of(every_stock(model, measure), model, measure)


def test_types_that_share_one_part_are_searched_by_branch_and_bound():
    rates, costs = np.array([4e-4, 9e-4, 2e-4, 6e-4]), [30, 11, 47, 19]
    types = {n: stock(0, cost=cost, max_spares=3) for n, cost in zip("abcd", costs, strict=True)}
    elements = {name: typed(name, rate) for name, rate in zip("abcd", rates, strict=True)}
    gates = {"top": gate("and", ["ab", "cd"]), "ab": gate("or", "ab"), "cd": gate("or", "cd")}
    table = {}
    for levels in product(range(4), repeat=4):
        lasts = stats.poisson.cdf(levels, 1000 * rates).reshape(2, 2).prod(axis=1)
        table[levels] = np.dot(levels, costs), (1 - lasts).prod()
    assert_best_of(table, tree(gates, elements, types), "probability")


@pytest.mark.parametrize("measure", ["probability", "unavailability"])
def test_groups_in_series(measure):
    model = series_of_groups(1, count=3, most_spares=2)
    assert_best_of(every_stock(model, measure), model, measure)


@pytest.mark.parametrize("seed", range(10))
def test_no_better_mean_unavailability_escapes_the_candidates(seed):
    rng, weights = np.random.default_rng(seed), np.full(3, 1 / 3)
    groups = [(rng.integers(1, 30, 5) * 1.0, rng.random((5, 3)) ** 4 / 3) for _ in range(4)]
    every = np.array(list(product(range(5), repeat=4)))
    costs = sum(cost[n] for (cost, _), n in zip(groups, every.T, strict=True))
    working = np.prod([1 - q[n] for (_, q), n in zip(groups, every.T, strict=True)], axis=0)
    series, risks = Series(groups, weights), (1 - working) @ weights
    assert series.risks(every) == pytest.approx(risks)
    cost, risk = np.median(costs), np.quantile(risks, 0.1)
    candidates = set(map(tuple, series.candidates(cost, risk)))
    assert set(map(tuple, every[(costs <= cost) & (risks <= risk)])) <= candidates
    assert len(candidates) < np.count_nonzero(costs <= cost)


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_the_greedy_choice_is_not_always_the_cheapest(method):
    # A dear spare does most for its cost, and meets the target; but so do two cheap ones.
    types = {"dear": stock(0, cost=100), "x": stock(0, cost=40), "y": stock(0, cost=40)}
    rates = {"dear": 3e-5, "x": 1e-5, "y": 1e-5}
    model = tree({"top": gate("or", rates)}, {n: typed(n, r) for n, r in rates.items()}, types)
    none, dear, x = (
        analyze(with_spares(model, s)).probability for s in ({}, {"dear": 1}, {"x": 1})
    )
    assert (none - dear) / 100 > (none - x) / 40
    assert dear < 0.03
    assert spares(model, target=0.031, method=method).spares == {"dear": 0, "x": 1, "y": 1}


@pytest.mark.parametrize(
    ("method", "measure"),
    [("auto", "probability"), ("auto", "unavailability"), ("simulation", "probability")],
)
def test_of_stocks_that_cost_the_same_the_safest_is_chosen_and_shown(method, measure):
    # Sums of these prices differ in the last bit. The target lets several stocks of one cost pass.
    rates, prices = np.array([1e-4, 3e-4, 5e-4]), [0.1, 0.2, 0.3]
    types = {n: stock(0, cost=price, max_spares=4) for n, price in zip("abc", prices, strict=True)}
    elements = {name: typed(name, rate) for name, rate in zip("abc", rates, strict=True)}
    times = np.array([1000]) if measure == "probability" else np.arange(0.5, 1000)
    every = np.array(list(product(range(5), repeat=3)))
    risks = 1 - stats.poisson.cdf(every[..., None], np.outer(rates, times)).prod(axis=1).mean(1)
    costs = every @ [1, 2, 3]
    target = 0.9 * risks[costs < 11].min()
    model = tree({"top": gate("or", "abc")}, elements, types)
    found = spares(model, target=target, measure=measure, method=method, relative_error=0.05)
    best = min(np.flatnonzero(risks <= target), key=lambda n: (costs[n], risks[n]))
    assert list(found.spares.values()) == every[best].tolist()
    assert (np.diff([(o.cost, -o.risk) for o in found.frontier], axis=0) > 1e-12).all()
    for option in found.frontier if method == "auto" else ():
        assert option.risk == pytest.approx(risks[costs <= round(10 * option.cost)].min(), rel=1e-4)


@pytest.mark.long
def test_worn_pumps_get_the_stock_that_beats_the_others_of_its_cost():
    # Five pumps and four supplies meet the target too, at twice the risk.
    pump = {"type": "pump", "life": {"distribution": "weibull", "scale": "20000h", "shape": 2.5}}
    gates = {
        "top": gate("or", ["pumps", "supply"]),
        "pumps": gate("standby", "abc", needed=2, switch_reliability=0.98),
    }
    elements = dict.fromkeys("abc", pump) | {"supply": typed("supply", 1e-5)}
    types = dict.fromkeys(["pump", "supply"], stock(0, 48, cost=1000))
    model = tree(gates, elements, types, mission=43_800)
    found = spares(model, target=2e-3, measure="unavailability", relative_error=0.1)
    assert found.spares == {"pump": 6, "supply": 3}
    assert found.risk == pytest.approx(9.3e-4, rel=0.15)
    assert [option.cost for option in useful_range(found)][-5:-1] == [7000, 8000, 9000, 10_000]
    assert useful_range(found)[-1].cost <= 11_000


def test_the_plot_leaves_out_stocks_that_are_far_too_small():
    found = spares(alike(5, typed("t", 0.01), "or", types={"t": stock(0)}), target=1e-3)
    assert 30 < useful_range(found)[0].cost < found.cost < useful_range(found)[-1].cost < 100


def test_an_unlimited_stock_is_left_as_it_is_and_that_is_said():
    found = spares(with_spares(station(), {"psu": "unlimited"}), target=1e-3)
    assert (found.spares, "'psu' is unlimited" in found.notes[0]) == ({"pump": 2}, True)


def test_a_large_stock_in_which_the_first_spares_change_nothing():
    found = spares(alike(5, typed("t", 0.03), "or", types={"t": stock(0)}), target=1e-3)
    assert (found.spares, found.optimality) == ({"t": stats.poisson.isf(1e-3, 150)}, "proved")


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_installed_reserves(method):
    gates = {
        "top": gate("or", ["hot", "cold"]),
        "hot": gate("and", "a", max_reserves=5, reserve_cost=3),
        "cold": gate("standby", "bcd", needed=2, max_reserves=5, reserve_cost=7),
    }
    model = tree(gates, {"a": 2e-4, "b": 1e-4, "c": 1e-4, "d": 1e-4})
    risks = {
        (hot, cold): 1 - (1 - (-np.expm1(-0.2)) ** (hot + 1)) * stats.poisson.cdf(cold, 0.2)
        for hot, cold in product(range(6), repeat=2)
    }
    best = min((x for x in risks if risks[x] <= 3e-3), key=lambda x: np.dot(x, [3, 7]))
    found = spares(model, target=3e-3, method=method)
    assert (found.reserves["hot"], found.reserves["cold"]) == best
    assert found.probability == pytest.approx(risks[best], rel=2 * found.relative_error + 1e-7)


def test_a_simulated_stock_meets_the_target_and_has_no_spare_too_many():
    model = series_of_groups(3, count=5, most_spares=6)
    target = 2 * spares(model, budget=1e6, measure="unavailability").risk
    found = spares(model, target=target, measure="unavailability", method="simulation")
    assert found.optimality == "local"
    assert analyze(with_spares(model, found.spares)).unavailability <= target
    for kind in filter(found.spares.get, found.spares):
        fewer = found.spares | {kind: found.spares[kind] - 1}
        assert analyze(with_spares(model, fewer)).unavailability > 0.97 * target


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_a_target_out_of_reach_comes_with_the_best_that_there_is(method):
    found = spares(station(), target=1e-5, method=method)
    best = analyze(with_spares(station(), {"pump": 6, "psu": 6})).probability
    assert (found.met, found.probability) == (False, pytest.approx(best, rel=0.03))


def test_a_search_that_is_out_of_time_claims_nothing():
    found = spares(station(), target=1e-3, method="exact", time_limit="0.001ms")
    assert (found.optimality, found.notes) == ("unproved", ["the search stopped at the time limit"])


@pytest.mark.parametrize(
    ("model", "goal", "message"),
    [
        (station(), {}, "give either a target"),
        (station(), {"target": 1e-3, "budget": 1}, "give either a target"),
        (station(), {"target": 2}, "above 0 and below 1"),
        (alike(2, 1e-3, "and"), {"budget": 1}, "nothing to choose"),
        (
            alike(2, typed("t", 1e-3), "and", types={"t": stock("unlimited", 5)}),
            {"budget": 1},
            r"remove that line from \[types.t\].*survd analyze",
        ),
        (graph([("a", "b", 1)], "a", "b"), {"budget": 1}, "has no stocks"),
    ],
)
def test_a_question_with_no_answer_is_refused(model, goal, message):
    with pytest.raises(InputError, match=message):
        spares(model, **goal)


def test_the_command_prints_and_draws(tmp_path):
    done = survd("spares", EXAMPLES / "station.toml", "--target=1e-3", "--plot=p.png", cwd=tmp_path)
    assert "5.308e-04 for a cost of 2,100\nMethod: exact; proved optimal" in done.stdout
    assert imread(tmp_path / "p.png").std() > 0.05


def test_the_command_fails_for_a_target_out_of_reach():
    done = survd("spares", EXAMPLES / "station.toml", "--target=1e-9", "--json")
    assert (done.returncode, json.loads(done.stdout)["met"]) == (1, False)
    assert "the target 1e-09 cannot be met within the bounds" in done.stderr
