"""Learning and tuning from lives that never failed."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from survd.study.backtest import backtest
from survd.study.endings import Endings
from survd.study.extrapolation import continued, estimate_end
from survd.study.failures import failure_age
from survd.study.learning.fit import Fit
from survd.study.lives import Life, rows_of
from survd.study.relearning import relearn
from survd.study.tune import tune
from tests.study.wearing import PUMP, fleet, write_history
from tests.support import block, life, plant, plant_text, survd_in_process

PLANT = plant(PUMP)
BLOCK = PLANT.blocks["pump"]


def cut(lives, level=70):
    return [rows_of(one, np.maximum.accumulate(one.values["x"]) < level) for one in lives]


@cache
def contest():
    return relearn(PLANT, Endings(BLOCK, cut(fleet(12, seed=1))), None, {})


def test_a_line_is_carried_to_its_limit_and_only_from_nearby():
    end = estimate_end(life(np.arange(161) / 2), BLOCK, None)
    assert (end.expected, end.extrapolated) == (
        pytest.approx(200, rel=0.005),
        pytest.approx(0.2, abs=0.005),
    )
    assert 160 + 3 < end.cautious(3) < 197
    for far in np.arange(100) / 2, np.full(200, 80), np.arange(2):
        assert estimate_end(life(far), BLOCK, None) is None


def test_a_continued_life_has_its_own_noise_and_load_and_fails_when_it_is_told_to():
    settings = "conditions = { flow = 100 }\nparameters.flow = {}\nparameters.y = {}"
    pump = plant(
        block(settings=settings, parameter="nominal = 0, high = 100, follows.flow.power = 2")
    ).blocks["pump"]
    pump = pump.model_copy(
        update={
            "parameters": pump.parameters
            | {"y": pump.parameters["x"].model_copy(update={"written_high": None})}
        }
    )
    ages, random = np.arange(800.0), np.random.default_rng(0)
    flow = np.repeat(random.uniform(50, 100, 80), 10)
    levels = {"x": ages / 10 + random.normal(0, 1, 800), "y": 500 - ages / 4}
    seen = Life(
        "pump", "a", ages, {"flow": flow} | {k: v * (flow / 100) ** 2 for k, v in levels.items()}
    )
    whole = continued(seen, pump, None, estimate_end(seen, pump, None), 1000)
    later, load = whole.times[800:], (whole.values["flow"][800:] / 100) ** 2
    assert whole.values["x"][:800].tolist() == seen.values["x"].tolist()
    assert np.std(whole.values["x"][800:] / load - later / 10) == pytest.approx(1, rel=0.3)
    assert whole.values["y"][800:] / load == pytest.approx(500 - later / 4, rel=0.01)
    assert failure_age(whole, pump) == pytest.approx(1000, rel=0.01)


def test_what_is_learned_and_tuned_from_cut_lives_holds_on_whole_ones():
    best, unseen = contest().recommendation, fleet(60, seed=2)
    tuned = plant(block(settings=f'switch_time = "3s"\nd = "{best.d}"\nkp = {best.kp}'))
    result = backtest(tuned, unseen, models=[contest().fit.model] * 60)
    assert (contest().objection, result.late) == (None, 0)
    assert result.life_used > 0.85
    assert result.forecast_error(0.5) < 0.05
    assert result.interval_coverage(0.5) > 0.8


@pytest.mark.long
def test_an_estimated_end_gets_a_wider_margin_than_one_that_was_seen():
    whole = [life(np.arange(1.05 * n) * 100 / n, str(n)) for n in range(200, 400, 10)]

    def used(lives):
        endings = Endings(BLOCK, lives)
        return tune(
            endings, backtest(PLANT, endings.with_margin).outcomes, 1, 10
        ).recommended.life_used

    assert used(cut(whole, 65)) < used(cut(whole, 85)) < used(whole)


def test_a_model_that_is_no_better_is_not_adopted():
    lines = [life(np.arange(0.9 * n) * 100 / n, str(n)) for n in (80, 95, 130, 170, 210, 300)]
    assert relearn(PLANT, Endings(BLOCK, lines), None, {}).objection == "its error is no smaller"


@pytest.mark.long
def test_the_model_in_use_is_not_flattered_by_its_own_lives_and_goes_when_they_change():
    first = contest()
    again = relearn(PLANT, first.fit.endings, first.fit.model, first.errors)
    assert again.old_error == pytest.approx(first.new_error)
    longer = [replace(one, times=3 * one.times) for one in cut(fleet(8, seed=3))]
    changed = relearn(PLANT, Endings(BLOCK, longer), first.fit.model, first.errors)
    assert (changed.objection, changed.new_error < changed.old_error / 2) == (None, True)


def test_a_sudden_failure_teaches_no_short_life():
    leap = life([*np.arange(40) / 5, *[150] * 10], "leap")
    endings = Endings(BLOCK, [*cut(fleet(6, seed=1)), leap])
    assert (endings.sudden.tolist(), endings.count) == ([False] * 6 + [True], 6)
    assert Fit(endings).model.shortest > 45


@pytest.mark.parametrize("command", [("fit", "--output", "m.model"), ("tune",)])
def test_the_commands_say_how_far_each_life_was_extrapolated(tmp_path, command):
    lengths = range(100, 160, 10)
    write_history(
        tmp_path / "h.csv", [life(np.arange(0.8 * n + 1) * 100 / n, f"u{n}") for n in lengths]
    )
    (tmp_path / "p.toml").write_text(plant_text(PUMP))
    arguments = command[0], "p.toml", "h.csv", *command[1:]
    found = json.loads(survd_in_process(*arguments, "--json", cwd=tmp_path).stdout)
    found = found.get("blocks", {}).get("pump", found)
    assert (found["failed"], found["censored"]) == (0, 6)
    assert [(one["end"], one["share"]) for one in found["extrapolated"]] == [
        pytest.approx((n, 0.2), rel=0.03) for n in lengths
    ]
    assert "u150" in survd_in_process(*arguments, cwd=tmp_path).stdout
