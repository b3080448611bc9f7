import numpy as np
import pytest
from scipy.stats import nbinom, poisson

from survd.control.state.messages import Event, EventKind
from survd.study.report.findings import Findings
from survd.study.report.looking_back import alarms, without_reserve
from survd.study.report.replacements import Future, Record, TimeLeft
from tests.recording import SHADOW, RecordingBench
from tests.support import block


def needed(record, running, age=0.0, forecast=None):
    future = Future(record, np.random.default_rng(0))
    return future.replacements(future.time_left(age, forecast)[0], running)


@pytest.mark.parametrize("running", [300, 5000, 80_000])
def test_accidents_follow_poisson_and_with_doubt_the_negative_binomial(running):
    rated = needed(Record(np.zeros(0), 0, 0, 0.01), running)
    assert np.quantile(rated, 0.95) == pytest.approx(
        poisson.ppf(0.95, running / 100), abs=1, rel=0.03
    )
    seen = needed(Record(np.zeros(0), 4, 400, 0), running)
    assert np.quantile(seen, 0.95) == pytest.approx(
        nbinom.ppf(0.95, 4.5, 400 / (400 + running)), abs=1, rel=0.05
    )


def test_even_lives_are_counted_from_the_forecast():
    record = Record(np.full(200, 100.0), 0, 0, 0)
    assert np.quantile(needed(record, 330, 90, TimeLeft(10, 9, 11)), [0.05, 0.95]).tolist() == [
        4,
        4,
    ]
    assert np.quantile(needed(record, 330), [0.05, 0.95]).tolist() == [3, 3]


@pytest.mark.parametrize("known", [3, 10])
def test_the_stock_is_enough_for_95_percent_of_plants_with_few_known_lives(known):
    random, enough = np.random.default_rng(1), []
    for _ in range(150):
        stock = np.quantile(needed(Record(random.weibull(4, known), 0, 0, 0), 6), 0.95)
        truly = (np.cumsum(random.weibull(4, (200, 30)), axis=1) <= 6).sum(axis=1)
        enough.append([(truly <= stock).mean(), (truly <= stock - 2).mean()])
    assert np.mean(enough, axis=0)[0] >= 0.95 > np.mean(enough, axis=0)[1]


def test_time_with_no_reserve_and_alarms_within_a_period():
    def lost(time, name, alarm=True):
        return Event(time, name, EventKind.RESERVE_LOST, "", alarm)

    events = [
        *(lost(0, "pump"), lost(10, "valve"), lost(20, "valve", False), lost(130, "pump", False)),
        *(
            lost(150, "fan"),
            lost(150, "pump"),
            Event(160, "", EventKind.STARTED, ""),
            lost(160, "fan"),
        ),
    ]
    found = [(one.block, one.seconds, one.still) for one in without_reserve(events, 100, 200)]
    assert found == [("fan", 50, True), ("pump", 40, False)]
    assert [(one.block, one.count) for one in alarms(events, 100)] == [("fan", 2), ("pump", 1)]


def findings(bench, ahead):
    status = bench.report | {"mode": bench.controller.plant.mode}
    return Findings.of(
        bench.controller.plant, status, bench.events, bench.recorded(), (0, bench.now), ahead
    )


def test_a_guarded_block(tmp_path):
    bench = RecordingBench(tmp_path / "lives", block(settings='kp = 0.8\nswitch_time = "1s"'))
    bench.play(np.arange(82))
    bench.acknowledge(bench.commands[0])
    bench.play(np.arange(50), "b")
    found = findings(bench, ahead=50)
    assert [(one.unit, one.state, one.reserves) for one in found.repair] == [("a", "spent", 0)]
    assert [(one.unit, one.due_in) for one in found.due] == [("b", pytest.approx(30, abs=2))]
    assert [(one.now, one.spares) for one in found.spares] == [(1, 2)]
    assert [one.reason for one in found.switches] == ["forecast"]
    assert [(one.seconds, one.still) for one in found.no_reserve] == [
        (pytest.approx(50, abs=1), True)
    ]
    (past,) = found.lives
    assert (past.by_survd, past.end_is_estimate, past.end) == (
        True,
        True,
        pytest.approx(100, rel=0.01),
    )
    assert [(one.share, one.ta) for one in past.forecasts] == [
        (0.5, pytest.approx(100, rel=0.02)),
        (0.7, pytest.approx(100, rel=0.02)),
        (0.9, pytest.approx(100, rel=0.02)),
    ][: len(past.forecasts)]
    assert len(past.forecasts) >= 2


def test_shadow_mode_beside_people(tmp_path):
    bench = RecordingBench(tmp_path / "lives", top=SHADOW)
    bench.play([*range(120), *range(70), *range(96)])
    failed, early, overdue = findings(bench, ahead=50).lives
    assert (failed.outcome, failed.due_age, failed.end) == (
        "failed",
        pytest.approx(90, abs=1),
        pytest.approx(100, abs=1),
    )
    assert (early.outcome, early.due_age, early.end) == (
        "renewed",
        None,
        pytest.approx(100, rel=0.03),
    )
    assert (overdue.outcome, overdue.due_age) == ("running", pytest.approx(90, abs=2))
    assert [one.unit for one in findings(bench, ahead=50).repair] == ["a"]


def test_with_nothing_known_no_stock_is_made_up(tmp_path):
    bench = RecordingBench(tmp_path / "lives")
    bench.play([5] * 30)
    found = findings(bench, ahead=1e6)
    assert (found.due, found.spares[0].spares) == ([], None)
