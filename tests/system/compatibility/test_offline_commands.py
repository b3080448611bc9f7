"""Commands that need no daemon end as they did, and print and write every key that they did."""

import json
import shutil
from functools import partial

import pytest

from tests.study.wearing import PUMP, fleet, write_history
from tests.support import plant_text, survd, survd_in_process
from tests.system.compatibility.builds import TODAY
from tests.system.compatibility.names import assert_none_lost, json_keys

pytestmark = pytest.mark.xdist_group("released")

# With the exit status that each must have.
COMMANDS = {
    "demo --duration 5s": 0,
    "init new.toml": 0,
    "check plant.toml": 0,
    "check reliability/station.toml": 2,
    "backtest plant.toml history.csv --trace out.csv": 0,
    "fit plant.toml history.csv --output pump.model": 0,
    "tune plant.toml history.csv --write": 0,
    "simulate five-blocks.toml --until 1600000h --step 100000h --d 2sigma": 0,
    "analyze reliability/repairable-pair.toml reliability/shared-supply.toml": 0,
    "analyze reliability/station.toml --method simulation --relative-error 0.2 --processes 1": 0,
    "spares reliability/station.toml --target 1e-3": 0,
    "spares reliability/station.toml --target 1e-9": 1,
    "life life/chips.csv": 0,
    "life lifetimes.csv": 0,
}


def prepare(released, folder):
    shutil.copytree(released.source / "config", folder)
    (folder / "plant.toml").write_text(plant_text(PUMP))
    (folder / "lifetimes.csv").write_text("hours\n100\n250\n400\n700\n")
    write_history(folder / "history.csv", fleet(6, seed=1))
    return folder


@pytest.mark.parametrize(("line", "status"), COMMANDS.items(), ids=COMMANDS)
def test_survd(released, tmp_path, line, status):
    def names(run, folder):
        done = run(*line.split(), "--json", cwd=prepare(released, folder))
        assert done.returncode == status, done.stderr
        yield from json_keys(json.loads(done.stdout), "JSON")
        if (table := folder / "out.csv").exists():
            header = table.read_text().splitlines()[0].split(",")
            yield from (f"column {number} is {name}" for number, name in enumerate(header, 1))

    then = partial(released.run, "-m", "survd")
    now = survd if line.startswith("demo") else survd_in_process  # the demo takes over signals
    assert_none_lost(names(then, tmp_path / "then"), names(now, tmp_path / "now"))


@pytest.mark.parametrize("line", ["run simulated/station.toml", "play history.csv --plant test"])
def test_survd_sim(released, tmp_path, broker, line):
    folder = prepare(released, tmp_path / "files")
    command = "-m", "survd_sim", *line.split(), "--broker", broker.url, "--speed", 100, "--until", 5
    then, now = (json.loads(build.output(*command, cwd=folder)) for build in (released, TODAY))
    assert_none_lost(json_keys(then, "JSON"), json_keys(now, "JSON"))
