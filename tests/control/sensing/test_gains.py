import numpy as np
import pytest

from survd.errors import InputError
from tests.support import Bench, block, plant


def chain(first="", second=""):
    return (
        block("filter", ["f"], f'feeds = ["pump"]\n{first}'),
        block("pump", ["a", "b"], f'feeds = ["motor"]\n{second}'),
        block("motor", ["m"]),
    )


@pytest.mark.parametrize(
    ("first", "second", "u"),
    [
        ("", "", [3, 2, 1]),
        ("gains.pump = 0", "", [3, 0, 0]),
        ("gains.pump = 1.5", "gains.motor = 3", [3, 3, 4.5]),
    ],
)
def test_gains_multiply_the_term_along_a_path(first, second, u):
    bench = Bench(*chain(first, second))
    bench.hold(5, f=60, a=0, m=0)
    snapshot = bench.step.snapshot
    assert snapshot.slots.u[snapshot.active_slots].tolist() == u


def test_a_larger_gain_brings_ta_forward_and_a_gain_of_0_is_no_link():
    def ta(*blocks):
        bench, noise = Bench(*blocks), np.random.default_rng(1)
        for age in range(100):
            bench.tick(f=60, a=age / 2 + noise.normal(0, 3))
        return bench.status()["ta"]

    none, plain, strong = (ta(*chain(f"gains.pump = {gain}")) for gain in (0, 1, 3))
    assert ta(block()) == none > plain > strong


@pytest.mark.parametrize(
    ("setting", "words"),
    [("gains.motor = 2", "does not feed it"), ("gains.pump = -1", "gains.pump")],
)
def test_a_wrong_gain_is_refused(setting, words):
    with pytest.raises(InputError, match=words):
        plant(*chain(setting))
