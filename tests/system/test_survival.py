"""Kills, a full disk, damaged files and a clock that is set."""

import resource
import shutil
import subprocess
import uuid
from contextlib import closing, suppress
from datetime import datetime

import pytest

from survd.control.controller import Controller
from survd.errors import StorageError
from survd.storage.trackers import TrackerFile
from tests.support import block, plant, survd
from tests.system import campaign
from tests.system.servers import Daemon, InfluxDb, program, wait_for

PATIENT = block(settings='stale_after = "1h"')


def test_a_short_fault_campaign(tmp_path):
    result = campaign.run(tmp_path, kills=6, seed=1)
    assert result["faults"] == []
    assert min(result["switches"], result["station_commands"], result["spooled_points"]) > 0


def test_the_forecast_survives_a_kill_and_a_new_order_of_blocks(tmp_path, start, broker, spy):
    daemon = start(Daemon(tmp_path, PATIENT, broker.url)).online()
    spy.wear_unit()
    before = wait_for(lambda: (entry := daemon.block())["ta"] and entry)

    def on_disk():
        copy = shutil.copytree(daemon.state, tmp_path / uuid.uuid4().hex)
        with closing(TrackerFile(copy / "test.trackers")) as file, suppress(StorageError):
            file.restore(controller := Controller(plant(PATIENT)))
            return controller.monitor.tracker.count.any()

    wait_for(on_disk)
    daemon.kill()

    after = start(Daemon(tmp_path, block("fan", ["f"]) + PATIENT, broker.url)).block()
    assert after["ta"] == pytest.approx(before["ta"])
    assert after["age"] > before["age"]


def test_an_answer_that_comes_while_survd_is_dead_is_not_asked_for_again(
    tmp_path, start, broker, spy
):
    daemon = start(Daemon(tmp_path, block(), broker.url)).online()
    spy.break_unit()
    command = wait_for(lambda: spy.documents("command/pump"))[0]
    daemon.kill()
    wait_for(lambda: spy.status()[-1] == "offline")
    sent = len(spy.on("command/pump"))
    spy.publish("ack/pump", {"id": command["id"], "status": "done"})
    daemon.start()
    wait_for(lambda: "switched" in [event["kind"] for event in spy.documents("event")])
    assert len(spy.on("command/pump")) == sent


def test_with_no_writable_disk_nothing_is_switched_until_there_is_one(tmp_path, start, broker, spy):
    daemon = start(Daemon(tmp_path, PATIENT, broker.url)).online()
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, unlimited))
    spy.break_unit()
    wait_for(lambda: daemon.block()["next"]["action"] == "held")
    assert "storage" in daemon.alarms()
    assert daemon.act("switch", block="pump")[0] == 409
    wait_for(lambda: "storage" in [event["kind"] for event in spy.documents("event")])
    assert spy.on("command/pump") == []

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    assert wait_for(lambda: spy.documents("command/pump"))[0]["to"] == "b"
    kinds = [event["kind"] for event in daemon.events()]
    assert (kinds.count("zone"), kinds.count("command")) == (1, 1)


def test_damaged_files_are_kept_and_only_the_roster_stops_the_daemon(tmp_path, start, broker):
    down = InfluxDb(tmp_path)
    daemon = start(Daemon(tmp_path, block(), broker.url, influx=f'url = "{down.url}"'))
    daemon.terminate()
    for suffix in ("trackers", "spool"):
        (daemon.state / f"test.{suffix}").write_bytes(b"rubbish" * 1000)
    daemon.start().online()
    wait_for(lambda: daemon.status()["influx"]["spooled"])
    kept = [path.read_bytes() for path in daemon.state.glob("*.damaged-*")]
    assert kept == [b"rubbish" * 1000] * 2
    assert sum("damaged" in event["text"] and event["alarm"] for event in daemon.events()) == 2

    daemon.terminate()
    (daemon.state / "test.sqlite").write_bytes(b"")
    refusal = survd("run", daemon.plant)
    assert (refusal.returncode, "is damaged" in refusal.stderr) == (1, True)


@pytest.mark.parametrize("hours", [-24, 24])
def test_setting_the_system_clock_moves_no_deadline(tmp_path, start, broker, spy, hours):
    where = [program("faketime"), "now", "printenv", "LD_PRELOAD"]
    (offset := tmp_path / "offset").write_text("+0")
    env = {
        "LD_PRELOAD": subprocess.run(where, capture_output=True, text=True).stdout.strip(),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",  # which makes threads that wait for the GIL spin
    }
    blocks = block(settings='command_timeout = "10min"')
    daemon = start(Daemon(tmp_path, blocks, broker.url, env=env)).online()
    spy.break_unit()
    command = wait_for(lambda: spy.documents("command/pump"))[0]
    before = datetime.fromisoformat(daemon.status()["time"])

    (tmp_path / "next").write_text(f"{hours:+}h")
    (tmp_path / "next").replace(offset)
    wait_for(lambda: abs((datetime.fromisoformat(daemon.status()["time"]) - before).days) >= 1)
    for _ in ("running", "restarted"):
        entry = daemon.block()
        assert (entry["next"]["action"], entry["next"]["command"]) == ("switching", command["id"])
        assert 0 <= entry["age"] < 600
        daemon.kill()
        daemon.start()
