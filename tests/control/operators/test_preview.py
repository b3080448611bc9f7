"""The preview must say what the live controller says once the settings are applied."""

import numpy as np
import pytest

from survd.control.operators.actions import Tune
from survd.control.operators.handler import carry_out
from survd.control.operators.preview import Preview
from tests.support import Bench, block

# The intake reaches the pump by two ways, and a fault tree names a block that is left out.
BLOCKS = (
    block("after", ("after-a",)),
    block("far", ("far-a",), 'feeds = ["intake"]'),
    block("intake", ("intake-a",), 'feeds = ["filter", "pump"]\ngains.pump = 0.2'),
    block("pump", ("a", "b"), 'feeds = ["after"]\nswitch_time = "5s"'),
    block("filter", ("filter-a",), 'feeds = ["pump", "after"]'),
    '[gates]\nall = { kind = "or", inputs = ["after", "far", "intake", "pump", "filter"] }\n',
)


def wearing(intake):
    bench, noise = Bench(*BLOCKS), np.random.default_rng(1)
    for second in range(60):
        others = {("intake-a", "x"): intake, ("far-a", "x"): 0, ("filter-a", "x"): 0}
        bench.tick(others, a=second + noise.normal(0, 2))
    return bench


def preview(bench, **settings):
    return Preview(bench.controller, Tune(block="pump", **settings), bench.now).run()


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"kp": 0.75}, "forecast"),
        ({"d": "70%"}, "threshold"),
        ({"d": "100%", "kp": 0.99}, "lead_time"),
        ({"d": "40%"}, "threshold"),
    ],
)
def test_it_agrees_with_the_controller_once_applied(settings, reason):
    bench = wearing(intake=60)
    result = preview(bench, **settings)
    carry_out(bench.controller, Tune(block="pump", **settings), bench.now)
    snapshot, pump = (
        bench.controller.take_snapshot(bench.now),
        bench.controller.layout.blocks["pump"],
    )
    assert result.due_in == pytest.approx(snapshot.plan.switch_age[pump] - snapshot.age[pump])
    assert result.tp == pytest.approx(snapshot.plan.tp[pump])
    assert result.reason == snapshot.plan.reason(pump) == reason


def test_on_a_straight_line_it_is_the_closed_form():
    bench = Bench()
    for second in range(101):
        bench.tick(a=second / 2)  # reaches 100 at age 200
    assert preview(bench, kp=0.7).due_in == pytest.approx(0.7 * 200 - 100, abs=1)
    assert preview(bench, d="60%").due_in == pytest.approx(120 - 100, abs=1)


def test_trouble_upstream_brings_it_forward():
    assert preview(wearing(intake=60), kp=0.8).tp < preview(wearing(intake=0), kp=0.8).tp


def test_it_changes_nothing():
    bench = wearing(intake=60)
    before, roster = bench.report, bench.controller.roster.copy()
    assert preview(bench, d="10%", kp=0.3).due_in == 0
    bench.step = bench.controller.evaluate(bench.now)
    assert (bench.report, bench.controller.roster, bench.step.commands) == (before, roster, [])


def test_with_no_drift_no_switch_is_in_sight():
    bench = Bench()
    bench.hold(30, a=10)
    assert preview(bench, kp=0.3)[1:] == (None, None, None)
