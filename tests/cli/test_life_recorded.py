"""`survd life PLANT recorded:`, on lives that the recorder itself has noted."""

import json

import pytest

from tests.recording import SHADOW, RecordingBench
from tests.support import block, plant_text
from tests.support import survd_in_process as survd

BLOCKS = block(settings='age = "100s"'), block("fan", "yz")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The pump is met at an age of 100 s, fails 20 s later, and is left so for 10 s. The next is
    renewed at 40 s, and the last has run for 15 s. The fan is switched out by hand at 5 s."""
    folder = tmp_path_factory.mktemp("plant")
    (folder / "plant.toml").write_text(plant_text(*BLOCKS, top='state_dir = "."'))
    (folder / "test.sqlite").touch()
    bench = RecordingBench(folder / "test.lives", *BLOCKS, top=SHADOW)
    for readings in ([5] * 20 + [150] * 10, [5] * 40):
        bench.play(readings)
        bench.do("repaired", unit="a")
    bench.play([5] * 15)
    bench.play([5] * 5, "y")
    bench.do("settle", block="fan", unit="z")
    bench.play([5] * 5, "z")
    bench.save()
    bench.file.close()
    return folder


def life(folder, *flags):
    done = survd("life", "plant.toml", "recorded:", "--json", *flags, cwd=folder)
    return json.loads(done.stdout), done.stderr


def test_only_a_failure_is_one_and_only_watched_time_counts(folder):
    found, warned = life(folder, "--block=pump")
    assert [found[key] for key in ("units", "failures", "truncated")] == [3, 1, 1]
    assert found["survival"][0]["time"] == pytest.approx(120, abs=4)  # once it is confirmed
    assert found["total_time"] == pytest.approx(20 + 40 + 15, abs=4)
    assert "1 life ended in a renewal" in warned
    assert life(folder, "--block=pump", "--ends-in-failure")[0]["failures"] == 2
    assert life(folder, "--block=pump", "--since=1970-01-01T00:00:10Z")[0]["failures"] == 0


def test_a_switch_is_no_failure(folder):
    found, warned = life(folder, "--block=fan")
    assert (found["units"], found["failures"]) == (2, 0)
    assert "1 life ended in a switch" in warned


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plant.toml recorded:", "several blocks (fan, pump); add --block"),
        ("plant.toml recorded: --block=pumps", "no block 'pumps'"),
        ("plant.toml recorded: --since=2030-01-01", "no life that began in that period"),
        ("plant.toml recorded: --where=a=b", "do not go with recorded:"),
        ("plant.toml", "survd life PLANT recorded:"),
        ("recorded:", "survd life PLANT recorded:"),
        ("lives.csv --block=pump", "survd life PLANT recorded:"),
    ],
)
def test_a_mistake_is_pointed_the_right_way(folder, words, message):
    done = survd("life", *words.split(), cwd=folder)
    assert (done.returncode, message in done.stderr) == (2, True)
