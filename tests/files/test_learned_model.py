import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from survd.errors import InputError
from survd.files.learned_model import LearnedModelFile, read_model, write_model
from survd.files.plant import load_plant
from survd.study.backtest import backtest
from survd.study.lives import Life
from tests.support import block, plant_text

# Learned from lives made as in `frozen_life`, with few trees. Never write it again.
FROZEN = Path(__file__).with_name("format-1.model")
SETTINGS = 'model = "pump.model"\nparameters.y = { unit = "K" }'


def frozen_life(length):
    ages = np.arange(1.1 * length)
    share, ripple = ages / length, 0.2 * np.sin(ages**2)
    values = {"x": 20 * share + 80 * share**5 + ripple, "y": 300 - 9 * share**2 - ripple}
    return Life("pump", str(length), ages, values)


def load(folder, model=None, pump=None):
    (folder / "pump.model").write_bytes(FROZEN.read_bytes() if model is None else model)
    (folder / "plant.toml").write_text(plant_text(pump or block(settings=SETTINGS)))
    return load_plant(folder / "plant.toml", to_run=True)


def test_a_model_of_format_1_forecasts_as_it_did_when_it_was_written(tmp_path):
    file = load(tmp_path)
    (outcome,) = backtest(file.plant, [frozen_life(93)], models=[file.models["pump"]]).outcomes
    forecasts = outcome.trace[[40, 60, 80], 1:4]
    assert forecasts[:, 0] == pytest.approx([93] * 3, rel=0.1)
    assert forecasts.ravel() == pytest.approx(
        [98.33, 94.63, 100.54, 94.02, 92.24, 96.45, 92.95, 90.41, 93.88], abs=0.01
    )


def test_writing_and_reading_lose_nothing(tmp_path):
    stored = read_model(FROZEN)
    write_model(tmp_path / "again", LearnedModelFile.of(stored.model(), stored.learned_from))
    assert read_model(tmp_path / "again") == stored.model_copy(update={"version": 2})


def changed(*path, to):
    document = part = json.loads(FROZEN.read_text())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = to
    return json.dumps(document).encode()


DAMAGED = {
    "empty": (lambda: b"", "not a whole model"),
    "cut short": (lambda: FROZEN.read_bytes()[:-200], "not a whole model"),
    "a pickle": (lambda: pickle.dumps({"format": "survd-model"}), "pump.model"),
    "other JSON": (lambda: b"[1]", "not a whole model"),
    "newer": (lambda: changed("version", to=3), "format 3, and this survd reads up to 2"),
    "not a number": (lambda: changed("forest", "value", 3, to=np.nan), r"damaged \(forest.value.3"),
    "a loop": (lambda: changed("forest", "right", 0, to=0), "points outside the forest"),
    "no such node": (lambda: changed("forest", "roots", 0, to=10**6), "points outside the forest"),
    "no such feature": (lambda: changed("forest", "feature", 0, to=999), "asks for a feature"),
    "a ragged table": (lambda: changed("smoother", "landmarks", 0, to=[1]), "damaged"),
    "a short table": (lambda: changed("calibration", "early", to=[1]), "damaged"),
    "an input less": (lambda: changed("fusion", "usual_change", to=[1]), "not of these inputs"),
}


@pytest.mark.parametrize(("content", "words"), DAMAGED.values(), ids=DAMAGED)
def test_a_damaged_or_newer_file_is_refused_before_the_start(tmp_path, content, words):
    with pytest.raises(InputError, match=words) as refusal:
        load(tmp_path, content())
    assert "blocks.pump.model" in str(refusal.value)


@pytest.mark.parametrize(
    ("pump", "words"),
    [
        (block(settings='model = "gone"'), "there is no file"),
        (block(settings='model = "pump.model"'), "needs the parameter 'y'"),
        (block(settings=SETTINGS.replace("K", "F")), "'y' in 'K', not in 'F'"),
        (block(settings=SETTINGS, parameter="nominal = 0, high = 90"), "high = 100 for 'x'"),
    ],
    ids=["missing", "parameter", "unit", "limit"],
)
def test_a_model_must_fit_its_block(tmp_path, pump, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, pump=pump)
