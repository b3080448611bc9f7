from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from survd.study.backtest import backtest
from survd.study.endings import Endings
from survd.study.out_of_fold import backtest_out_of_fold, has_learned
from survd.study.sweep import sweep
from survd.study.tune import late_chance, tune
from tests.study.wearing import PUMP, fleet, learned
from tests.support import block, life, plant

BLOCK = plant(PUMP).blocks["pump"]


def tuned(outcomes, failure_cost):
    return tune(Endings(BLOCK, [one.life for one in outcomes]), outcomes, 1, failure_cost)


@pytest.fixture(scope="module")
def erratic():
    """Straight wear that ends with a leap of up to 15%, which no trend foresees."""
    random, ages = np.random.default_rng(1), np.arange(115.0)
    lives = [life(ages + 50 * (ages >= random.uniform(85, 100)), str(n)) for n in range(330)]
    return backtest(plant(PUMP), lives).outcomes


@pytest.mark.parametrize("with_model", [False, True])
def test_the_sweep_says_what_the_controller_does_with_those_settings(with_model):
    lives, ds, kps = fleet(6, seed=3), np.array([0.5, 0.99]), np.array([0.7, 0.99])
    models = [learned().model if with_model else None] * len(lives)
    swept = sweep(backtest(plant(PUMP), lives, models=models).outcomes, ds, kps, tick=1)
    for row, column in [(0, 1), (1, 0), (1, 1)]:
        pump = block(settings=f'switch_time = "3s"\nd = "{ds[row]:.0%}"\nkp = {kps[column]}')
        outcomes = backtest(plant(pump), lives, models=models).outcomes
        assert swept.switch_age[:, row, column].tolist() == [o.switch_age for o in outcomes]


def test_the_recommendation_keeps_a_margin_that_the_cheapest_setting_lacks(erratic):
    def late_among_others(setting, others):
        swept = sweep(others, np.array([setting.d.amount / 100]), np.array([setting.kp]), tick=1)
        return np.mean(swept.switch_age.ravel() > swept.failure_age - 3)

    rates = []
    for first in range(0, 120, 10):
        tuning = tuned(erratic[first : first + 10], failure_cost=10)
        cheapest = min((s for row in tuning.grid for s in row), key=lambda s: s.cost)
        rates.append([late_among_others(s, erratic[120:]) for s in (tuning.recommended, cheapest)])
        assert tuning.recommended.life_used > 0.6
    recommended, cheapest = np.mean(rates, axis=0)
    assert recommended < 0.01 < 0.04 < cheapest


def test_more_lives_and_cheaper_failures_allow_a_bolder_setting(erratic):
    def used(count, cost):
        return tuned(erratic[:count], cost).recommended.life_used

    assert used(8, 10) < used(300, 10) < used(300, 1.05)


def test_counts_and_cost(erratic):
    some = erratic[:40]
    current = tuned(some, failure_cost=7).current
    late, lives = sum(o.late for o in some), sum(o.failure_age for o in some)
    used = sum(o.age_used for o in some) / lives
    assert 0 < current.late == late
    assert (current.life_used, current.cost) == pytest.approx((used, (40 + 6 * late) / 40 / used))


@pytest.mark.parametrize("count", [20, 60, 200])
def test_the_current_setting_is_judged_as_the_others_are(erratic, count):
    tuning = tuned(erratic[:count], failure_cost=10)
    assert tuning.current in [setting for row in tuning.grid for setting in row]


def test_the_late_rate_that_cannot_be_ruled_out(erratic):
    tuning = tuned(erratic[:30], failure_cost=10)
    assert tuning.recommended.late == 0
    assert tuning.late_bound == pytest.approx(1 - 0.05 ** (1 / 30))
    twice = replace(tuning, recommended=tuning.recommended._replace(late=2))
    assert binom.cdf(2, 30, twice.late_bound) == pytest.approx(0.05)


def test_the_expected_late_rate_errs_on_the_safe_side_of_an_exponential_tail():
    slack = 0.5 - np.random.default_rng(2).exponential(0.1, (30, 4000))
    assert np.exp(-5) < late_chance(slack).mean() < 4 * np.exp(-5)


def test_no_life_is_scored_by_a_model_that_learned_from_it():
    fit = learned()
    renamed = [replace(one, unit="x", times=one.times + 1e6) for one in fit.endings.lives]
    assert all(has_learned(fit.model, one) for one in renamed)
    assert not has_learned(fit.model, fleet(1, seed=9)[0])

    # One life ends in a way that nothing foretells. Only a model that has seen it can know.
    odd = fleet(1, seed=9)[0]
    cut = int(0.7 * odd.duration)
    odd.values["x"][cut - 1 :] += 40  # past half way, or it would count as an accident
    odd.values["x"][cut + 1 :] += 60
    lives = [*fit.endings.lives[:7], odd]
    knowing = type(fit)(Endings(BLOCK, lives)).model
    flattered = backtest(plant(PUMP), [odd], models=[knowing]).outcomes[0]
    honest = backtest_out_of_fold(
        plant(PUMP), {"pump": Endings(BLOCK, lives)}, {"pump": knowing}
    ).outcomes[-1]
    assert flattered.forecast_at(0.9)[0] < 1.1 < 1.2 < honest.forecast_at(0.9)[0]


@pytest.mark.parametrize(("d", "kp"), [(95, 0.8), (60, 0.95)])
def test_a_rough_replay_of_dense_lives_gives_the_switches_of_a_backtest(d, kp):
    ages, noise = np.arange(1500), np.random.default_rng(3).normal(0, 0.5, (2, 1500))
    lives = [
        life(100 * (ages / end) ** 2 + noise[n], str(end)) for n, end in enumerate((900, 1400))
    ]
    rough = backtest(plant(), lives, rough=True).outcomes
    swept = sweep(rough, np.array([d / 100]), np.array([kp]), 1).switch_age.ravel()
    played = backtest(plant(block(settings=f'd = "{d}%"\nkp = {kp}')), lives).outcomes
    assert swept == pytest.approx([outcome.switch_age for outcome in played], rel=0.01)
