import itertools
import math

import numpy as np
import pytest

from survd.method.probability import plant_probability
from survd.plant.fault_tree import Gate, plant_tree_faults, plant_tree_warnings
from survd.reliability.plant_risk import PlantRisk


def gate(kind, *inputs, k=None):
    return Gate(kind=kind, inputs=list(inputs), k=k)


@pytest.mark.parametrize("p", [[0.1, 0.2, 0.3], [1e-15, 3e-15], [0, 0], [1, 0.5, 1], [1e-15]])
def test_with_no_tree_the_blocks_are_in_series(p):
    risk = PlantRisk(map(str, range(len(p))), None, {}).assess(np.array(p, float))
    assert risk.top == pytest.approx(plant_probability(np.array(p, float)), rel=1e-13, abs=0)
    others = [math.prod(1 - q for j, q in enumerate(p) if j != i) for i in range(len(p))]
    assert risk.birnbaum == pytest.approx(others)


@pytest.mark.parametrize("seed", range(25))
def test_random_trees_agree_with_their_truth_tables(seed):
    rng = np.random.default_rng(seed)
    blocks, gates = list("abcdefg"), {}
    states = np.array(list(itertools.product([False, True], repeat=7)))
    failed = dict(zip(blocks, states.T, strict=True))
    for name in "stuvwxyz":
        inputs = rng.choice(list(failed), rng.integers(1, 5), replace=False).tolist()
        k = int(rng.integers(1, len(inputs) + 1))
        gates[name] = gate("atleast", *inputs, k=k)
        failed[name] = sum(failed[source].astype(int) for source in inputs) >= k

    def top(p):
        return np.where(states, p, 1 - p).prod(axis=1)[failed["z"]].sum()

    p = rng.choice([0, 1, 0.3, 0.02, 0.9, 1e-15], 7)
    risk = PlantRisk(blocks, "z", gates).assess(p)
    assert risk.top == pytest.approx(top(p), rel=1e-12, abs=0)
    given = [[top(np.where(one, fixed, p)) for fixed in (1, 0)] for one in np.eye(7, dtype=bool)]
    assert risk.birnbaum == pytest.approx([high - low for high, low in given], abs=1e-14)


def test_a_deep_diagram_is_accurate_at_1e_minus_15():
    blocks = [f"b{n}" for n in range(300)]
    risk = PlantRisk(blocks, None, {"top": gate("atleast", *blocks, k=2)})
    result = risk.assess(np.full(300, 1e-15))
    assert result.top == pytest.approx(math.comb(300, 2) * 1e-30, rel=1e-11, abs=0)
    assert result.criticality == pytest.approx(np.full(300, 2 / 300), rel=1e-11)


@pytest.mark.parametrize(
    ("top", "gates", "expected"),
    [
        (
            "g",
            {"g": gate("or", "pump", "fann")},
            "gates.g.inputs: there is no gate or block 'fann'",
        ),
        ("g", {"g": gate("or", "h"), "h": gate("and", "g", "fan")}, "cycle g → h → g"),
        ("g", {"g": gate("atleast", "pump", "fan", k=3)}, "gates.g.k: is 3, but the gate has 2"),
        ("g", {"g": gate("atleast", "pump", "fan")}, "gates.g.k: is missing"),
        ("g", {"g": gate("or", "pump", k=1)}, "gates.g.k: is only for"),
        ("g", {"g": gate("and", "pump", "pump")}, "names 'pump' twice"),
        ("fan", {"fan": gate("or", "pump")}, "gates.fan: is both gate and block"),
        ("nope", {"g": gate("or", "pump")}, "top: there is no gate 'nope'"),
        (None, {"g": gate("or", "pump"), "h": gate("or", "fan")}, "top: is missing"),
    ],
)
def test_a_wrong_tree_has_one_fault_that_names_its_place(top, gates, expected):
    [fault] = plant_tree_faults(top, gates, ["pump", "fan"])
    assert expected in str(fault)


def test_a_block_outside_the_tree_is_warned_of():
    [warning] = plant_tree_warnings(None, {"g": gate("or", "pump")}, ["pump", "fan"])
    assert warning.key == ("blocks", "fan")
