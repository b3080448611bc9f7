"""The files that came with the release, as users have copied them, still load."""

import pytest

from tests.system.compatibility.builds import TODAY

pytestmark = pytest.mark.xdist_group("released")

PLANTS = [
    "config/*.toml",
    "config/devices/*.toml",
    "deploy/compose/plant.toml",
    "survd/cli/starter.toml",
]


def files(released, pattern):
    found = sorted(released.source.glob(pattern))
    assert found
    return found


@pytest.mark.parametrize("pattern", PLANTS)
def test_plant_files(released, pattern):
    for path in files(released, pattern):
        assert TODAY.ask("check", path)["valid"], path


def test_model_files_give_the_same_answers(released):
    models = files(released, "config/reliability/*.toml")
    models.remove(large := released.source / "config/reliability/control-centre.toml")
    then, now = (
        [result["probability"] for result in build.ask("analyze", *models)["results"]]
        for build in (released, TODAY)
    )
    assert (len(now), now) == (len(models), pytest.approx(then, rel=1e-6))
    briefly = "--time-limit", "1s", "--processes", 1
    assert TODAY.ask("analyze", large, *briefly)["method"] == "simulation"
