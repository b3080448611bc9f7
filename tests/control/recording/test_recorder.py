import numpy as np
import pytest

from survd.control.state.messages import Samples, SignalReport
from survd.errors import StorageError
from survd.plant.signals import Signal
from survd.study.failures import failure_age
from survd.study.recorded import forecasts_of
from tests.recording import SHADOW, RecordingBench
from tests.support import block, plant


@pytest.fixture
def bench(tmp_path):
    return lambda *blocks, **options: RecordingBench(tmp_path / "lives", *blocks, **options)


def wear_until_switched(bench, unit="a"):
    for age in range(200):
        bench.tick({(unit, "x"): age / 2})
        if bench.step.commands:
            bench.acknowledge(bench.step.commands[0])
            return


def test_a_planned_switch_and_a_failure(bench):
    run = bench(block(settings='d = "95%"'))
    wear_until_switched(run)
    run.play([0] * 30 + [150] * 4, "b")
    run.do("repaired", unit="a")
    run.play([150], "b")
    run.acknowledge(run.commands[-1])
    run.play([0] * 10)
    assert run.outcomes() == [
        ("a", "switched", pytest.approx(180, abs=1)),
        ("b", "failed", pytest.approx(35, abs=1)),
        ("a", "running", pytest.approx(10, abs=1)),
    ]
    switched, failed, _ = run.recorded()
    assert (switched.facts.reason, failed.facts.reason) == ("forecast", "failure")
    assert forecasts_of(switched)[-5:, 1] == pytest.approx(200, rel=0.01)
    lives, pump = run.lives(), run.controller.plant.blocks["pump"]
    assert [life.unit for life in lives] == ["a #1", "b #1", "a #2"]
    assert lives[0].values["x"] == pytest.approx((lives[0].times - lives[0].start) / 2)
    ages = [failure_age(life, pump, ends_in_failure=True) for life in lives]
    assert ages == [None, pytest.approx(31, abs=1), None]


@pytest.mark.parametrize(("worn_to", "outcome"), [(80, "renewed"), (120, "failed")])
def test_people_replace_a_unit_in_shadow_mode(bench, worn_to, outcome):
    run = bench(top=SHADOW)
    run.play([*np.linspace(0, worn_to, 300), *np.linspace(0, 30, 100)], tick=2)
    assert run.outcomes() == [
        ("a", outcome, pytest.approx(300, abs=2)),
        ("a", "running", pytest.approx(100, abs=2)),
    ]
    old, new = run.lives()
    assert (old.values["x"][-1], len(old.times)) == (worn_to, 300)
    assert new.values["x"][1:] == pytest.approx(np.linspace(0, 30, 100))
    assert run.recorded()[0].facts.due_age == (pytest.approx(225, abs=2) if worn_to > 90 else None)


def test_a_repair_that_is_reported_late_leaves_no_new_reading_in_the_old_life(bench):
    run = bench(top=SHADOW)
    run.play(np.linspace(0, 80, 300), tick=10)
    run.play(np.zeros(20))
    run.do("repaired", unit="a")
    run.play([0] * 5)
    assert [outcome for _, outcome, _ in run.outcomes()] == ["renewed", "running"]
    assert run.lives()[0].values["x"][-1] == 80


def test_an_excursion_that_is_long_past_is_no_failure(bench):
    run = bench(top=SHADOW)
    run.play([*[10] * 50, *[150] * 8, *[10] * 100])
    run.do("repaired", unit="a")
    run.tick()
    assert run.outcomes()[0][1] == "renewed"


def test_a_rotation_ends_no_life_and_idle_time_is_no_age(bench):
    run = bench(block(settings='standby = "idle"'))
    for unit in "aba":
        run.play([5] * 50, unit)
        run.do("rotate", block="pump")
        run.tick()
        run.acknowledge(run.commands[-1])
    run.tick()
    assert run.outcomes()[0] == ("a", "running", pytest.approx(101, abs=1))
    assert np.diff(run.lives()[0].times).max() <= 3


def test_a_trip_ends_a_life_but_is_no_wear(bench):
    run = bench(block(settings="fault_when = {}"))
    run.play([5] * 50)
    run.controller.hear_signal(SignalReport("pump", Signal.FAULT, "a", True, run.now, run.now))
    run.tick()
    run.acknowledge(run.commands[-1])
    run.tick()
    assert run.outcomes()[0][:2] == ("a", "failed")
    assert failure_age(run.lives()[0], run.controller.plant.blocks["pump"]) is None


def test_a_spent_unit_that_returns_goes_on_with_its_life(bench):
    run = bench()
    run.play([5] * 50)
    for unit in "ba":
        run.do("settle", block="pump", unit=unit)
        run.play([5] * 20, unit)
    assert run.outcomes() == [("a", "running", pytest.approx(70, abs=1)), ("b", "switched", 20)]


def test_an_end_that_was_not_saved_is_found_after_a_kill(bench):
    run = bench()
    run.play([5] * 50)
    run.save()
    run.do("settle", block="pump", unit="b")
    run.tick()
    run = run.restarted()
    run.play([5] * 10, "b")
    assert run.outcomes() == [("a", "switched", 49), ("b", "running", pytest.approx(11, abs=1))]


def test_a_shared_reserve_is_recorded_once_under_the_block_that_it_serves(bench):
    run = bench(block("north", ("n", "spare")), block("south", ("s", "spare")))
    run.do("settle", block="south", unit="spare")
    run.hold(30, n=1, spare=2)
    (spare,) = (life for life in run.lives() if life.unit == "spare #1")
    assert (spare.block, np.nansum(spare.values["x"])) == ("south", 60)


def test_a_long_life_keeps_few_readings_evenly_spread_and_as_they_came(bench):
    run = bench()
    for start in range(0, 400_000, 2000):
        times = np.arange(start, start + 2000.0)
        run.controller.observe(Samples(np.zeros(2000, int), times, np.sin(times), times))
        run.now = times[-1]
        run.tick()
        run.save()
    (life,) = run.lives()
    assert 512 < len(life.times) < 1100
    assert life.values["x"] == pytest.approx(np.sin(life.times - life.start))
    assert np.diff(life.times).max() <= 400_000 / 512
    run.file.close()
    assert run.path.stat().st_size < 400_000


def test_a_backlog_that_holds_a_renewal(bench):
    run = bench(top=SHADOW, now=10_000)
    for first, values in (0, np.linspace(0, 80, 500)), (500, np.linspace(0, 40, 250)):
        times, arrival = first + np.arange(len(values), dtype=float), np.full(len(values), run.now)
        run.controller.observe(Samples(np.zeros(len(values), int), times, values, arrival))
        run.tick()
    old, new = run.lives()
    assert (old.duration, new.duration) == (
        pytest.approx(500, rel=0.05),
        pytest.approx(250, rel=0.1),
    )
    assert new.values["x"][1:].max() == pytest.approx(40, abs=1)


def test_readings_in_another_unit_of_measure_and_lives_met_late_are_left_out(bench):
    run = bench(block(), block("fan", ("f",), 'age = "1h"'))
    run.hold(30, a=1, f=1)
    changed = block(parameter="nominal = 0, high = 1, scale = 0.01"), block("fan", ("f",))
    run.controller.configure(plant(*changed), {})
    warnings = []
    assert run.lives(warnings.append) == []
    assert ["as they are now read" in warnings[0], "from new" in warnings[1]] == [True, True]


def test_word_of_a_renewal_that_was_seen_begins_no_second_life(bench):
    run = bench(top=SHADOW)
    run.play(np.linspace(0, 80, 300), tick=10)
    run.play(np.linspace(0, 20, 80))
    run.do("repaired", unit="a")
    run.play([20] * 5)
    assert [age for *_, age in run.outcomes()] == pytest.approx([300, 85], abs=2)
    run.do("repaired", unit="a")
    run.play([0] * 5)
    assert [age for *_, age in run.outcomes()] == pytest.approx([300, 85, 5], abs=2)


@pytest.mark.parametrize("late", [1, 20, 80])
def test_a_change_of_unit_that_is_told_late_leaves_one_whole_life(bench, late):
    run = bench(top=SHADOW)
    run.play(np.linspace(0, 80, 300), tick=10)
    run.play(np.zeros(late))
    run.do("settle", block="pump", unit="b")
    run.play([0] * 5, "b")
    old, new = run.lives()
    assert (old.unit, old.values["x"][-1], new.unit) == ("a #1", 80, "b #1")


def test_a_renamed_block_keeps_its_lives(bench):
    run = bench(top=SHADOW)
    run.play(np.linspace(0, 80, 300), tick=10)
    run.play(np.linspace(0, 30, 100))
    run.save()
    before = run.controller.written
    run.controller.configure(
        before.model_copy(update={"blocks": {"new": before.blocks["pump"]}}), {}
    )
    run.recorder.review(run.controller.evaluate(run.now).snapshot, 0)
    assert [life.facts.block for life in run.recorded()] == ["new", "new"]


def test_a_record_that_is_removed_is_begun_anew_with_an_error(bench):
    run = bench(top=SHADOW)
    run.play([0] * 5)
    run.save()
    run.path.unlink()
    run.play([0] * 5)
    with pytest.raises(StorageError, match="has been removed"):
        run.file.write(news := run.recorder.drain())
    run.recorder.take_back(news)
    assert [unit for unit, *_ in run.outcomes()] == ["a"]
