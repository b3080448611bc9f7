import math

import pytest
from scipy.stats import norm

from survd.errors import InputError
from survd.files.plant import load_plant
from survd.method.offline_model import OfflineModel
from survd.plant.quantities import parse_deviation
from tests.support import HOUR, ROOT, block, plant

FIVE = load_plant(ROOT / "config/five-blocks.toml").plant
RATED = 'rated_life = "1000h"'


def curve(plant, d, linked=True, until=3_200_000, step=10_000):
    levels = d and dict.fromkeys(plant.blocks, parse_deviation(d))
    return OfflineModel(plant, linked=linked).curve(levels, until * HOUR, step * HOUR)


@pytest.mark.parametrize(
    ("d", "linked", "p", "half_life"),
    [
        (None, False, [0.019841, 0.341261, 0.566063, 0.811699], 670_000),
        (None, True, [0.019841, 0.651255, 0.839607, 0.988498], 250_000),
        ("1.5sigma", True, [0.000080, 0.042834, 0.597334, 0.950893], 720_000),
        ("2sigma", True, [0.000080, 0.003771, 0.010722, 0.736524], 1_260_000),
        ("2.5sigma", True, [0.000080, 0.003771, 0.006057, 0.011241], 2_290_000),
        ("3sigma", True, [0.000080, 0.003771, 0.006057, 0.011241], 3_150_000),
    ],
)
def test_reference_curves(d, linked, p, half_life):
    result = curve(FIVE, d, linked)
    assert [result.p[step] for step in (0, 40, 80, 160)] == pytest.approx(p, abs=1e-6)
    assert result.half_life == half_life * HOUR


def test_a_curve_ends_at_certain_failure():
    result = curve(FIVE, None)
    # Block 2 fails when its R falls to about a half.
    assert result.time[-1] / HOUR == pytest.approx(
        15_000 * math.log(0.5) / math.log(0.996), abs=1e4
    )
    assert result.p[-1] == 1


def test_time_left_between_d_and_b():
    z = norm.isf(0.002)

    def age(sigmas):
        return 20_000 * math.log(norm.cdf(z - sigmas) - norm.cdf(-z - sigmas)) / math.log(0.996)

    assert curve(FIVE, "2sigma", until=0).time_left["block-1"] / HOUR == pytest.approx(
        age(z) - age(2)
    )


def test_a_shared_reserve_replaces_one_unit_only():
    def last_time(second_reserve):
        blocks = block("one", ["a", "s"], RATED), block("two", ["b", second_reserve], RATED)
        return curve(plant(*blocks), "100%", step=1000).time[-1] / HOUR

    life = 1000 * math.log(0.5) / math.log(0.996)
    assert last_time("s") == pytest.approx(life, abs=2000)
    assert last_time("t") == pytest.approx(2 * life, abs=2000)


def test_d_in_the_parameters_own_unit():
    one = plant(block(settings=RATED, parameter="nominal = 10, high = 50"))
    assert curve(one, 30, step=1000) == curve(one, "75%", step=1000)


def test_a_missing_rated_life_is_named():
    with pytest.raises(InputError, match="rated_life, which 'pump'"):
        OfflineModel(plant())
