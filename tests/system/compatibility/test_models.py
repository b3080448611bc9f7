"""A model that the release learned forecasts today as it did then."""

import csv

import pytest

from tests.files.test_learned_model import SETTINGS, frozen_life
from tests.study.wearing import write_history
from tests.support import block, plant_text
from tests.system.compatibility.builds import TODAY
from tests.system.test_model import start_and_check_its_forecast

pytestmark = pytest.mark.xdist_group("released")


@pytest.fixture(scope="module")
def folder(released, tmp_path_factory):
    folder = tmp_path_factory.mktemp("learned")
    write_history(folder / "past.csv", [frozen_life(length) for length in range(72, 130, 5)])
    write_history(folder / "unseen.csv", [frozen_life(length) for length in (85, 100, 115)])
    plant = folder / "plant.toml"
    plant.write_text(plant_text(block(settings=SETTINGS.partition("\n")[2])))
    released.ask("fit", plant, "past.csv", "--output", "pump.model", cwd=folder)
    plant.write_text(plant_text(block(settings=SETTINGS)))
    return folder


def test_in_a_backtest(released, folder):
    def forecasts(build):
        build.ask("backtest", "plant.toml", "unseen.csv", "--trace", "trace.csv", cwd=folder)
        with (folder / "trace.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if float(row["age"]) in (40, 60, 80)]
        return [float(row[key]) for row in rows for key in ("ta", "ta_low", "ta_high")]

    then = forecasts(released)
    assert then[::3] == pytest.approx([85] * 3 + [100] * 3 + [115] * 3, rel=0.1)
    assert forecasts(TODAY) == pytest.approx(then, rel=0.005)


def test_in_the_daemon(folder, tmp_path, start, broker, spy):
    (tmp_path / "pump.model").write_bytes((folder / "pump.model").read_bytes())
    start_and_check_its_forecast(tmp_path, start, broker, spy)
