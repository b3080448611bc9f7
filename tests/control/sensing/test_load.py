"""Readings that follow a load. The true level is known, as the tests put the load on it."""

import numpy as np
import pytest

from benchmarks.forecasts.load import cycling_ambient, under_load
from benchmarks.forecasts.records import simulated
from survd.control.controller import Controller
from survd.control.operators.actions import Tune
from survd.control.operators.preview import Preview
from survd.services.influx.line_protocol import block_lines
from survd.study.backtest import backtest
from tests.support import Bench, block, life, plant, stored

SQUARE = "nominal = 0, high = 100, follows = { flow = { power = 2 } }"


def pump(parameter="nominal = 0, high = 100", point="{ flow = 100 }", settings=""):
    return block(
        settings=f"conditions = {point}\nparameters.flow = {{}}\n{settings}", parameter=parameter
    )


def stepping(age):
    return [100, 60, 85, 50, 70][int(age // 23) % 5]


def square_law(level, flow):
    return level * (flow / 100) ** 2


def run(bench, seconds, level, flow=stepping, law=square_law, every=1, tick=1):
    noise, readings = np.random.default_rng(int(bench.now) + 1), []
    for age in bench.now + 1 + np.arange(seconds):
        told = {("a", "flow"): flow(age)} if every and age % every == 0 else {}
        readings.append(told | {("a", "x"): law(level(age), flow(age)) + noise.normal(0, 0.2)})
    bench.play_readings(readings, tick)
    return bench.status()["parameters"]["x"]


@pytest.mark.parametrize("parameter", [SQUARE, "nominal = 0, high = 100"], ids=["given", "learned"])
def test_wear_is_forecast_through_a_flow_that_steps(parameter):
    bench = Bench(pump(parameter))
    x = run(bench, 320, lambda age: age / 5, tick=5)
    assert (x["mean"], x["raw_mean"]) == pytest.approx((63.8, 63.8 / 4), rel=0.03)
    assert x["corrected_to"] == {"flow": 100}
    assert bench.status()["ta"] == pytest.approx(500, rel=0.05)
    run(bench, 100, lambda age: age / 5, tick=5)
    run(bench, 70, lambda age: age / 5)
    assert bench.commands[0].issued == pytest.approx(445, abs=15)


@pytest.mark.parametrize("follows", [", follows = { flow = { slope = 1.5 } }", ""])
def test_a_cycle_that_adds_to_the_reading_is_taken_out(follows):
    bench = Bench(pump(f"nominal = 0, high = 100{follows}", "{ flow = 10 }"))
    x = run(
        bench,
        300,
        lambda age: age / 5,
        lambda age: 10 * np.sin(age / 9),
        lambda w, t: w + 1.5 * (t - 10),
        tick=5,
    )
    assert x["mean"] == pytest.approx(59.8, abs=1.5)
    assert bench.status()["ta"] == pytest.approx(500, rel=0.05)


def test_a_load_and_an_ambient_combine_as_they_do_in_a_winding():
    laws = "follows = { flow = { power = 2 }, air = { slope = 1 } }"
    bench = Bench(pump(f"high = 130, {laws}", "{ flow = 100, air = 20 }", "parameters.air = {}"))
    bench.hold(10, {("a", "flow"): 50, ("a", "air"): -5}, a=-5 + 60 / 4)
    assert bench.status()["parameters"]["x"]["mean"] == pytest.approx(20 + 60)


@pytest.mark.parametrize(
    "flow",
    [stepping, lambda age: np.clip(age / 2, 50, 100), lambda age: min(40 + age / 2, 100)],
    ids=["steps", "ramp", "ramp from new"],
)
@pytest.mark.parametrize("point", ["{ flow = 100 }", '["flow"]'])
def test_a_change_of_load_switches_no_healthy_unit(flow, point):
    bench = Bench(pump(point=point, settings='switch_time = "20s"'))
    run(bench, 300, lambda _: 75, flow)
    assert bench.commands == []


@pytest.mark.long
def test_the_noise_of_a_steady_unit_is_not_magnified_by_a_learned_law():
    times, random = np.arange(700.0), np.random.default_rng(1)
    steady = [life(0.6 + random.normal(0, 0.03, 700), str(n), "block", times) for n in range(30)]
    record = under_load(simulated("healthy", steady, 30), cycling_ambient, 30, 1)
    wear = [o.rule_inputs[200:, 0] for o in backtest(record.plant, record.lives).outcomes]
    assert np.nanmax(np.abs(np.concatenate(wear) - 0.6)) < 0.1


def test_a_condition_that_only_drifts_along_does_not_hide_the_wear():
    bench = Bench(pump(point='["flow"]'))
    run(bench, 480, lambda age: age / 5, lambda age: 60 + age / 20, lambda level, _: level, tick=4)
    assert 420 < bench.commands[0].issued < 470


@pytest.mark.parametrize("every", [1, 7, 10])
def test_a_condition_may_come_less_often_and_a_step_between_is_no_failure(every):
    bench = Bench(pump(SQUARE, settings='stale_after = "30s"'))
    x = run(bench, 300, lambda _: 70, every=every)
    assert (x["mean"], bench.commands) == (pytest.approx(70, abs=1), [])


def test_a_reading_that_lags_behind_a_drop_in_load_is_no_failure():
    bench = Bench(pump(SQUARE, settings='start_time = "40s"\nswitch_time = "1s"'))
    run(bench, 100, lambda _: 70, lambda _: 100)
    run(bench, 60, lambda age: 70 + 210 * np.exp((100 - age) / 6), lambda _: 50)
    assert bench.commands == []


def test_a_limit_holds_for_the_reading_as_it_is():
    bench = Bench(pump(SQUARE))
    run(bench, 50, lambda _: 60, lambda _: 100)
    run(bench, 5, lambda _: 60, lambda _: 140)
    assert [command.reason for command in bench.commands] == ["failure"]


def test_a_switch_comes_before_the_harshest_usual_load_would_reach_the_limit():
    bench = Bench(pump(SQUARE, "{ flow = 80 }", 'switch_time = "10s"'))
    for seconds, tick in (400, 5), (100, 1):
        run(bench, seconds, lambda age: age / 5, lambda t: 100 if t % 30 < 15 else 60, tick=tick)
    assert (bench.commands[0].reason, bench.commands[0].issued) == (
        "lead_time",
        pytest.approx(480, abs=10),
    )


def test_with_a_silent_condition_nothing_is_guessed_and_the_limit_still_guards():
    bench = Bench(pump(SQUARE, settings='on_silence = "switch"'))
    run(bench, 60, lambda _: 70, lambda _: 50)
    x = run(bench, 60, lambda _: 70, lambda _: 100, every=0)
    assert (x["mean"], x["raw_mean"]) == pytest.approx((70, 70), abs=1)
    assert "operating point is not known" in x["note"]
    assert (bench.status()["alarms"], bench.commands) == (["stale"], [])
    run(bench, 5, lambda _: 120, lambda _: 100, every=0)
    assert [command.reason for command in bench.commands] == ["failure"]


def test_a_far_point_is_said_to_be_so_until_it_has_been_learned():
    bench = Bench(pump())
    run(bench, 200, lambda _: 30, lambda age: 90 + 10 * (age // 20 % 2), tick=5)
    assert "far from all" in run(bench, 5, lambda _: 30, lambda _: 160)["note"]
    assert "far from all" in bench.status()["next"]["text"]
    x = run(bench, 60, lambda _: 30, lambda _: 160)
    assert (x["note"], x["mean"], bench.commands) == (None, pytest.approx(30, abs=1), [])


def test_a_point_where_the_law_cannot_hold_raises_an_alarm():
    bench = Bench(pump(SQUARE))
    run(bench, 50, lambda _: 30, lambda _: 100)
    run(bench, 40, lambda _: 30, lambda _: 0)
    assert (bench.status()["alarms"], bench.commands) == (["unguarded"], [])


def test_a_learned_law_outlasts_a_restart_and_other_blocks_edits_but_not_its_own():
    bench = Bench(pump())
    before = run(bench, 320, lambda age: age / 5, tick=5)
    checkpoint, roster = bench.controller.checkpoint(bench.now), bench.controller.roster

    def restarted(*blocks):
        again = Bench(*blocks, now=bench.now)
        again.controller = Controller(plant(*blocks), stored(roster))
        again.controller.restore(checkpoint)
        return again, run(again, 3, lambda age: age / 5)

    wider = block("fan", ["f"], 'conditions = ["p", "q"]\nparameters.p = {}\nparameters.q = {}')
    again, after = restarted(wider, pump())
    assert after["mean"] == pytest.approx(before["mean"], abs=1.5)
    assert again.status()["ta"] == pytest.approx(500, rel=0.05)
    assert restarted(pump(SQUARE, "{ flow = 50 }"))[1]["mean"] == pytest.approx(16.1, abs=0.5)


def test_a_preview_and_the_database_have_the_corrected_reading():
    bench = Bench(pump(SQUARE))
    x = run(bench, 320, lambda age: age / 5, tick=5)
    preview = Preview(bench.controller, Tune(block="pump", kp=0.8), bench.now).run()
    assert preview.tp == pytest.approx(400, rel=0.05)
    (line,) = (s for s in block_lines("p", "pump", bench.status(), 0) if "parameter=x" in s)
    assert f" mean={x['mean']}," in line
    assert f"raw_mean={x['raw_mean']}" in line


@pytest.mark.parametrize("level", [0.02, 40])
def test_a_limit_may_be_a_share_of_the_healthy_level(level):
    bench = Bench(block(parameter='low = "50%", high = "250%"'))
    bench.hold(30, a=level)
    x = bench.status()["parameters"]["x"]
    assert (x["b_low"], x["nominal"], x["b_high"]) == pytest.approx((level / 2, level, 2.5 * level))
    bench.hold(5, a=2.6 * level)
    assert [command.reason for command in bench.commands] == ["failure"]


def test_a_share_holds_at_every_load():
    bench = Bench(pump('high = "200%", follows = { flow = { power = 2 } }', '["flow"]'))
    run(bench, 100, lambda _: 40, lambda _: 50)
    run(bench, 50, lambda _: 40, lambda _: 100)
    assert bench.commands == []
    run(bench, 6, lambda _: 85, lambda _: 100)
    assert [command.reason for command in bench.commands] == ["failure"]


@pytest.mark.parametrize(("flow", "proved"), [(50, True), (0, False)])
def test_a_reserve_proves_itself_at_a_low_load(flow, proved):
    parameter = 'low = "60%", follows = { flow = { power = 1 } }'
    bench = Bench(pump(parameter, settings='prove = true\nstandby = "idle"\nswitch_time = "1s"'))
    bench.controller.switchovers.settle("pump", "b", 0, spends=False)
    bench.hold(20, {("b", "flow"): 100}, b=100)
    bench.controller.switchovers.settle("pump", "a", bench.now, spends=False)
    bench.hold(20, {("a", "flow"): 100}, a=100)
    bench.hold(5, {("a", "flow"): 100}, a=10)
    bench.acknowledge(bench.commands[0])
    bench.hold(12, {("b", "flow"): 50}, b=flow)
    assert any("has proved itself" in event.text for event in bench.events) == proved


def test_a_share_of_nothing_guards_nothing_and_says_so():
    bench = Bench(block(parameter='high = "250%"'))
    bench.hold(30, a=0)
    assert (bench.status()["alarms"], bench.status()["zone"]) == (["unguarded"], None)
    assert "not above 0" in bench.status()["next"]["text"]


def test_a_condition_may_report_before_anything_else_does():
    bench = Bench(pump())
    bench.hold(5, {("a", "flow"): 80})
    run(bench, 10, lambda _: 20, flow=lambda _: 80)
    assert bench.status()["parameters"]["x"]["raw_mean"] == pytest.approx(20 * 0.8**2, abs=1)
