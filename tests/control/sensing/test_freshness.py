import numpy as np
import pytest

from survd.control.state.messages import Samples
from tests.support import Bench, block


def test_silence_is_an_alarm_and_never_a_switch():
    bench = Bench()
    for age in range(100):
        bench.tick(a=age / 2)
    assert bench.status()["tp"] == pytest.approx(180)
    bench.hold(200)
    assert (bench.commands, bench.count("stale")) == ([], 1)
    assert (bench.status()["ta"], bench.status()["next"]["action"]) == (None, "stale")
    bench.tick(a=50)
    assert bench.count("fresh") == 1


def test_a_sensor_never_heard_from_is_an_alarm():
    bench = Bench()
    bench.hold(15)
    assert [(event.kind, event.alarm) for event in bench.events] == [("stale", True)]


@pytest.mark.parametrize(("settings", "alarms"), [("", 1), ('stale_after = "2min"', 0)])
def test_a_slow_sensor_is_not_stale_once_its_pace_is_known(settings, alarms):
    bench = Bench(block(settings=settings))
    for _ in range(6):
        bench.tick(a=0)
        bench.hold(59)
    assert bench.count("stale") == alarms


def test_one_outage_does_not_make_the_next_go_unnoticed():
    bench = Bench()
    for silence in (600, 40):
        bench.hold(20, a=0)
        bench.hold(silence)
    assert bench.count("stale") == 2


@pytest.mark.parametrize("clock_error", [0, -86_400, 3000])
def test_a_backlog_counts_at_its_own_times_whatever_the_sensors_clock(clock_error):
    bench, ages = Bench(), np.arange(101.0)
    bench.controller.observe(
        Samples(np.zeros(101, int), ages + clock_error, ages / 2, np.zeros(101))
    )
    bench.tick()
    assert (bench.status()["age"], bench.status()["ta"]) == pytest.approx((100, 200))
