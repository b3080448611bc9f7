"""The search for spares in a plant that is maintained."""

import numpy as np
import pytest
from scipy import linalg, stats

from survd import SurvdError, analyze, spares
from tests.reliability.models import (
    alike,
    every_stock,
    gate,
    priced,
    random_sharing,
    stock,
    tree,
    typed,
    with_spares,
)
from tests.reliability.test_spares import assert_best_of

WEARS = {"type": "t", "life": {"distribution": "weibull", "scale": "900h", "shape": 3}}


def stock_out(spares, demand, mission):
    """The chance of a demand with every spare on order, as in M/M/S. Time is in lead times."""
    rates = np.diag([demand] * (spares + 1), 1) + np.diag([*range(1, spares + 1), 0], -1)
    return linalg.expm((rates - np.diag(rates.sum(axis=1))) * mission)[0, -1]


def test_a_restocked_type_against_its_own_chain():
    model = alike(4, typed("t", 1e-3), "or", 20_000, {"t": stock(0, restock={"mean": "200h"})})
    risks = [stock_out(n, 0.8, 100) for n in range(15)]
    found = spares(model, target=1e-3)
    assert (found.cost, found.optimality) == (np.argmax(np.less(risks, 1e-3)), "proved")
    assert found.probability == pytest.approx(risks[found.spares["t"]], rel=1e-6)


def test_a_fixed_lead_time_against_erlangs_loss_formula():
    # The orders out are Poisson whatever the lead time's law, and a rare loss seldom comes twice.
    model = alike(2, typed("t", 1e-3), "or", 10_000, {"t": stock(0, restock="50h")})
    levels = np.arange(6)
    risks = -np.expm1(-20 * stats.poisson.pmf(levels, 0.1) / stats.poisson.cdf(levels, 0.1))
    found = spares(model, target=0.1, relative_error=0.1)
    assert (found.spares["t"], found.method) == (np.argmax(risks < 0.1), "simulation")
    assert found.probability == pytest.approx(risks[2], rel=0.12)


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_shared_reserves_starts_restocking_and_common_causes(seed):
    model = priced(random_sharing(seed, upkeep=True), seed, most_spares=1)
    measure = ["probability", "unavailability"][seed % 2]
    assert_best_of(every_stock(model, measure), model, measure)


def test_a_spare_may_add_to_the_risk():
    # Each time that the poor unit is mended, the sound reserve has to start once more.
    gates = {"top": gate("standby", "ab", start_reliability=0.9)}
    elements = {"a": typed("x", 0.01), "b": typed("y", 1e-5)}
    types = {"y": stock(0, 5, max_spares=8), "x": stock(0, 5, max_spares=8)}
    model = tree(gates, elements, types)
    assert analyze(with_spares(model, {"x": 8})).probability > 0.4
    found = spares(model, budget=20)
    assert (found.spares["x"], found.optimality) == (0, "proved")
    assert found.probability < 0.11


@pytest.mark.parametrize(
    ("element", "kind", "cause"),
    [
        (typed("t", 1e-3) | {"test_interval": "300h"}, stock(0), "test_interval"),
        (WEARS | {"replace_at": "400h"}, stock(0), "replace_at"),
        (typed("t", 1e-3), stock(0, replacement="200h"), "replacement time"),
        (typed("t", 1e-3), stock(0, restock="900h"), "restock time"),
    ],
)
def test_what_no_chain_can_take_is_handed_to_simulation(element, kind, cause):
    model = alike(2, element, "and", types={"t": kind | {"max_spares": 2}})
    found = spares(model, budget=2, relative_error=0.1)
    assert (found.method, cause in found.notes[0]) == ("simulation", True)
    again = analyze(with_spares(model, found.spares), relative_error=0.1, seed=7)
    assert found.probability == pytest.approx(again.probability, rel=0.2)
    with pytest.raises(SurvdError, match=cause):
        spares(model, budget=2, method="exact")


def test_an_added_reserve_shares_the_common_cause_of_the_one_it_copies():
    model = alike(2, {"mtbf": "5000h"}, "and", max_reserves=4)
    model["common_causes"] = {"c": {"members": ["e0", "e1"], "beta": 0.1}}
    found = spares(model, budget=3)
    assert found.probability == pytest.approx(1 - np.exp(-0.02) * (1 - np.expm1(-0.18) ** 4))


def test_a_stock_that_never_fails_in_simulation_is_not_waited_for():
    model = alike(1, WEARS, "or", types={"t": stock(0, min_spares=9)})
    found = spares(model, target=0.01, relative_error=0.1)
    assert (found.met, found.cost, found.optimality) == (True, 9, "local")
    assert "no failure was seen" in found.notes[1]


def test_a_first_spare_is_never_worse_than_none():
    def down(count):
        types = {"t": stock(count, restock={"mean": "400h"})}
        return analyze(alike(5, typed("t", 1e-3), "or", 20_000, types)).unavailability

    assert down(0) > down(1) > down(2)


def test_an_exact_unavailability_with_a_life_that_ends_at_once():
    """A hot pair that lasts 3,700 h is down for the rest of 10,000."""
    model = alike(2, {"life": "3700h"}, "and", 10_000, {})
    next(iter(model["gates"].values()))["max_reserves"] = 2
    found = spares(model, target=0.7, measure="unavailability")
    assert (found.method, found.unavailability) == ("exact", pytest.approx(0.63, rel=1e-5))
