import pytest

from tests.support import Bench, block

BLOCKS = [block(name, [name]) for name in ("one", "two", "three", "feed")]
TREE = """
gates.plant = { kind = "or", inputs = ["feed", "pumps"] }
gates.pumps = { kind = "atleast", k = 2, inputs = ["one", "two", "three"] }
"""
Q = 0.004  # of a unit with no telemetry


def test_a_fault_tree_gives_p_and_each_blocks_importance():
    bench = Bench(*BLOCKS, top=TREE)
    bench.tick()
    pumps = 3 * Q**2 * (1 - Q) + Q**3
    top = 1 - (1 - Q) * (1 - pumps)
    assert bench.report["p"] == pytest.approx(top)
    assert bench.status("feed")["importance"] == pytest.approx(1 - pumps / top)

    bench.hold(3, one=150)
    assert bench.report["p"] == pytest.approx(1 - (1 - Q) ** 3)


def test_with_no_tree_the_blocks_are_in_series():
    bench = Bench(*BLOCKS)
    bench.tick()
    assert bench.report["p"] == pytest.approx(1 - (1 - Q) ** 4)
