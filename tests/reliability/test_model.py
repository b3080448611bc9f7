import math
import re

import pytest

from survd import InputError, analyze
from survd.files.designs.load import load_designs
from survd.plant.quantities import parse_rate
from tests.reliability.models import EXAMPLES, gate, graph, station, stock, tree, typed
from tests.support import HOUR, block, plant_text


@pytest.mark.parametrize(("written", "per_hour"), [("1e-5/h", 1e-5), ("2 / d", 1 / 12), (0, 0)])
def test_rates(written, per_hour):
    assert parse_rate(written) * HOUR == pytest.approx(per_hour, rel=1e-12)


def changed(table, name, **keys):
    model = station()
    model[table][name] = model[table].get(name, {}) | keys
    return model


def with_cause(*members):
    return station() | {"common_causes": {"c": {"members": list(members), "beta": 0.1}}}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (changed("gates", "power", inputs=["psu_1", "station"]), "cycle station → power → station"),
        (changed("gates", "power", inputs=["psu_1", "psu2"]), "gates.power.inputs: .*'psu_2'\\?"),
        (changed("gates", "pumps", k=4), "gates.pumps.k: is 4, but the gate has 3 inputs"),
        (changed("gates", "power", dormancy=0.5), "gates.power.dormancy: is only for"),
        (changed("gates", "power", kind="standby", needed=3), "gates.power.needed: is 3"),
        (
            changed("gates", "power", kind="standby", dormancy=2),
            "power.dormancy: 2 is out of range",
        ),
        (changed("gates", "power", kind="standby", needed=0), "needed: is 0, .* write 1 to 2"),
        (changed("gates", "power", kind="standby", dormancy="10%"), "dormancy: '10%' is a perc"),
        (changed("elements", "psu_1", mttr="8h"), "psu_1.mttr: .* repair belongs to a type"),
        (changed("gates", "power", kind="xor"), "gates.power.kind: 'xor' is not a choice"),
        (changed("gates", "station", max_reserves=2), "gates.station.max_reserves"),
        (
            changed("elements", "psu_1", failure_rate=1e-5),
            "psu_1.failure_rate: 1e-05 is not a rate",
        ),
        (changed("elements", "psu_1", failure_rate="1e-5h"), "psu_1.failure_rate: .* not a rate"),
        (changed("elements", "psu_1", failure_rate="-1/h"), "psu_1.failure_rate: .* not a rate"),
        (changed("elements", "psu_1", probability=0.1), "psu_1: has failure_rate and probability"),
        (changed("elements", "psu_1", dead_on_arrival=0.1), "psu_1: can be failed from the start"),
        (changed("elements", "psu_1", failure_rat="1/h"), "did you mean 'failure_rate'"),
        (changed("elements", "pump_1", type="pmup"), "pump_1.type: there is no .types.pmup."),
        (changed("elements", "new", type="pump"), "elements.new: cannot fail"),
        (changed("types", "psu", spares=-1), "types.psu.spares: -1 is not a stock"),
        (changed("types", "psu", min_spares=7), "types.psu.min_spares: is above"),
        (changed("types", "psu", replacement={"distribution": "weibull"}), "takes scale and shape"),
        (changed("types", "psu", replacement=48), "psu.replacement: 48 is not a duration"),
        (changed("types", "psu", restock="0h"), "psu.restock: must be longer than 0"),
        (changed("types", "psu", restock={"maen": "1h"}), "restock.maen: .*did you mean 'mean'"),
        (changed("elements", "psu_1", mtbf="1y"), "psu_1: has failure_rate and mtbf"),
        (changed("elements", "new", test_interval="1y"), "elements.new: cannot fail"),
        (changed("elements", "new", probability=0.1, replace_at="1y"), "new.replace_at: does not"),
        (changed("gates", "power", start_reliability=0.9), "start_reliability: is only for"),
        (with_cause("psu_1"), "common_causes.c.members: needs two"),
        (with_cause("psu_1", "psu2"), "members: there is no element 'psu2'; did you mean 'psu_2'"),
        (with_cause("psu_1", "psu_1"), "members: 'psu_1' is already in 'c'"),
        (with_cause("psu_1", "pump_1"), "members: 'pump_1' does not fail as 'psu_1' does"),
        (graph([("a", "b", 1)], "a", ["c"]), "markov.down: no transition has the state 'c'"),
        (graph([("a", "a", 1)], "a", []), r"transitions\[0\]: leads from 'a' to itself"),
        (graph([("a", "b", 1)], {"a": 0.5}, "b"), "markov.initial: the chances add up to 0.5"),
        (station() | graph([("a", "b", 1)], "a", "b"), "gates: belongs to a fault tree"),
        ({}, "elements: is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_model_is_refused_by_name(model, message):
    with pytest.raises(InputError, match=message):
        analyze(model)


UNLIKE_DORMANCIES = tree(
    {
        "top": gate("or", "xy"),
        "x": gate("standby", "as", dormancy=0.1),
        "y": gate("standby", "bs", dormancy=0.5),
    },
    dict.fromkeys("abs", 1e-3),
)
WEAR = {"life": {"distribution": "weibull", "scale": "500h", "shape": 3}}
UNLIKE_AGES = tree({"top": gate("and", "ab")}, {"a": WEAR, "b": WEAR | {"replace_at": "100h"}}) | {
    "common_causes": {"c": {"members": ["a", "b"], "beta": 0.1}}
}


@pytest.mark.parametrize(
    ("model", "word"),
    [
        (changed("types", "psu", spares="unlimited", restock="1d"), "psu.restock: has no effect"),
        (changed("types", "psu", spares=0), "'psu' has no spares .* nothing uses replacement"),
        (changed("elements", "psu_1", replace_at="1y"), "psu_1.replace_at: gains nothing"),
        (changed("gates", "power", reserve_cost=5), "reserve_cost: has no effect"),
        (changed("gates", "power", kind="standby", needed=2, dormancy=0), "dormancy: has no eff"),
        (UNLIKE_DORMANCIES, "x.dormancy: differs among the gates that share 's'"),
        (UNLIKE_AGES, "c.members: differ in type or replace_at"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_has_no_effect_is_named(model, word):
    result = analyze(model, relative_error=0.5)
    assert re.search(word, "\n".join([*result.warnings, *result.notes]))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_the_examples_solve_without_a_warning(path):
    assert not load_designs([path])[0].warnings
    assert 0 < analyze(path, relative_error=0.2).unavailability < 0.2


def test_an_element_outside_the_top_still_takes_spares():
    gates = {"top": gate("or", "a"), "other": gate("or", "b")}
    model = tree(gates, {"a": typed("t", 1e-3), "b": typed("t", 1e-3)}, {"t": stock(1)})
    # The first failure, at twice the rate, takes the spare, and the next of "a" is the end.
    assert analyze(model).mttf / HOUR == pytest.approx(500 + 1000)


def analyze_plant(tmp_path, *blocks, top=""):
    rating = '\n[defaults]\nrated_life = "8760h"\nrated_reliability = 0.9'
    (tmp_path / "plant.toml").write_text(plant_text(*blocks, top=top + rating))
    return analyze(tmp_path / "plant.toml")


def test_a_plant_takes_its_rates_from_rated_lives(tmp_path):
    blocks = block("pump", ["pump", "b"]), block("fan", ["c"])
    assert analyze_plant(tmp_path, *blocks).probability == pytest.approx(1 - 0.99 * 0.9)
    top = 'gates.both = { kind = "and", inputs = ["pump", "fan"] }'
    result = analyze_plant(tmp_path, *blocks, top=top)
    assert result.probability == pytest.approx(0.001)
    assert result.mttf / HOUR == pytest.approx(8760 / -math.log(0.9) * (1 + 1 / 2 + 1 / 3))


def test_an_idle_reserve_does_not_age(tmp_path):
    result = analyze_plant(tmp_path, block("pump", "ab") + '\nstandby = "idle"')
    assert result.probability == pytest.approx(1 - 0.9 * (1 - math.log(0.9)))
    assert result.mttf / HOUR == pytest.approx(2 * 8760 / -math.log(0.9))


@pytest.mark.parametrize("top", "xy")
def test_a_shared_reserve_goes_to_the_block_that_needs_it_first(tmp_path, top):
    gates = f'gates.one = {{ kind = "or", inputs = ["{top}"] }}'
    result = analyze_plant(tmp_path, block("x", "as"), block("y", "bs"), top=gates)
    assert result.probability == pytest.approx(0.1 * 0.1 + 0.9 * 0.1**2 / 2)


def test_a_shared_reserve_serves_one_block_only(tmp_path):
    result = analyze_plant(tmp_path, block("x", "ars"), block("y", "brs"))
    assert result.probability == pytest.approx(4 * 0.1**3 * 0.9 + 0.1**4)  # three of the four


@pytest.mark.parametrize("order", [1, -1])
def test_a_shared_reserve_is_as_bad_as_the_worst_of_its_blocks_says(tmp_path, order):
    blocks = block("x", "as", 'standby = "idle"'), block("y", "bs", 'rated_life = "4380h"')
    result = analyze_plant(tmp_path, *blocks[::order])
    assert result.probability == pytest.approx(0.1 * 0.19 + (0.1 * 0.81 + 0.9 * 0.19) * 0.19)
    assert re.search("it fails as 'y' says.*ages as if hot", " ".join(result.warnings))
