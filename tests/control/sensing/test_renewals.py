"""Each record is played live and read as a history, and both must see the same."""

import numpy as np
import pytest

from survd.control.controller import Controller
from survd.study.lives import Life
from survd.study.renewals import split_at_renewals
from tests.support import Bench, block, life, plant, stored

SHADOW = 'mode = "shadow"'
FILTER = "nominal = 40, high = 240"


def wear(to=0.8, length=300, start=0.0):
    return np.linspace(start, to, length)


def flat(level, length):
    return np.full(length, float(level))


def readings(*parts, noise=0.01):
    """Of FILTER, from shares of the way to its limit."""
    shares = np.concatenate(parts)
    return 40 + 200 * (shares + np.random.default_rng(0).normal(0, noise, len(shares)))


STOP = -0.2
RENEWED = {
    "straight wear": (readings(wear(), wear(0.4, 150)), 300),
    "no noise": (readings(wear(), flat(0, 150), noise=0), 300),
    "much noise": (readings(wear(), wear(0.4, 150), noise=0.06), 300),
    "a knee": (readings(0.9 * wear(1) ** 6, flat(0, 100)), 300),
    "run to failure": (readings(wear(1.5), wear(0.5, 100)), 300),
    "after a stop with no signal": (
        readings(wear(), flat(STOP, 40), wear(0.4, 150), noise=0.002),
        340,
    ),
    "a new unit that wears twice as fast": (readings(wear(), wear(0.8, 150)), 300),
    "worn when first seen": (readings(wear(0.85, 100, start=0.7), flat(0, 60)), 100),
    "ten readings a life": (readings(wear(0.9, 10), wear(0.5, 7)), 10),
    "after backwashes": (
        readings(wear(0.6, 220), flat(0, 10), wear(0.8, 70, 0.6), wear(0.4, 150)),
        300,
    ),
}
SAME_UNIT = {
    "a glitch": readings(wear(0.7), flat(0, 3), flat(0.7, 100)),
    "a backwash that runs backwards": readings(wear(0.7), flat(0, 25), flat(0.7, 100)),
    "a backwash that cleans in part": readings(wear(0.7), wear(0.6, 150, start=0.3)),
    "a backwash that does not last": readings(wear(0.7), wear(0.7, 30), flat(0.7, 100)),
    "a long stop with no signal": readings(wear(0.7), flat(STOP, 300), flat(0.7, 50)),
    "a step in load and back": readings(flat(0, 100), flat(0.6, 200), flat(0, 200)),
    "a burst beyond the limit": readings(flat(0, 100), flat(1.5, 30), flat(0, 200)),
    "a season": readings(wear(0.6), wear(0, 200, start=0.6), flat(0, 200)),
    "a cycle": readings(0.3 - 0.3 * np.cos(np.arange(900) / 20)),
    "a unit that was hardly worn": readings(wear(0.25), flat(0, 200)),
}


def play(bench, values, **other_parameters):
    return bench.play(values, tick=5, **other_parameters)


def starts(values, parameter=FILTER):
    parts = split_at_renewals(life(values), plant(block(parameter=parameter)).blocks["pump"])
    return [part.start for part in parts[1:]]


@pytest.mark.parametrize(
    ("case", "parameter"),
    [*((case, FILTER) for case in RENEWED), ("a knee", "high = 240"), ("a knee", 'high = "600%"')],
)
def test_a_renewal_begins_a_life(case, parameter):
    values, at = RENEWED[case]
    bench = play(Bench(block(parameter=parameter), top=SHADOW), values)
    assert bench.count("renewed") == 1
    assert bench.status()["age"] == pytest.approx(len(values) - at, abs=4)
    assert starts(values, parameter) == [pytest.approx(at, abs=1)]


@pytest.mark.parametrize("case", SAME_UNIT)
def test_nothing_else_does(case):
    bench = play(Bench(block(parameter=FILTER), top=SHADOW), SAME_UNIT[case])
    assert (bench.count("renewed"), bench.status()["age"]) == (0, len(SAME_UNIT[case]) - 1)
    assert starts(SAME_UNIT[case]) == []


@pytest.mark.parametrize(("gap", "renewals"), [(wear(0.5, 150, 0.25), 1), (flat(0, 150), 0)])
def test_wear_may_go_on_in_a_gap_but_a_step_that_it_hides_is_no_wear(gap, renewals):
    values = readings(wear(gap[0], 90), gap, flat(0.8, 60), flat(0, 120))
    bench = Bench(block(parameter=FILTER), top=SHADOW)
    play(bench, values[:90]).hold(150)
    play(bench, values[240:])
    assert bench.count("renewed") == renewals


def test_a_falling_parameter_is_renewed_and_its_stop_is_no_failure_that_was_mended():
    flow, worn = "nominal = 100, low = 60", np.linspace(100, 70, 300)
    for values, expected in (
        (np.r_[worn, flat(100, 100)], 1),
        (np.r_[flat(100, 200), flat(0, 50), flat(100, 200)], 0),
    ):
        bench = play(Bench(block(parameter=flow), top=SHADOW), values)
        assert bench.count("renewed") == len(starts(values, flow)) == expected


def test_the_new_life_is_forecast_as_if_it_had_been_known_from_its_start():
    new = readings(wear(0.6, 300))
    renewed = play(Bench(block(parameter=FILTER), top=SHADOW), [*readings(wear(0.8, 600)), *new])
    told = play(Bench(block(parameter=FILTER), top=SHADOW), new)
    assert renewed.status()["ta"] == pytest.approx(told.status()["ta"], rel=0.03)
    assert renewed.status()["ta"] == pytest.approx(500, rel=0.05)


def test_while_it_waits_no_forecast_switches_the_unit_but_a_failure_does():
    values = readings(wear(0.85, 850), flat(0, 100))
    bench = play(Bench(block(parameter=FILTER)), values[:850]).play(values[850:])
    assert (bench.commands, bench.count("renewed")) == ([], 0)
    assert "reads as new" in bench.status()["next"]["text"]
    bench.play([300] * 5)
    assert [command.reason for command in bench.commands] == ["failure"]


def test_a_worn_unit_is_guarded_again_as_soon_as_its_backwash_ends():
    values = readings(wear(1, 500))
    values[350:370] = 40
    bench = Bench(block(settings='switch_time = "10s"', parameter=FILTER))
    play(bench, values[:350]).play(values[350:480])
    assert [400 < command.issued < 480 for command in bench.commands[:1]] == [True]


def test_a_restart_while_it_waits_loses_nothing():
    values = readings(wear(), wear(0.4, 150))
    bench = play(Bench(block(parameter=FILTER), top=SHADOW), values[:330])
    again = Bench(
        block(parameter=FILTER), top=SHADOW, roster=stored(bench.controller.roster), now=bench.now
    )
    again.controller.restore(bench.controller.checkpoint(bench.now))
    play(again, values[330:])
    assert (again.count("renewed"), again.status()["age"]) == (1, pytest.approx(150, abs=5))


def test_a_renewal_during_a_gap():
    bench = play(Bench(block(parameter=FILTER), top=SHADOW), readings(wear()))
    bench.hold(50)
    play(bench, readings(wear(0.4, 150)))
    assert (bench.count("renewed"), bench.status()["age"]) == (1, pytest.approx(150, abs=4))


def test_a_standby_node_keeps_the_new_units_readings_too():
    leader, standby = (Bench(block(parameter=FILTER), top=SHADOW) for _ in range(2))
    standby.controller.evaluate = lambda now, **_: Controller.stand_by(standby.controller, now)
    for number, values in enumerate(readings(wear(), wear(0.6, 225)).reshape(-1, 5)):
        play(leader, values)
        play(standby, values)
        if leader.step.events or not number:
            standby.controller.follow(stored(leader.controller.roster), leader.now)
    assert (leader.count("renewed"), standby.count("renewed")) == (1, 0)
    assert standby.status()["ta"] == pytest.approx(leader.status()["ta"], rel=0.01)


def test_a_unit_is_not_new_while_another_parameter_is_still_worn():
    pump = block(settings=f"parameters.y = {{ {FILTER} }}", parameter=FILTER)
    x, y = readings(wear(), flat(0, 150)), readings(wear(0.8, 450, start=0.3))
    bench = play(Bench(pump, top=SHADOW), x, y=y)
    record = Life("pump", "a", np.arange(450.0), {"x": x, "y": y})
    assert (bench.count("renewed"), len(split_at_renewals(record, plant(pump).blocks["pump"]))) == (
        0,
        1,
    )


@pytest.mark.parametrize("law", [", follows.flow.power = 2", ""])
@pytest.mark.parametrize("is_renewed", [False, True])
def test_a_low_load_is_told_from_a_renewal(law, is_renewed):
    settings = "conditions = { flow = 100 }\nparameters.flow = {}"
    pump, random = block(settings=settings, parameter=FILTER + law), np.random.default_rng(1)
    flow = np.repeat(random.uniform(50, 100, 60), 10)
    if is_renewed:
        level = readings(wear(0.8, 400), wear(0.4, 200))
    else:
        level, flow[400:] = readings(wear(0.85, 600)), 50
    x = level * (flow / 100) ** 2
    bench = play(Bench(pump, top=SHADOW), x, flow=flow)
    record = Life("pump", "a", np.arange(600.0), {"x": x, "flow": flow})
    parts = split_at_renewals(record, plant(pump).blocks["pump"])
    assert (bench.count("renewed"), len(parts) - 1) == (is_renewed, is_renewed)
    if is_renewed:
        assert bench.status()["parameters"]["x"]["mean"] == pytest.approx(120, rel=0.1)
        assert bench.status()["ta"] == pytest.approx(500, rel=0.25)
