"""A state folder that an earlier release wrote opens whole."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support import block
from tests.system.campaign import spooled_points, stored_points
from tests.system.compatibility import used_plant
from tests.system.compatibility.builds import WROTE_STATE_1, install
from tests.system.compatibility.used_plant import BLOCKS, TOP, act, answer, command_in, wear
from tests.system.servers import Daemon, InfluxDb, Mosquitto, Spy, starting, wait_for

pytestmark = pytest.mark.xdist_group("released")


def rows(state, suffix, query):
    """From a copy, as a daemon may hold the file. The release's formats can never change."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(state, Path(scratch, "state"))
        with closing(sqlite3.connect(copy / f"test.{suffix}")) as database:
            try:
                return database.execute(query).fetchall()
            except sqlite3.DatabaseError:  # copied in the middle of a write
                return []


@pytest.fixture(scope="module")
def written(released, tmp_path_factory):
    """The folder as a kill leaves it and as a stop does, and what the release last said."""
    folder = tmp_path_factory.mktemp("written")
    with starting() as start:
        spy = start(Spy(broker := start(Mosquitto(folder))))
        down = f'url = "{InfluxDb(folder).url}"'
        daemon = start(Daemon(folder, BLOCKS, broker.url, TOP, influx=down, python=released.python))
        commands = used_plant.use(daemon.online(), spy)
        wear(daemon, spy, "old-trend")
        wear(daemon, spy, "repaired")

        # A start takes a checkpoint of the trackers. Later samples are only in their journal.
        daemon.terminate()
        daemon.start().online()
        count = "SELECT count(*) FROM journal"
        wait_for(lambda: rows(daemon.state, "trackers", count) == [(0,)])
        act(daemon, "repaired", unit="repaired-a")
        wear(daemon, spy, "new-trend")
        wait_for(lambda: rows(daemon.state, "trackers", count) == [(1,)])

        act(daemon, "pause", block="resuming", seconds=5)
        status, events = daemon.status(), daemon.events(limit=1000)
        used_plant.assert_as_left(status)
        daemon.kill()
        shutil.copytree(daemon.state, folder / "killed")
        assert daemon.start().terminate() == 0
        shutil.copytree(daemon.state, folder / "stopped")
    return SimpleNamespace(folder=folder, commands=commands, status=status, events=events)


@pytest.fixture(scope="module", params=["killed", "stopped"])
def upgraded(request, written, tmp_path_factory):
    folder, left = tmp_path_factory.mktemp("upgraded"), written.folder / request.param
    shutil.copytree(left, folder / "state")
    with starting() as start:
        spy = start(Spy(broker := start(Mosquitto(folder))))
        url = f'url = "{(influx := start(InfluxDb(folder))).url}"'
        daemon = start(Daemon(folder, BLOCKS, broker.url, TOP, influx=url)).online()
        first = {"status": daemon.status(), "events": daemon.events(limit=1000)}
        yield SimpleNamespace(daemon=daemon, spy=spy, influx=influx, left=left, **first)


def test_the_roster(written, upgraded):
    used_plant.assert_as_left(upgraded.status)
    used_plant.assert_ages_go_on(written.status, upgraded.status)
    assert [event for event in upgraded.events if event["kind"] == "storage"] == []


@pytest.mark.parametrize("check", used_plant.CHECKS)
def test_what_follows_from_the_roster(written, upgraded, check):
    check(upgraded.daemon, upgraded.spy, written.commands)


def test_a_pause_still_runs_out(upgraded):
    assert wait_for(lambda: not upgraded.daemon.block("resuming")["paused"])


def test_the_trends(upgraded):
    blocks = upgraded.status["blocks"]
    for name in ("old-trend", "new-trend"):
        assert blocks[name]["ta"] == pytest.approx(200 * 60, rel=0.02), name
        assert blocks[name]["parameters"]["x"]["mean"] == pytest.approx(60, abs=0.5), name
    assert blocks["repaired"]["ta"] is None


def test_the_events(written, upgraded):
    assert {"switched", "locked_out", "tuned"} <= {event["kind"] for event in written.events}
    kept = upgraded.events[: len(written.events)]
    assert [{key: event[key] for key in written.events[0]} for event in kept] == written.events


def test_the_token(upgraded):
    token = (upgraded.left / "test.token").read_text().strip()
    assert upgraded.daemon.act("resume", token=token, block="old-trend")[0] == 200


def test_the_spooled_points(upgraded, tmp_path):
    spooled = spooled_points(upgraded.left, tmp_path / "copy")
    assert len(spooled) > 100
    last = max(time for _, time in spooled)
    wait_for(lambda: {p for p in stored_points(upgraded.influx) if p[1] <= last} == spooled)


def test_a_folder_of_format_1_is_migrated(tmp_path, start, broker, spy):
    blocks = "".join(
        block(name, [f"{name}-{letter}" for letter in "abc"]) for name in ("switched", "switching")
    )
    first_release = install(WROTE_STATE_1, tmp_path)
    old = start(Daemon(tmp_path, blocks, broker.url, TOP, python=first_release.python)).online()
    spy.break_unit("switched-a")
    answer(spy, command_in(spy, "switched"))
    spy.break_unit("switching-a")
    answer(spy, command_in(spy, "switching"), "failed")
    wait_for(lambda: command_in(spy, "switching")["to"] == "switching-c")
    before, command = old.status(), command_in(spy, "switching")
    old.terminate()
    assert rows(old.state, "sqlite", "PRAGMA user_version") == [(1,)]

    spy = start(Spy(broker))
    new = start(Daemon(tmp_path, blocks, broker.url, TOP))
    assert new.process.poll() is None, new.log
    after = new.status()
    assert [list(entry["units"].values()) for entry in after["blocks"].values()] == [
        ["spent", "in_service", "ready"],
        ["in_service", "refused", "claimed"],
    ]
    used_plant.assert_ages_go_on(before, after)
    assert command_in(spy, "switching") == command
