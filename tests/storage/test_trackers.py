import io
import json
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from survd.control.controller import Controller
from survd.errors import SurvdError
from survd.storage.trackers import TrackerFile
from tests.control.sensing.test_load import pump, run
from tests.storage.test_roster_store import files_limited_to
from tests.support import Bench, block, plant

BLOCKS = block(), block("fan", ["f", "g"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "test.trackers"


def record(bench, file, seconds, every=7):
    noise = np.random.default_rng(1)
    bench.controller.on_tracked = lambda samples, resting: file.note(
        samples, bench.now, resting=resting
    )
    for second in range(seconds):
        bench.tick(a=bench.now / 100 + noise.normal(), b=1, f=noise.normal())
        if second % every == 0 or second == seconds - 1:
            file.prepare(bench.controller, bench.now)()


def restored(path, bench, *blocks):
    controller = Controller(plant(*blocks or BLOCKS), bench.controller.roster)
    with closing(TrackerFile(path)) as file:
        assert file.restore(controller) == bench.now
    return controller


def row(controller, *key):
    channel = controller.layout.channels[(*key, "x")]
    arrays = controller.monitor.tracker.state_arrays() | controller.monitor.resting.state_arrays()
    return {name: array[channel] for name, array in arrays.items()}


@pytest.mark.parametrize("room", [2**18, 2000])
def test_trackers_come_back_as_they_were_in_any_order_of_blocks(path, room, monkeypatch):
    monkeypatch.setattr("survd.storage.trackers._SMALLEST_JOURNAL", room)
    bench = Bench(*BLOCKS)
    with closing(TrackerFile(path)) as file:
        record(bench, file, 200)
    controller = restored(path, bench, block("new", ["n"]), *BLOCKS[::-1])
    for key in (("pump", "a"), ("fan", "f")):
        for name, values in row(bench.controller, *key).items():
            np.testing.assert_allclose(row(controller, *key)[name], values, atol=1e-9, err_msg=name)


def test_trackers_can_be_read_when_nothing_can_be_written(path):
    bench = Bench(*BLOCKS)
    with closing(TrackerFile(path)) as file:
        record(bench, file, 10)
    with files_limited_to(0):
        assert row(restored(path, bench), "pump", "a")["count"] == 10


def test_what_a_unit_said_on_standby_does_not_come_back_into_its_service(path):
    bench = Bench(*BLOCKS)
    with closing(TrackerFile(path)) as file:
        record(bench, file, 30)
        bench.controller.switchovers.settle("pump", "b", bench.now + 0.5, spends=True)
        record(bench, file, 5)
    assert row(restored(path, bench), "pump", "b")["count"] == 5


def write_format_1(path, version=1):
    """x = age / 10 once a second from Unix time 1000: 64 samples stored, and 36 in the journal."""
    ages, later, bins = np.arange(64.0), np.arange(64.0, 100), np.zeros((3, 72))
    bins[:, :64] = np.ones(64), ages[::-1], ages[::-1] / 10
    arrays = {
        "channels": 1, "count": 64, "mean": 6.3, "sigma": 0.0, "baseline": 0.75, "lowest": 0.0,
        "highest": 6.3, "span": 63.0, "origin": 1000.0, "raw": ages[32:] / 10, "times": ages,
        "values": ages / 10, "since_jump": np.inf, "noise_sum": 0.0, "noise_weight": 53.0,
        "bin_count": bins[0], "bin_time": bins[1], "bin_value": bins[2], "last_heard": 1063.0,
        "usual_gap": 1.0, "run_value": 6.3, "run_since": 1063.0, "run_length": 1.0,
        "longest_run": 1.0, "changes": 64.0,
    }  # fmt: skip
    identities = [["pump", unit, "x", "(None, '', 1.0, 0.0)"] for unit in "ba"]

    def packed(array):
        np.save(buffer := io.BytesIO(), np.array(array))
        return zlib.compress(buffer.getvalue())

    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            "CREATE TABLE checkpoint (taken, identities); CREATE TABLE arrays (name, npy);"
            f"CREATE TABLE journal (id INTEGER PRIMARY KEY, npy); PRAGMA user_version = {version}"
        )
        database.execute("INSERT INTO checkpoint VALUES (1063, ?)", [json.dumps(identities)])
        rows = [(name, packed([row])) for name, row in arrays.items()]
        database.executemany("INSERT INTO arrays VALUES (?, ?)", rows)
        journal = [np.ones(36), 1000 + later, later / 10, 1000 + later, 1000 + later]
        database.execute("INSERT INTO journal VALUES (1, ?)", [packed(journal)])


def test_format_1_opens_whole(path):
    write_format_1(path)
    controller = Controller(plant(block()))
    with closing(TrackerFile(path)) as file:
        assert file.restore(controller) == 1099
    tracked = row(controller, "pump", "a")
    assert (tracked["count"], tracked["bin_count"].sum()) == (100, 100)
    assert tracked["mean"] == pytest.approx(9.9)
    assert controller.take_snapshot(1099).forecast.unshifted_ta[0] == pytest.approx(1000, rel=1e-3)


def test_what_a_reserve_said_in_format_1_is_no_part_of_its_life(path):
    write_format_1(path)
    controller = Controller(plant(block(units="ba")))
    with closing(TrackerFile(path)) as file:
        file.restore(controller)
        file.prepare(controller, 1099)()
    with closing(TrackerFile(path)) as file:
        file.restore(again := Controller(plant(block(units="ba"))))
    for tracked in (row(controller, "pump", "a"), row(again, "pump", "a")):
        assert (tracked["count"], tracked["resting_count"]) == (0, 100)
        assert tracked["resting_mean"] == pytest.approx(9.6)  # the median of the last seven


@pytest.mark.parametrize("version", [2, 3])
def test_an_older_format_opens_whole_with_its_short_records(path, version):
    """Pump a read age / 10 each second, and fan f age / 2 every tenth, for 100 s."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript(Path(__file__).with_name(f"trackers-{version}.sql").read_text())
    controller = Controller(plant(*BLOCKS))
    with closing(TrackerFile(path)) as file:
        assert file.restore(controller) == 99
    assert (
        row(controller, "pump", "a")["count"],
        row(controller, "pump", "b")["resting_count"],
    ) == (100, 100)
    assert row(controller, "fan", "f")["first_times"][:10] == pytest.approx(np.arange(0, 100, 10))
    assert controller.take_snapshot(99).forecast.unshifted_ta == pytest.approx(
        [1000, 200], rel=0.01
    )


@pytest.mark.parametrize("journal", [0, 2**20])
def test_a_counters_sum_outlasts_a_restart(path, monkeypatch, journal):
    monkeypatch.setattr("survd.storage.trackers._SMALLEST_JOURNAL", journal)
    counting = block(parameter="nominal = 0, high = 1000, counter = true")
    bench = Bench(counting)
    with closing(TrackerFile(path)) as file:
        bench.controller.on_tracked = lambda samples, _: file.note(
            samples, bench.now, resting=False
        )
        for count in [*range(66), *range(1, 31)]:
            bench.tick(a=count)
            file.prepare(bench.controller, bench.now)()
    bench.controller = restored(path, bench, counting)
    bench.hold(30, a=35)
    assert bench.status()["parameters"]["x"]["mean"] == pytest.approx(100, abs=1)


def test_corrected_readings_come_back_as_they_were(path, monkeypatch):
    monkeypatch.setattr("survd.storage.trackers._SMALLEST_JOURNAL", 0)
    bench = Bench(pump())
    before = run(bench, 200, lambda age: age / 5)["mean"]
    with closing(TrackerFile(path)) as file:
        file.prepare(bench.controller, bench.now)()
    assert restored(path, bench, pump()).take_snapshot(bench.now).channels.mean[1] == before


def test_a_newer_format_is_left_alone(path):
    write_format_1(path, version=99)
    before = path.read_bytes()
    with closing(TrackerFile(path)) as file, pytest.raises(SurvdError, match="newer survd"):
        file.restore(Controller(plant(block())))
    assert path.read_bytes() == before
