import math

import numpy as np
import pytest
import skfuzzy
from scipy.stats import norm

from survd.method.link_proximity import neighbour_term, proximity
from survd.method.membership import membership
from survd.method.probability import outside_limits, plant_probability
from survd.method.shifted_mean import mean_that_shifts_to_limit, shifted_mean
from survd.method.zones import B, zone_of, zone_with_hysteresis
from survd.plant.connection_matrix import Links
from survd.plant.quantities import sigmas_in_b

SIGMA = np.array([B / sigmas_in_b(0.996)])
CHAIN = Links.between(5, [(0, 1), (1, 2), (2, 3), (3, 4)])


def u_of(links, w):
    w = np.array(w)
    return proximity(w, neighbour_term(links, w[links.source])).tolist()


def test_design_spread():
    assert SIGMA[0] == pytest.approx(0.0521166, abs=5e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_membership_reference_values(sign):
    mu = membership(sign * np.array([0, 0.03, 0.10, 0.14, 0.15, 9]), SIGMA)
    assert mu == pytest.approx([1, 0.575632, 0.510812, 0.897838, 1, 1], abs=1e-6)


def test_shift_and_probability_reference_values():
    m = np.array([0.10])
    shifted = shifted_mean(m, SIGMA, 2, 3, membership(m, SIGMA))
    assert shifted == pytest.approx(0.115973, abs=1e-6)
    assert outside_limits(shifted, SIGMA, -B, B) == pytest.approx(0.256910, abs=1e-6)


@pytest.mark.parametrize(
    ("w", "u"),
    [
        ([2, 1, 1, 1, 1], [3, 2, 1, 0, 0]),
        ([0, 1, 1, 1, 1], [0, 3, 2, 0, 0]),
        ([2, 2, 1, 1, 1], [3, 5, 2, 1, 0]),
        ([2, 0, 1, 1, 1], [3, 0, 3, 2, 0]),
        ([1, 1, 1, 1, 2], [0, 0, 0, 0, 3]),
    ],
)
def test_proximity_along_a_chain(w, u):
    assert u_of(CHAIN, w) == u


def test_a_loop_does_not_make_a_block_its_own_neighbour():
    assert u_of(Links.between(2, [(0, 1), (1, 0)]), [2, 1]) == [3, 2]


def test_the_nearest_path_counts_and_paths_do_not_add():
    links = Links.between(4, [(0, 1), (0, 1), (0, 2), (1, 2), (1, 3), (2, 3)])
    assert u_of(links, [2, 1, 1, 1]) == [3, 2, 2, 1]


def test_zones_begin_at_their_borders():
    m = np.array([0, 0.0499, 0.05, -0.1499, -0.15])
    assert zone_of(m, np.array([0.05])).tolist() == [1, 1, 2, 2, 0]


def test_a_zone_is_left_only_well_past_its_border():
    zone, seen = np.array([1]), []
    for m in (0.049, 0.051, 0.045, 0.039, 0.151, 0.145, 0.13):
        zone = zone_with_hysteresis(np.array([m]), np.array([0.05]), np.array([0.005]), zone)
        seen += zone.tolist()
    assert seen == [1, 2, 2, 1, 0, 0, 2]


@pytest.mark.parametrize("sigma", [0, 0.001, 0.02, 0.0521, 0.1, 0.2, 1])
@pytest.mark.parametrize("u", [0, 3, 6])
def test_the_shifted_limit_agrees_with_a_search(sigma, u):
    m = np.linspace(SIGMA[0], B, 100_001)
    first = m[np.argmax(shifted_mean(m, sigma, 2, u, membership(m, SIGMA)) >= B)]
    assert mean_that_shifts_to_limit(SIGMA, np.array([sigma]), u) == pytest.approx(first, abs=2e-6)


def test_tiny_probabilities_keep_their_digits():
    p = outside_limits(np.zeros(1), np.ones(1), np.nan, 9)
    assert p == pytest.approx(norm.sf(9), rel=1e-9, abs=0)
    assert plant_probability(np.array([1e-20, 2e-20])) == pytest.approx(3e-20, rel=1e-9, abs=0)


def test_with_no_spread_a_unit_is_either_in_or_out():
    assert outside_limits(np.array([0.0, 2, -2]), np.zeros(3), -1, 1).tolist() == [0, 1, 1]


def test_the_plant_probability_equals_inclusion_exclusion():
    a, b, c = p = [0.1, 0.25, 0.6]
    expected = a + b + c - a * b - a * c - b * c + math.prod(p)
    assert plant_probability(np.array(p)) == pytest.approx(expected)
    assert plant_probability(np.array([0.1, 1])) == 1


def test_membership_is_the_largest_of_the_five_sets_by_scikit_fuzzy():
    m, c = np.linspace(-2 * B, 2 * B, 401), 0.4 * B
    sets = [
        skfuzzy.trapmf(m, [-1, -1, -B, -c]),
        *(skfuzzy.trimf(m, peaks) for peaks in ([-B, -c, 0], [-c, 0, c], [0, c, B])),
        skfuzzy.trapmf(m, [c, B, 1, 1]),
    ]
    assert membership(m, np.full_like(m, c)) == pytest.approx(np.max(sets, axis=0))
