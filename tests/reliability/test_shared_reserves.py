"""Reserves that several standby gates share, in the exact engine and in simulation."""

import math

import pytest

from survd import analyze
from survd.reliability.exact import solve
from tests.reliability.brute_force import brute_force
from tests.reliability.models import gate, random_sharing, tree
from tests.reliability.sampling import assert_agrees, simulate
from tests.support import HOUR

TWO = {"left": "is", "right": "ms"}


def two_gates(top, rate=0.5, dormancy=0.3):
    gates = {name: gate("standby", own, dormancy=dormancy) for name, own in TWO.items()}
    return tree({"top": top} | gates, dict.fromkeys("ims", rate), mission=1)


def names(result):
    return {frozenset(cut_set.elements) for cut_set in result.cut_sets}


def test_one_reserve_serves_one_gate():
    model = two_gates(gate("or", TWO))
    result = analyze(model)
    assert (result.method, round(result.probability, 6)) == ("exact", 0.290503)  # Storm's
    assert result.mttf / HOUR == pytest.approx(43 / 23)
    assert names(result) == set(map(frozenset, ["is", "ms", "im"]))
    assert_agrees(simulate(model), 0.290503, result.unavailability, mttf=43 / 23)


def test_a_pool_for_gates_in_series_is_still_accelerated():
    result = simulate(two_gates(gate("or", TWO), rate=1e-6, dormancy=0))
    assert result.engine == "importance sampling"
    assert_agrees(result, (2e-6) ** 2 / 2, (2e-6) ** 2 / 6, mttf=1e6)


@pytest.mark.parametrize(("top", "other"), [("left", "right"), ("right", "left")])
def test_the_first_to_need_it_takes_it_whatever_the_order_in_the_file(top, other):
    result, q = analyze(two_gates(gate("or", TWO), dormancy=1), top=top), -math.expm1(-0.5)
    assert result.probability == pytest.approx(q * q + (1 - q) * q * q / 2)
    own = TWO[top][0]
    assert names(result) == {frozenset([own, "s"]), frozenset([own, f"s: taken by {other}"])}


@pytest.mark.parametrize("order", [1, -1])
def test_a_gate_rests_its_own_reserve_before_the_pool(order):
    queues = [("left", "is"), ("right", "mos")][::order]
    gates = {name: gate("standby", queue) for name, queue in queues}
    result = analyze(tree({"top": gate("or", gates)} | gates, dict.fromkeys("imos", 1)))
    # Two run throughout. Any three failures are the end, and so are two on the left.
    assert result.mttf / HOUR == pytest.approx((2 * 1 / 4 + 3 * 3 / 4) / 2)


def test_no_cut_set_has_one_reserve_in_two_gates():
    result = analyze(two_gates(gate("and", TWO)))
    assert (names(result), result.cut_set_count) == ({frozenset("ims")}, 1)


def test_fixed_chances_share_a_reserve_too():
    model = two_gates(gate("or", TWO)) | {"elements": {n: {"probability": 0.1} for n in "ims"}}
    assert analyze(model, top="left").probability == pytest.approx(0.01)
    assert analyze(model, top="right").probability == pytest.approx(0.1 * (1 - 0.9**2))


def test_what_is_on_duty_in_one_gate_is_no_reserve_for_another():
    gates = {"top": gate("or", ["x"]), "x": gate("standby", "ab"), "y": gate("standby", "bc")}
    result = analyze(tree(gates, dict.fromkeys("abc", 1e-3)))
    assert result.probability == pytest.approx(1 - math.exp(-1))
    assert "'b' is on duty in 'y'" in result.warnings[0]


@pytest.mark.parametrize("upkeep", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_random_models_agree_with_a_chain_built_element_by_element(seed, upkeep, monkeypatch):
    model = random_sharing(seed, upkeep)
    p, q, mttf, _ = brute_force(model)
    if seed % 2:  # as for a tree that is too large for one chain
        monkeypatch.setattr(solve, "_STATES_FOR_BLAME", 0)
    result = analyze(model, method="exact")
    found = [result.probability, result.unavailability, result.mttf / HOUR]
    assert found == pytest.approx([p, q, mttf], rel=1e-6)
    assert_agrees(simulate(model), p, q, mttf=mttf)
