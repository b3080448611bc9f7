"""Lives as the field gives them: few readings, run-in, bursts, load, and too little warning."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.forecasts.field import UNTIDY
from benchmarks.forecasts.records import public
from survd.errors import InputError
from survd.files.plant import load_plant
from survd.study.backtest import backtest
from survd.study.failures import failure_age
from survd.study.load import corrected
from survd.study.load_law import learn_law
from survd.study.plain_threshold import by_threshold
from survd.study.warning_time import warning_time
from tests.study.wearing import write_history
from tests.support import block, life, plant, plant_text, public_data
from tests.support import survd_in_process as survd

DAY = 86400
FILES = ("plant.toml", "history.csv")
LOADED = 'conditions = { flow = 100 }\nparameters.flow = {}\nswitch_time = "3s"'


def daily(values, settings='switch_time = "2h"', parameter="nominal = 0, high = 100"):
    record = life(values, times=DAY * np.arange(len(values)))
    return backtest(plant(block(settings=settings, parameter=parameter)), [record]).outcomes[0]


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("days", [4.5, 6.3, 9.9])
def test_a_ramp_of_a_few_readings_is_switched_between_them(days, power):
    outcome = daily(100 * (np.arange(12) / days) ** power)
    assert 0.8 < outcome.switch_age / (days * DAY) < 0.96


def test_among_few_readings_the_failure_lies_between_two():
    assert daily([0, 30, 60, 90, 120, 150]).failure_age == pytest.approx(DAY * 10 / 3)


def test_two_slow_readings_beyond_the_limit_are_a_failure_and_one_is_not():
    assert daily([10, 11, 10, 9, 10, 106, 148]).switch_age == 6 * DAY
    assert daily([10, 11, 10, 9, 10, 148, 10, 11]).switch_age is None


def test_one_short_burst_is_no_failure():
    values = np.r_[59 + np.random.default_rng(0).normal(0, 0.3, 60), 112, 112, 64, 87, [59] * 20]
    assert daily(values, parameter="nominal = 50, high = 110").switch_age is None


def test_a_run_in_is_not_taken_for_the_end():
    x = np.arange(330) / 300
    wear = 55 * -np.expm1(-x / 0.03) + 10 * x + 35 * np.maximum(x - 0.6, 0) ** 2 / 0.16
    (outcome,) = backtest(plant(block(settings='switch_time = "9s"')), [life(wear)]).outcomes
    assert 0.85 < outcome.switch_age / 300 < 0.97


@pytest.mark.parametrize("name", UNTIDY)
def test_untidy_real_lives_cost_no_more_than_a_plain_threshold(name):
    record = public(public_data("lives", name).parent.parent, name)
    result = backtest(record.plant, record.lives)
    assert result.cost <= by_threshold(result, record.plant).cost
    assert min(o.switch_age / o.failure_age for o in result.failed) > 0.4


def test_the_plain_threshold_acts_on_the_first_reading_past_four_fifths():
    two_sided = plant(block(parameter="nominal = 50, low = 40, high = 100"))
    result = backtest(two_sided, [life(50 + np.arange(60)), life(50 - np.arange(60) / 4)])
    assert [o.switch_age for o in by_threshold(result, two_sided).outcomes] == [40, 32]


def test_the_warning_is_the_time_since_the_readings_left_their_usual_level():
    turn = life(np.maximum(np.arange(401) - 300, 0))
    assert warning_time(turn, plant().blocks["pump"], 400) == pytest.approx(90, abs=1)


def loaded(number, flows):
    random = np.random.default_rng(number)
    ages = np.arange(1.1 * (length := 150 + 10 * number))
    flow, wear = (
        np.repeat(random.choice(flows, 40), 11)[: len(ages)],
        20 + 80 * (ages / length) ** 2,
    )
    reading = wear * (flow / 100) ** 1.7 + random.normal(0, 0.2, len(ages))
    return replace(life(reading, str(number)), values={"x": reading, "flow": flow}), wear, length


@pytest.mark.parametrize("flows", [[50.0, 100.0], np.linspace(50, 100, 60)], ids=["fixed", "any"])
def test_a_law_is_learned_from_past_lives(flows):
    pump = plant(block(settings=LOADED)).blocks["pump"]
    law = learn_law(pump, [loaded(number, flows)[0] for number in range(6)], ["x"])
    unseen, wear, length = loaded(9, flows)
    assert corrected(unseen, pump, law).values["x"] == pytest.approx(wear, abs=3)
    assert failure_age(unseen, pump) == pytest.approx(length, rel=0.02)
    far = replace(unseen, values=unseen.values | {"flow": 2 * unseen.values["flow"].clip(90)})
    assert np.isnan(corrected(far, pump, law).values["x"]).all()


def test_a_stated_point_that_the_history_never_nears_is_refused():
    pump = plant(block(settings=LOADED)).blocks["pump"]
    with pytest.raises(InputError, match="never comes near"):
        learn_law(pump, [loaded(0, [30.0, 40.0])[0]], ["x"])


def prepare(folder, lives, pump):
    (folder / "plant.toml").write_text(plant_text(pump))
    write_history(folder / "history.csv", lives)


def use_model(folder):
    (folder / "plant.toml").write_text((folder / "plant.toml").read_text() + 'model = "m"\n')


def test_a_model_carries_its_law_and_is_refused_under_another(tmp_path):
    flows = np.linspace(50, 100, 60)
    prepare(tmp_path, [loaded(number, flows)[0] for number in range(10)], block(settings=LOADED))
    fitted = json.loads(survd("fit", *FILES, "--output", "m", "--json", cwd=tmp_path).stdout)
    assert (fitted["recommended"], fitted["ignored"]) == (True, {"flow": "a condition"})
    use_model(tmp_path)
    file, (unseen, _, length) = load_plant(tmp_path / "plant.toml"), loaded(4, flows[::-1])
    (outcome,) = backtest(file.plant, [unseen], models=[file.models["pump"]]).outcomes
    assert outcome.forecast_at(0.7)[0] == pytest.approx(1, abs=0.04)
    assert 0.85 < outcome.switch_age / length < 0.98

    text = (tmp_path / "plant.toml").read_text()
    (tmp_path / "plant.toml").write_text(text.replace("flow = 100", "flow = 90"))
    assert "corrected to flow = 100" in survd("backtest", *FILES, cwd=tmp_path).stderr


def abrupt(warning):
    """Lives of very different lengths, which are flat until so many samples before their end."""
    random = np.random.default_rng(2)
    lengths = random.integers(60, 600, 12)
    return [
        life(
            np.r_[np.full(n, 10.0), np.full(warning, 110.0)] + random.normal(0, 0.5, n + warning),
            str(i),
        )
        for i, n in enumerate(lengths)
    ]


@pytest.mark.long
def test_with_no_warning_each_command_says_so_and_nothing_is_recommended(tmp_path):
    prepare(tmp_path, abrupt(8), block(settings='switch_time = "20s"'))
    before = (tmp_path / "plant.toml").read_text()
    tested = survd("backtest", *FILES, cwd=tmp_path).stdout
    assert (
        tested.count("was late: its readings gave 0.0 s of warning, and a switch takes 20.0 s")
        == 12
    )
    assert "A plain threshold" in tested
    assert "– as forecast error: half of the units or more had no Ta" in tested

    fitted = survd("fit", *FILES, "--output", "m", cwd=tmp_path)
    assert "too little warning" in fitted.stderr
    assert ("not recommended" in fitted.stdout, "model =" in fitted.stdout) == (True, False)

    tuned = survd("tune", *FILES, "--write", "--json", cwd=tmp_path)
    assert "too little warning" in tuned.stderr
    assert json.loads(tuned.stdout)["written"] is False
    assert (tmp_path / "plant.toml").read_text() == before


@pytest.mark.long
def test_with_a_brief_warning_and_no_limit_an_alarm_level_is_learned(tmp_path):
    prepare(tmp_path, abrupt(8), block(settings='switch_time = "3s"', parameter=""))
    fitted = survd("fit", *FILES, "--output", "m", "--ends-in-failure", "--json", cwd=tmp_path)
    assert json.loads(fitted.stdout)["alarm_level"] == pytest.approx(11, rel=0.1)
    use_model(tmp_path)
    best = json.loads(survd("tune", *FILES, "--json", cwd=tmp_path).stdout)["blocks"]["pump"]
    assert (best["late"], best["usable"]) == (0, True)
    assert best["life_used"] > 0.85


def test_a_record_that_reads_as_new_is_split_and_spikes_are_not_taken_for_that(tmp_path):
    ramp, steady = np.arange(110.0), np.zeros(220)
    spiky = np.where(np.isin(np.arange(220), [30, *range(100, 106)]), 300, 5.0)
    lives = [
        life(np.r_[ramp, ramp / 2], "renewed"),
        life(spiky, "spiky"),
        life(np.arange(220), "worn"),
    ]
    for one, other in zip(
        lives, (steady, steady, np.where(np.arange(220) == 9, 300, 0.0)), strict=True
    ):
        one.values["y"] = other
    prepare(tmp_path, lives, block(settings="parameters.y = { nominal = 0, high = 100 }"))
    units = json.loads(survd("backtest", *FILES, "--json", cwd=tmp_path).stdout)["units"]
    assert [one["unit"] for one in units] == ["renewed #1", "renewed #2", "spiky", "worn"]
