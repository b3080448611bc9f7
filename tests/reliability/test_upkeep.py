"""The keys that describe a maintained plant, each against a closed form or another simulation."""

import math
import tomllib

import numpy as np
import pytest
from scipy import integrate, stats

from survd import SurvdError, analyze
from tests.reliability.models import EXAMPLES, alike, gate, graph, stock, tree, typed
from tests.reliability.sampling import assert_agrees, errors, simulate
from tests.reliability.station_by_hand import station_history
from tests.support import HOUR

WEAR = {"life": {"distribution": "weibull", "scale": "1000h", "shape": 2.5}}
LIFE = stats.weibull_min(2.5, scale=1000)


def one(element, mission=1000, **kind):
    if kind:
        return alike(1, element | {"type": "t"}, "or", mission, {"t": kind})
    return alike(1, element, "or", mission)


def with_cause(model, beta):
    return model | {"common_causes": {"top": {"members": list(model["elements"]), "beta": beta}}}


def test_mtbf_is_one_over_the_rate():
    result = analyze(one({"mtbf": "2000h"}))
    assert [result.probability, result.mttf / HOUR] == pytest.approx([1 - math.exp(-0.5), 2000])
    assert result.availability == pytest.approx(2 * (1 - math.exp(-0.5)))


@pytest.mark.parametrize("method", ["auto", "monte-carlo"])
def test_a_fixed_repair_of_a_cold_pair(method):
    types = {"t": {"spares": "unlimited", "replacement": "48h"}}
    result = simulate(alike(2, typed("t", 2e-3), "standby", types=types), method=method)
    assert_agrees(result, mttf=500 + 500 / -math.expm1(-0.096))


def test_a_fixed_repair_is_accelerated_and_says_what_it_cannot_give():
    types = {"t": {"spares": "unlimited", "replacement": "48h"}}
    result = analyze(alike(2, typed("t", 1e-9), "and", 1e6, types))
    assert_agrees(result, 2 * 1e-9 * 1e6 * 48e-9, 48e-9**2)
    assert (result.mttf, result.may_never_fail) == (None, False)
    assert any(note.startswith("no MTTF") for note in result.notes)


def test_a_simulation_knows_what_may_never_fail():
    model = tree({"top": gate("and", "ab")}, {"a": 1e-3, "b": {"probability": 0.9999}})
    assert (simulate(model).mttf, simulate(model).may_never_fail) == (None, True)


def test_restock_as_a_chain_written_by_hand():
    model = one({"failure_rate": "1e-3/h"}, spares=2, restock={"mean": "800h"})
    steps = [(2, 1, 1e-3), (1, 0, 1e-3), (0, "down", 1e-3)]
    steps += [(1, 2, 1 / 800), (0, 1, 2 / 800), ("down", 0, 2 / 800)]
    result, expected = analyze(model), analyze(graph(steps, "2", ["down"]))
    for name in ("probability", "unavailability", "mttf", "limiting_availability"):
        assert getattr(result, name) == pytest.approx(getattr(expected, name), rel=1e-7)


def test_one_spare_with_a_fixed_restock_time():
    """A spare is fitted after the longer of a life and the restock time."""
    model = one({"failure_rate": "1e-3/h"}, 300_000, spares=1, restock="700h")
    cycle, is_late = 700 + 1000 * math.exp(-0.7), -math.expm1(-0.7)
    result = analyze(model)
    assert result.unavailability == pytest.approx(1 - 1000 / cycle, rel=0.015)
    assert_agrees(result, mttf=1000 + 1000 / is_late)


def test_with_no_stock_a_spare_is_ordered_at_the_failure():
    model = one({"failure_rate": "1e-3/h"}, 300_000, restock="200h", replacement="50h")
    assert analyze(model).unavailability == pytest.approx(250 / 1250, rel=0.01)


def test_a_proof_tested_pair():
    result = simulate(alike(2, {"mtbf": "1000h", "test_interval": "250h"}, "and"), 0.02)
    q, fails = lambda t: math.expm1(-t / 1000) ** 2, math.expm1(-0.25) ** 2
    down = integrate.quad(q, 0, 250)[0]
    assert_agrees(result, 1 - (1 - fails) ** 4, down / 250, mttf=(250 - down) / fails)


def test_a_hidden_failure_takes_its_spare_at_the_test():
    model = one({"mtbf": "1000h", "test_interval": "600h"}, 700, spares=1, replacement="30h")

    def waits(length):
        return length - 1000 * -math.expm1(-length / 1000)

    found = -math.expm1(-0.6)
    down = waits(600) + found * (30 + waits(70)) + (1 - found) * waits(100)
    assert_agrees(simulate(model, 0.01), 1 - math.exp(-0.7), down / 700)


def test_replacement_by_age():
    result = simulate(one(WEAR | {"replace_at": "400h"}), 0.02)
    mttf = integrate.quad(LIFE.sf, 0, 400)[0] / LIFE.cdf(400)
    assert_agrees(result, 1 - LIFE.sf(400) ** 2 * LIFE.sf(200), mttf=mttf)


def test_replacement_by_age_takes_a_spare_and_stops_when_there_is_none():
    result = simulate(one(WEAR | {"replace_at": "400h"}, 1200, spares=1, replacement="1h"), 0.02)
    assert_agrees(result, 1 - LIFE.sf(400) * LIFE.sf(800))


def mean_down(chance, length):
    return integrate.quad(chance, 0, length)[0] / length


@pytest.mark.parametrize(
    ("element", "chance"), [(WEAR, LIFE.cdf), ({"mtbf": "1000h"}, stats.expon(scale=1000).cdf)]
)
def test_replacement_by_age_ends_a_hidden_failure_too(element, chance):
    result = simulate(one(element | {"replace_at": "500h", "test_interval": "1y"}, 2000), 0.02)
    assert_agrees(result, 1 - (1 - chance(500)) ** 4, mean_down(chance, 500))
    assert result.warnings == []


def test_and_one_by_a_common_cause():
    pair = alike(2, WEAR | {"replace_at": "500h", "test_interval": "1y"}, "and", 2000)
    result = simulate(with_cause(pair, 0.5), 0.02)
    q = mean_down(lambda t: 1 - LIFE.sf(t) ** 0.5 * (1 - (1 - LIFE.sf(t) ** 0.5) ** 2), 500)
    assert_agrees(result, q=q)


def test_a_reserve_that_has_failed_unseen_comes_of_age_by_its_dormancy():
    """It waits throughout, so it is renewed after 1,000 h."""
    gates = {"top": gate("or", ["pair"]), "pair": gate("standby", "ab", dormancy=0.5)}
    reserve = WEAR | {"replace_at": "500h", "test_interval": "1y"}
    elements = {"a": {"life": "1990h"}, "b": reserve}
    result = simulate(tree(gates, elements, mission=1990.001), 0.02)
    assert_agrees(result, LIFE.cdf(990 / 2))


def test_a_cold_reserve_comes_of_age_only_in_service():
    elements = {"a": 1e-2, "b": WEAR | {"replace_at": "400h"}}
    result = simulate(tree({"top": gate("standby", "ab")}, elements), 0.02)
    assert_agrees(result, mttf=100 + integrate.quad(LIFE.sf, 0, 400)[0] / LIFE.cdf(400))


def test_a_start_is_drawn_at_each_demand_and_a_switch_only_once():
    elements = {"a": typed("t", 1e-3), "b": {"probability": 0}}
    types = {"t": stock("unlimited", 50)}
    started = tree({"top": gate("standby", "ab", start_reliability=0.9)}, elements, types)
    result = analyze(started)
    assert result.mttf / HOUR == pytest.approx(10 * 1000 + 9 * 50)
    assert result.limiting_unavailability == pytest.approx(0.1 * 50 / 1050)
    assert_agrees(simulate(started), result.probability, result.unavailability, mttf=10_450)
    switched = started | {"gates": {"top": gate("standby", "ab", switch_reliability=0.9)}}
    assert analyze(switched).may_never_fail


def test_without_repair_a_start_is_like_a_switch():
    result = analyze(alike(2, WEAR, "standby", start_reliability=0.9), method="exact")
    assert result.mttf / HOUR == pytest.approx(1.9 * LIFE.mean())


@pytest.mark.parametrize(
    ("element", "works"),
    [
        ({"failure_rate": "1e-3/h"}, math.exp(-1)),
        (WEAR, LIFE.sf(1000)),
        (
            {"life": {"distribution": "erlang", "mean": "900h", "shape": 3}},
            stats.gamma.sf(10 / 3, 3),
        ),
    ],
)
def test_a_common_cause_takes_its_share_of_the_rate(element, works):
    model = with_cause(alike(2, element, "and"), 0.1)
    p, result = 1 - works**0.1 * (1 - (1 - works**0.9) ** 2), analyze(model, method="exact")
    assert result.probability == pytest.approx(p)
    assert ["top (common cause)"] in [cut_set.elements for cut_set in result.cut_sets]
    assert_agrees(simulate(model), p, result.unavailability, mttf=result.mttf / HOUR)


def test_a_common_cause_takes_its_share_of_a_probability():
    result = analyze(with_cause(alike(2, {"probability": 0.1}, "and"), 0.2))
    assert result.probability == pytest.approx(1 - 0.98 * (1 - 0.08**2))


def test_after_a_common_cause_each_member_is_repaired_on_its_own():
    model = with_cause(alike(2, typed("t", 1e-3), "and", types={"t": stock("unlimited", 50)}), 0.1)
    steps = [(2, 1, 1.8e-3), (2, 0, 1e-4), (1, 0, 1e-3), (1, 2, 1 / 50), (0, 1, 2 / 50)]
    result, expected = analyze(model), analyze(graph(steps, "2", [0]))
    for name in ("probability", "unavailability", "mttf", "limiting_unavailability"):
        assert getattr(result, name) == pytest.approx(getattr(expected, name), rel=1e-7)
    share = result.elements["top (common cause)"].contribution
    assert share == pytest.approx(
        1e-4 * 1000 * (1 - result.probability / 2) / result.probability, 0.02
    )


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (one({"mtbf": "1000h", "test_interval": "100h"}), "'e0' has a test_interval"),
        (one(WEAR | {"replace_at": "500h"}), "'e0' has a replace_at"),
        (one({"mtbf": "1000h"}, spares=1, restock="1000h"), "restock time of 't' is not expon"),
        (one({"mtbf": "1000h"}, spares=1, replacement="48h"), "replacement time of 't' is neither"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_method_that_cannot_take_a_key_says_so(model, reason):
    with pytest.raises(SurvdError, match=reason):
        analyze(model, method="exact")
    result = analyze(model, relative_error=0.5)
    assert (result.method, reason in result.notes[0]) == ("simulation", True)


@pytest.mark.long
def test_the_pump_station_agrees_with_a_simulation_written_for_it_alone():
    model = tomllib.loads((EXAMPLES / "pump-station.toml").read_text())
    result, rng = analyze(model), np.random.default_rng(0)
    first, down = np.transpose([station_history(rng) for _ in range(6000)])
    samples = np.array([first < 87_600, down / 87_600])
    assert_agrees(result, *samples.mean(axis=1), 2 * stats.sem(samples, axis=1))
    assert result.mttf / HOUR == pytest.approx(first.mean(), rel=0.05)
    assert result.availability == 1 - result.unavailability
    assert errors(result)[1] < 0.02 * result.unavailability
