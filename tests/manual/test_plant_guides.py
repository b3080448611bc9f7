"""The worked examples on plant files and histories that need no broker."""

import tomllib

import pytest

from tests.manual.examples import Reader, blocks
from tests.support import ROOT


@pytest.fixture
def reader(tmp_path):
    with Reader(tmp_path) as reader:
        reader.environment["STATE_DIRECTORY"] = str(tmp_path / "state")
        yield reader


def test_an_export_is_read_with_the_first_plant_file(reader):
    reader.follow("reference/plant-file.md")
    reader.follow("reference/history.md")


def test_tuning_writes_what_it_recommends(reader):
    reader.follow("guides/tuning.md")
    block = tomllib.loads((reader.folder / "plant.toml").read_text())["blocks"]["filter"]
    assert (block["model"], block["d"], block["kp"]) == ("filter.model", "85%", 0.96)


def test_changing_load_is_switched_in_time_only_with_conditions(reader):
    reader.follow("guides/load.md")
    reader.replace = {"conditions =": "# ", ", follows = { flow = { power = 2 } }": ""}
    with pytest.raises(AssertionError, match="Late: 1 of 1"):
        reader.follow("guides/load.md")


def test_the_duty_guide_sets_up_the_station_that_is_measured():
    (text,) = (text for info, text in blocks("guides/duty.md") if info.startswith("toml"))
    assert tomllib.loads(text) == tomllib.loads((ROOT / "config/pump-station.toml").read_text())
