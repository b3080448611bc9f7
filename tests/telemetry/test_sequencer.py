"""Repeats, disorder, backlogs and wrong clocks, each against the same samples sent cleanly."""

import numpy as np
import pytest

from tests.support import block
from tests.telemetry.wire import NOW, TOPIC, Wire, new_intake

COUNT = 120
VALUES = np.arange(COUNT) / 4 + np.random.default_rng(1).normal(0, 0.2, COUNT)


def record(number, clock=0.0):
    return {"time": NOW + number + clock, "x": VALUES[number]}


def play(seconds, **settings):
    """`seconds` has, for each second, the payloads that arrive in it."""
    wire = Wire(**settings)
    for payloads in seconds:
        wire.second(*payloads)
    return wire


@pytest.fixture(scope="module")
def clean():
    return play([record(number)] for number in range(COUNT))


def assert_like(wire, clean, accepted=COUNT):
    assert wire.intake.counters.accepted == accepted
    assert wire.parameter()["mean"] == pytest.approx(clean.parameter()["mean"], abs=0.2)
    assert wire.status()["age"] == pytest.approx(COUNT, abs=1.1)
    assert wire.status()["ta"] == pytest.approx(400, rel=0.03)  # 100 at a quarter a second
    assert wire.parameter()["fresh"]


def profile_size(wire):
    return wire.controller.monitor.tracker.binned(np.array([0])).samples.sum()


def test_repeats_count_once(clean):
    wire = play([record(n), record(max(n - 3, 0)), record(n), record(n // 2)] for n in range(COUNT))
    assert_like(wire, clean)
    assert wire.intake.counters.rejected == {"out_of_order": 3 * COUNT}


def test_samples_that_swap_across_ticks_all_count(clean):
    wire = play([record(number ^ 1 if number < COUNT - 2 else number)] for number in range(COUNT))
    assert_like(wire, clean)
    assert profile_size(wire) >= profile_size(clean) - 2


@pytest.mark.parametrize("seed", range(3))
def test_random_delays_and_repeats(clean, seed):
    random, seconds = np.random.default_rng(seed), [[] for _ in range(COUNT)]
    for number in range(COUNT):
        for delay in random.integers(0, 15, random.integers(1, 4)):
            seconds[min(number + delay, COUNT - 1)].append(record(number))
    wire = play(seconds)
    assert wire.intake.counters.accepted == COUNT
    assert wire.status()["ta"] == pytest.approx(clean.status()["ta"], rel=0.02)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_backlog_that_follows_the_live_samples_fills_the_outage_once(clean, direction):
    backlog = [record(number) for number in range(20, 60)][::direction]
    seconds = [[] if 20 <= number < 60 else [record(number)] for number in range(COUNT)]
    for at in (100, 110):
        seconds[at] += backlog[:25]
        seconds[at + 1].append(backlog[25:])
    wire = play(seconds)
    assert_like(wire, clean)
    assert profile_size(clean) - 3 <= profile_size(wire) <= COUNT


def test_a_backlog_from_before_the_first_live_sample_starts_the_life(clean):
    seconds = [[record(number)] if number >= 100 else [] for number in range(COUNT)]
    seconds[105].append([record(number) for number in range(100)])
    assert_like(play(seconds), clean)


def test_a_wild_straggler_stays_out_of_the_forecast(clean):
    seconds = [[record(number)] for number in range(COUNT)]
    seconds[110], seconds[113] = [], [*seconds[113], record(110) | {"x": 5000}]
    assert_like(play(seconds), clean)


@pytest.mark.parametrize("clock", [0, -600])
@pytest.mark.parametrize("glitch", [0, "1970-01-01T00:00:12", NOW + 1800, 4e9, 1e30, "soon", []])
def test_one_bad_time_harms_no_later_sample(clean, clock, glitch, caplog):
    seconds = [[record(number, clock)] for number in range(COUNT)]
    seconds[50] = [record(50) | {"time": glitch}]
    assert_like(play(seconds), clean)
    assert len(caplog.records) == 1


@pytest.mark.parametrize("ahead", [lambda n: n == 0, lambda n: True, lambda n: n >= 60])
def test_a_clock_that_is_ahead_adds_no_age(clean, ahead):
    assert_like(play([record(number, 1800 * ahead(number))] for number in range(COUNT)), clean)


@pytest.mark.parametrize("step", [-3600, -45])
def test_a_clock_that_is_set_back_costs_five_seconds(clean, step):
    wire = play([record(number, step * (number >= 60))] for number in range(COUNT))
    assert wire.intake.counters.accepted >= COUNT - 5
    assert_like(wire, clean, wire.intake.counters.accepted)


def test_bare_times_run_on_through_the_end_of_summer_time():
    wire = Wire(top="timezone = 'Europe/Berlin'", now=1_761_439_200.0)  # 00:40Z, 02:40 in summer
    for clock in ("02:40", "02:50", "02:00", "02:10"):
        wire.second({"time": f"2025-10-26T{clock}:00", "x": 1})
        wire.now += 599
    assert wire.controller.monitor.tracker.span[0] == 1800


def test_the_old_units_stragglers_do_not_fail_the_new_one():
    wire = Wire(block(parameter="nominal = 0, high = 100, topic = 'line'"))
    wire.second([{"time": NOW - ago, "x": 150} for ago in (20, 10, 0)], topic="line")
    wire.acknowledge(wire.commands[0])
    wire.second({"time": wire.now, "x": 7}, topic="line")
    wire.second([{"time": NOW - ago, "x": 150} for ago in range(1, 9)], topic="line")
    assert (wire.status()["active"], wire.parameter()["mean"]) == ("b", 7)


def test_a_tracker_that_is_ahead_after_a_restart_is_caught_up_with():
    wire = Wire()
    wire.second([{"time": NOW + ahead, "x": 1} for ahead in range(0, 1800, 60)])
    wire.intake = new_intake(wire.controller)
    for _ in range(20):
        wire.second({"time": wire.now, "x": 2}, topic=TOPIC)
    assert wire.intake.counters.accepted >= 14
    assert wire.parameter()["mean"] == pytest.approx(2)
