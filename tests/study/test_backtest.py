import numpy as np
import pytest
from scipy.signal import lfilter

from survd.files.history import read_history
from survd.files.plant import load_plant
from survd.study.backtest import backtest
from survd.study.failures import failure_age
from tests.support import Bench, block, life, plant, public_data

RAMP = np.arange(221) / 2  # reaches 100 at age 200
NOISY = RAMP + np.random.default_rng(1).normal(0, 5, 221)


def test_the_true_failure_age_ignores_glitches():
    glitchy = RAMP.copy()
    glitchy[50:54] = 500
    pump = plant().blocks["pump"]
    assert failure_age(life(glitchy, times=np.arange(221) + 1e9), pump) == 200
    assert failure_age(life(glitchy[:190]), pump) is None


def test_scores():
    sudden = np.where(np.arange(130) < 100, 0, 150)
    lives = [life(RAMP, "worn"), life(sudden, "broken"), life(np.zeros(50), "healthy")]
    result = backtest(plant(block(settings='kp = 0.803\nswitch_time = "5s"')), lives)
    assert [(o.switch_age, o.reason, o.failure_age, o.late) for o in result.outcomes] == [
        (161, "forecast", 200, False),
        (103, "failure", 100, True),
        (None, None, None, False),
    ]
    assert (result.late, result.switched_censored) == (1, 0)
    assert result.life_used == pytest.approx((161 + 100) / (200 + 100))
    assert result.interval_coverage(0.5) == 0.5
    assert result.forecast_error(0.5) is None


def test_it_says_what_the_controller_does_tick_by_tick():
    # In auto mode a unit's readings stop counting once it is being switched out.
    bench, shadow, tas = Bench(), Bench(top='mode = "shadow"'), []
    for value in NOISY:
        bench.tick(a=value)
        shadow.tick(a=value)
        tas.append(shadow.status()["ta"])
    (outcome,) = backtest(plant(), [life(NOISY)]).outcomes
    assert (outcome.switch_age, outcome.reason) == (bench.sent[0].issued, bench.sent[0].reason)
    assert outcome.trace[:, 1] == pytest.approx(np.array(tas, float), nan_ok=True)


def dense(shape):
    share = np.arange(1300) / 1200
    noise = np.random.default_rng(2).normal(0, 1, len(share))
    shapes = {
        "wear": 100 * share**2,
        "a turn": 1000 * np.maximum(share - 0.9, 0),
        "a brief excursion": 150.0 * (abs(share - 0.8) < 0.003),
    }
    return shapes[shape] + noise


@pytest.mark.parametrize("shape", ["wear", "a turn", "a brief excursion"])
def test_a_dense_record_is_evaluated_seldom_but_switched_as_tick_by_tick(shape):
    bench, values = Bench(), dense(shape)
    for value in values:
        if not bench.sent:
            bench.tick(a=value)
    (outcome,) = backtest(plant(), [life(values)]).outcomes
    assert len(outcome.trace) < len(values) / 4
    assert outcome.reason == bench.sent[0].reason
    assert outcome.switch_age == pytest.approx(bench.sent[0].issued, abs=2)


def test_nothing_is_taken_from_the_future_or_from_other_lives():
    (whole, _) = backtest(plant(), [life(NOISY), life(NOISY[::-1], "b")]).outcomes
    (start,) = backtest(plant(), [life(NOISY[:150])]).outcomes
    assert start.trace == pytest.approx(whole.trace[:150], nan_ok=True)


@pytest.mark.parametrize(("gain", "offset", "period"), [(1e-6, 0, 1), (-1e3, 7e5, 1), (1, 0, 4096)])
def test_the_units_of_measure_and_of_time_do_not_matter(gain, offset, period):
    limit = f"{'high' if gain > 0 else 'low'} = {offset + 100 * gain}"
    other = plant(block(parameter=f"nominal = {offset}, {limit}"), top=f'tick = "{period}s"')
    converted = life(offset + gain * NOISY, times=period * np.arange(221))
    (here,), (there,) = (
        backtest(plant(), [life(NOISY)]).outcomes,
        backtest(other, [converted]).outcomes,
    )
    assert (there.switch_age / period, there.reason) == (here.switch_age, here.reason)
    assert there.trace / period == pytest.approx(here.trace, rel=1e-4, nan_ok=True)


def test_a_switch_falls_between_sparse_samples_as_it_would_live():
    sparse = life(RAMP, times=np.arange(221) * 100)
    (outcome,) = backtest(plant(block(settings="kp = 0.80252")), [sparse]).outcomes
    assert outcome.switch_age == 16_051


def test_irregular_samples_are_judged_at_the_next_tick():
    times = np.random.default_rng(3).exponential(100, 221).cumsum()
    (outcome,) = backtest(
        plant(block(settings='policy = "sample"')), [life(RAMP, times=times)]
    ).outcomes
    assert outcome.switch_age == pytest.approx(times[200] - times[0], rel=1e-3)


def test_the_trace_goes_on_to_each_last_sample():
    lives = [
        life(RAMP, times=np.arange(221) * 0.37),
        life([1], "b"),
        life([1, 2], "c", times=[5, 5.2]),
    ]
    ends = [outcome.trace[-1, 0] for outcome in backtest(plant(), lives).outcomes]
    assert ends == pytest.approx([220 * 0.37, 0, 0.2])


def test_links_count_when_the_record_shows_the_plant_as_a_whole():
    linked = plant(block("filter", ["f"], 'feeds = ["pump"]'), block())
    later = np.arange(221) + 220
    lives = [
        life(NOISY),
        life(NOISY, "b", times=later),
        life(np.zeros(221), "f", "filter"),
        life(np.full(221, 60), "g", "filter", times=later),
    ]
    result = backtest(linked, lives)
    alone = backtest(linked, lives[:1])
    assert (result.linked, alone.linked) == (True, False)
    beside_healthy, beside_troubled = result.outcomes[:2]
    assert beside_healthy.switch_age == alone.outcomes[0].switch_age
    assert beside_troubled.switch_age < beside_healthy.switch_age


HEALTHY = {
    "noise": lambda t, r: r.normal(0, 25, len(t)),
    "spikes": lambda t, r: r.normal(0, 3, len(t)) + 400 * (r.random(len(t)) < 0.01),
    "cycle": lambda t, r: r.normal(0, 2, len(t)) + 50 * np.sin(t / 13751 + r.uniform(0, 7)),
    "warm-up": lambda t, r: r.normal(0, 2, len(t)) - 60 * np.expm1(-t / r.uniform(1e4, 1e5)),
    "noisy cycle": lambda t, r: r.normal(0, 10, len(t)) + 50 * np.sin(t / 13751 + r.uniform(0, 7)),
    "lagged step": lambda t, r: (
        r.normal(0, 2, len(t)) - 50 * np.expm1(np.minimum(1e5 - t, 0) / 5e3)
    ),
    "wander": lambda t, r: lfilter([1], [1, -0.98], r.normal(0, 3, len(t))),
    "step": lambda t, r: r.normal(0, 5, len(t)) + 50 * (t > r.uniform(0, t[-1])),
    "coarse": lambda t, r: 20 * np.round(r.normal(0, 0.3, len(t))),
    "constant": lambda t, r: np.full(len(t), r.uniform(0, 80)),
}


def test_healthy_equipment_is_left_alone():
    random, times = np.random.default_rng(2), np.arange(700) * 600.0
    lives = [
        life(make(times, random), kind, times=times)
        for kind, make in HEALTHY.items()
        for _ in range(8)
    ]
    pump = block(settings='switch_time = "10min"', parameter="nominal = 0, low = -100, high = 100")
    outcomes = backtest(plant(pump), lives).outcomes
    assert [outcome.life.unit for outcome in outcomes if outcome.reason] == []


def test_a_cycle_sampled_hourly_is_not_switched_between_samples():
    hours = np.arange(60)
    cycles = [50 * np.sin(2 * np.pi * hours / 24 + phase) for phase in np.arange(0, 6.3, 0.1)]
    noise = np.random.default_rng(4).normal(0, 2, (len(cycles), 60))
    pump = block(settings='switch_time = "1h"', parameter="nominal = 0, low = -100, high = 100")
    lives = [life(values, times=hours * 3600) for values in cycles + noise]
    assert backtest(plant(pump), lives).switched_censored == 0


def test_a_turn_that_takes_under_two_switch_times_is_switched_in_time():
    turns = [np.maximum(np.arange(340) - 300, 0) * 100 / length for length in (30, 33, 36)]
    noise = np.random.default_rng(6).normal(0, 0.5, (3, 340))
    result = backtest(plant(block(settings='switch_time = "17s"')), list(map(life, turns + noise)))
    assert (len(result.failed), result.late) == (3, 0)


def test_two_spikes_that_pass_for_noise_are_no_failure():
    values = 30 + np.random.default_rng(5).normal(0, 25, (40, 120))
    values[:, [100, 102]] = 150
    assert backtest(plant(), [life(row) for row in values]).switched_censored == 0


@pytest.mark.parametrize("name", ["filter-dust", "crack", "cell-hust", "cell-tju"])
def test_public_records(name):
    folder = public_data("lives", name)
    recorded = load_plant(folder / "plant.toml").plant
    result = backtest(recorded, read_history(folder / "history.csv.gz", recorded))
    assert result.late == 0
    assert result.life_used > 0.84
    assert result.forecast_error(0.7) < 0.10
