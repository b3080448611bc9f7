"""A model that the release learned forecasts today as it did then."""

import csv
import time

import pytest

from tests.files.test_learned_model import SETTINGS, frozen_life
from tests.support import block, plant_text
from tests.system.compatibility.builds import TODAY
from tests.system.servers import Daemon, wait_for

pytestmark = pytest.mark.xdist_group("released")


def write_lives(path, lengths):
    with path.open("w", newline="") as file:
        (table := csv.writer(file)).writerow(["time", "unit", "x", "y"])
        for life in map(frozen_life, lengths):
            for age, x, y in zip(life.times, *life.values.values(), strict=True):
                table.writerow([age, life.unit, x, y])


@pytest.fixture(scope="module")
def folder(released, tmp_path_factory):
    folder = tmp_path_factory.mktemp("learned")
    write_lives(folder / "past.csv", range(72, 130, 5))
    write_lives(folder / "unseen.csv", [85, 100, 115])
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
    daemon = start(Daemon(tmp_path, block(settings=SETTINGS), broker.url)).online()
    (x, y), began = frozen_life(100).values.values(), time.time() - 50
    spy.publish("telemetry/a", [{"time": began + n, "x": x[n], "y": y[n]} for n in range(51)])
    wait_for(lambda: daemon.block()["forecast"]["source"] == "model")
    assert daemon.block()["ta"] == pytest.approx(100, rel=0.05)
