from dataclasses import replace

import numpy as np
import pytest

from survd.control.sensing.learned_forecast import ModelStatus
from survd.errors import InputError
from survd.prognosis.learned.regressors import Forest
from survd.study.backtest import backtest
from survd.study.endings import Endings
from survd.study.learning.fit import Fit
from survd.study.learning.training import grow_forest
from survd.study.lives import Life
from tests.study.wearing import PUMP, curve, fleet, learned, worn
from tests.support import Bench, block, life, plant

BLOCK = plant(PUMP).blocks["pump"]


def played(lives, model=None, pump=PUMP, **options):
    return backtest(plant(pump), lives, models=[model or learned().model] * len(lives), **options)


def test_a_model_knows_the_bend_that_a_trend_has_yet_to_see():
    unseen = fleet(60, seed=2)
    result = played(unseen)
    assert (
        result.forecast_error(0.5) < 0.03 < 0.2 < backtest(plant(PUMP), unseen).forecast_error(0.5)
    )
    assert 0.8 <= np.mean([result.interval_coverage(at) for at in (0.3, 0.5, 0.7)]) < 0.99
    assert (result.late, sum(outcome.unfamiliar for outcome in result.outcomes)) == (0, 0)
    assert result.life_used == pytest.approx(0.9, abs=0.02)


@pytest.mark.long
def test_censored_lives_teach_the_long_ones():
    """A trial that stopped at 125 s saw only the short lives fail."""
    lengths = np.linspace(70, 170, 20)
    trial = [worn(n, str(n), int(n), until=min(1.08, 125 / n)) for n in lengths]
    failed = [one for one in trial if one.values["x"][-1] > 100]

    def error(lives):
        return played([worn(160)], Fit(Endings(BLOCK, lives)).model).forecast_error(0.4)

    assert error(trial) < min(0.1, error(failed))


@pytest.mark.long
def test_sensors_without_limits_are_fused_and_useless_ones_ignored():
    random, names = np.random.default_rng(3), [f"s{n}" for n in range(6)]
    gains = dict(zip(names, [1, -1, 1e3, -1e-3, 5, 2], strict=True))

    def engine(number):
        ages = np.arange(random.integers(70, 130), dtype=float)
        wear = (ages / ages[-1]) ** 2
        values = {k: g * (7 + wear + random.normal(0, 0.15, len(ages))) for k, g in gains.items()}
        return Life("pump", str(number), ages, values | {"stuck": np.full(len(ages), 518.67)})

    sensors = "".join(f"parameters.{name} = {{}}\n" for name in [*names, "stuck", "absent"])
    text = f'[blocks.pump]\nunits = ["a", "b"]\nswitch_time = "3s"\n{sensors}'
    lives = [engine(number) for number in range(35)]
    fit = Fit(Endings(plant(text).blocks["pump"], lives[:15], ends_in_failure=True))
    assert fit.ignored == {"stuck": "constant", "absent": "missing"}
    result = played(lives[15:], fit.model, text, ends_in_failure=True)
    assert result.forecast_error(0.7) < 0.05
    assert result.late <= 1
    assert result.life_used > 0.85


@pytest.mark.parametrize(
    ("lives", "words"),
    [
        (fleet(4, 0), "5 that ended in failure, or came near a limit, and .* has 4 among 4"),
        ([worn(100, str(n), until=0.5) for n in range(6)], "0 among 6.*add --ends-in-failure"),
        ([worn(8, str(n), until=1.4) for n in range(6)], "with enough samples"),
    ],
)
def test_too_few_lives_are_explained(lives, words):
    with pytest.raises(InputError, match=words):
        Fit(Endings(BLOCK, lives))


def test_a_unit_unlike_any_learned_falls_back_to_the_trend_and_says_so():
    bench = Bench(PUMP, models={"pump": learned().model})
    for age in range(250):
        bench.tick(a=age / 5)
    status = bench.status()
    assert status["ta"] == pytest.approx(500)
    assert status["forecast"] == {"source": "trend", "note": ModelStatus.UNFAMILIAR.note}
    assert "unlike any" in status["next"]["text"]
    assert bench.commands == []


def test_healthy_units_are_left_alone_though_older_than_any_learned():
    random = np.random.default_rng(4)
    lives = [life(level + random.normal(0, 0.2, 250), str(level)) for level in (0, 10, 30)]
    assert [outcome.reason for outcome in played(lives).outcomes] == [None] * 3


@pytest.mark.parametrize(
    ("settings", "reason", "age"),
    [('switch_time = "20s"', "lead_time", 79), ('d = "60%"', "threshold", 60)],
)
def test_the_trend_and_d_guard_a_model_that_is_sure_and_wrong(settings, reason, age):
    model = learned().model
    always_young = Forest(*map(np.array, ([0], [-1], [0.05], [0])))
    wrong = replace(
        model,
        estimator=replace(model.estimator, forest=always_young),
        calibration=replace(model.calibration, strangest=np.full(10, np.inf)),
    )
    (outcome,) = played([life(np.arange(110))], wrong, block(settings=settings)).outcomes
    assert outcome.forecast_at(age / 100)[0] > 5
    assert (outcome.reason, outcome.switch_age) == (reason, age)


def test_doubt_early_in_a_life_switches_nothing():
    model = learned().model
    unsure = replace(model, calibration=replace(model.calibration, early=np.full(10, 100.0)))
    assert played([worn(100)], unsure).life_used > 0.75


def test_a_unit_met_in_mid_life_is_not_compared_with_new_ones():
    bench = Bench(block(settings='age = "500s"'), models={"pump": learned().model})
    for age in range(40):
        bench.tick(a=curve(age / 100))
    assert bench.status()["forecast"]["note"] == ModelStatus.MET_LATE.note


def test_a_model_takes_nothing_from_the_future():
    (whole,), (start,) = (played([worn(100, until=until)]).outcomes for until in (1.08, 0.6))
    assert np.isfinite(start.trace[20:]).all()
    assert start.trace == pytest.approx(whole.trace[:60], nan_ok=True)


@pytest.mark.long
def test_the_unit_of_measure_does_not_matter():
    """In kilo-units that fall from an offset, a model learns and forecasts the same."""
    other = block(settings='switch_time = "3s"', parameter="nominal = 5, low = 4.9")

    def converted(lives):
        return [replace(one, values={"x": 5 - one.values["x"] / 1000}) for one in lives]

    model = Fit(Endings(plant(other).blocks["pump"], converted(learned().endings.lives))).model
    (here,), (there,) = (
        played([worn(90)]).outcomes,
        played(converted([worn(90)]), model, other).outcomes,
    )
    assert there.trace[30:, 1] == pytest.approx(here.trace[30:, 1], rel=0.01)
    assert there.switch_age == here.switch_age


def test_the_forest_answers_as_scikit_learn_does(monkeypatch):
    from sklearn.ensemble import ExtraTreesRegressor

    grown, fit = [], ExtraTreesRegressor.fit
    monkeypatch.setattr(ExtraTreesRegressor, "fit", lambda *a: grown.append(a[0]) or fit(*a))
    features, new = np.random.default_rng(5).random((2, 300, 4))
    forest = grow_forest(features, features[:, 0] * features[:, 3], np.ones(300), trees=3)
    expected = np.array([tree.predict(new) for tree in grown[0].estimators_]).T
    assert forest.votes(new) == pytest.approx(expected, abs=1e-5)
