import json

import pytest
from matplotlib.image import imread

from tests.study.wearing import PUMP, fleet, write_history
from tests.support import plant_text
from tests.support import survd_in_process as survd

FILES = ("plant.toml", "history.csv")


def prepare(folder, lives):
    (folder / "plant.toml").write_text("# Mine.\n" + plant_text(PUMP))
    write_history(folder / "history.csv", lives)


def test_from_a_history_to_tuned_settings(tmp_path):
    prepare(tmp_path, fleet(10, seed=1))
    fitted = survd("fit", *FILES, "--output", "pump.model", cwd=tmp_path)
    assert "only 10 lives ended in failure" in fitted.stderr
    source = json.loads((tmp_path / "pump.model").read_text())["learned_from"]
    assert (source["history"], source["block"], len(source["lives"])) == ("history.csv", "pump", 10)

    plant = tmp_path / "plant.toml"
    plant.write_text(plant.read_text() + fitted.stdout.splitlines()[-1] + "\n")
    tuned = survd("tune", *FILES, "--write", "--plot", "tune.png", "--json", cwd=tmp_path)
    best = json.loads(tuned.stdout)["blocks"]["pump"]
    assert best["late_bound"] == pytest.approx(1 - 0.05**0.1)
    assert plant.read_text().startswith("# Mine.\n")
    assert f'd = "{best["d"]}"\nkp = {best["kp"]}\n' in plant.read_text()
    assert imread(tmp_path / "tune.png").std() > 0.05

    tested = survd("backtest", *FILES, "--json", cwd=tmp_path)
    assert "the model learned from 10 of these lives" in tested.stderr
    assert json.loads(tested.stdout)["life_used"] == pytest.approx(best["life_used"], abs=0.02)


@pytest.mark.parametrize("words", [("fit", "--output", "pump.model"), ("tune", "--write")])
def test_too_few_lives_change_nothing(tmp_path, words):
    prepare(tmp_path, fleet(3, seed=1))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = survd(*words, *FILES, cwd=tmp_path)
    assert (result.returncode, "too few lives" in result.stderr) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
