"""`survd check --live` at a real broker, and history from a real InfluxDB."""

import json
import subprocess
import sys
import time

import pytest
import urllib3

from survd.errors import InputError, SurvdError
from survd.files.history import ReadOptions, read_history
from survd.files.plant import PlantFile
from survd.services.influx.history import read_influx
from tests.support import block, plant, plant_text
from tests.system.servers import Daemon, free_port, http, wait_for

ODD = 'Pumpe "ü", o\'x \\ 水'


def test_check_live_shows_what_arrived_and_what_matched_nothing(tmp_path, broker, spy):
    parameters = """
        parameters.x = { high = 100, topic = "tele/{unit}/SENSOR", path = "A.X", scale = 0.5 }
        parameters.y = { high = 100, topic = "tele/{unit}/SENSOR", path = "A.Temp" }
        parameters.z = { high = 100, topic = "tele/{unit}/STATE" }
    """
    path = tmp_path / "plant.toml"
    path.write_text(
        plant_text(f'[blocks.pump]\nunits = ["a"]{parameters}', top=f'mqtt.url = "{broker.url}"')
    )
    command = [sys.executable, "-m", "survd", "check", path, "--live", "--duration", "1500ms"]
    checks = [
        subprocess.Popen(command + more, stdout=subprocess.PIPE, text=True)
        for more in ([], ["--json"])
    ]
    while any(check.poll() is None for check in checks):
        spy.publish("a/SENSOR", {"time": 5, "A": {"X": "40", "Temperature": 3}}, root="tele/")
        spy.publish("A/STATE", "\x1b[31m", root="tele/")
        time.sleep(0.05)  # the device's own pace
    text, found = (check.communicate()[0] for check in checks)
    x, y, z = json.loads(found)["parameters"]
    assert (x["value"], x["time_problems"], x["samples"]) == (20, ["unset"], x["messages"])
    assert (y["samples"], y["paths_with_numbers"], z["messages"]) == (
        0,
        ["time", "A.X", "A.Temperature"],
        0,
    )
    assert "did you mean path = 'A.Temperature'?" in text
    assert "the plant expects tele/a/STATE" in text
    assert spy.messages == []


def test_history_is_read_from_influxdb_in_pages(tmp_path, influx, monkeypatch):
    monkeypatch.setattr(
        "survd.services.influx.history.PAGE", 7
    )  # ends among the ten points of each time
    tag = ODD.replace(" ", "\\ ").replace(",", "\\,")
    lines = [
        f"rig\\ 1,unit=u{unit},site={site} x={step + unit / 8} {1_767_225_600 + 60 * step}{0:09}"
        for step in range(30)
        for unit in range(5)
        for site in (tag, "other")
    ]
    influx.query("CREATE DATABASE plant")
    http(f"{influx.url}/write", "\n".join(lines).encode(), db="plant")
    file = PlantFile(plant(block(), top=f'influx.url = "{influx.url}"'), tmp_path)
    options = ReadOptions(
        where=[("site", ODD)], since="2026-01-01T00:10Z", until="2026-01-01 00:20"
    )

    lives = read_influx(file, "rig 1", options, "plant")
    assert {life.unit: life.values["x"].tolist() for life in lives} == {
        f"u{unit}": [step + unit / 8 for step in range(10, 20)] for unit in range(5)
    }
    assert {(life.start, life.duration) for life in lives} == {(1_767_226_200, 540)}
    assert len(read_influx(file, "rig 1", ReadOptions(), "plant")[0].times) == 30
    with pytest.raises(InputError, match="has no points; the database has 'rig 1'"):
        read_influx(file, 'rig"; DROP DATABASE plant --', ReadOptions(), "plant")
    with pytest.raises(InputError, match="database not found"):
        read_influx(file, "rig 1", ReadOptions())

    # The server's own CSV, with the tags as columns and as a GROUP BY.
    for query in ('SELECT * FROM "rig 1"', 'SELECT x FROM "rig 1" GROUP BY *'):
        reply = urllib3.request(
            "GET",
            f"{influx.url}/query",
            fields={"db": "plant", "q": query},
            headers={"Accept": "application/csv"},
        )
        (export := tmp_path / "export.csv").write_bytes(reply.data)
        exported = read_history(export, file.plant, options)
        assert [life.values["x"].tolist() for life in exported] == [
            life.values["x"].tolist() for life in lives
        ]


def test_the_daemons_own_means_are_history_and_are_not_scaled_again(tmp_path, influx):
    tags = "plant=test,block=pump,unit=a,parameter=x"
    lines = [f"survd_parameter,{tags} mean={150 + n},sigma=1 {1_767_225_600 + n}" for n in range(3)]
    influx.query("CREATE DATABASE survd")
    http(f"{influx.url}/write", "\n".join(lines).encode(), db="survd", precision="s")
    scaled, top = block(parameter="nominal = 0, high = 100, scale = 0.1"), "influx.url = "
    file = PlantFile(plant(scaled, top=top + repr(influx.url)), tmp_path)
    assert read_influx(file, "", ReadOptions())[0].values["x"].tolist() == [150, 151, 152]
    with pytest.raises(InputError, match="already scaled"):
        read_influx(file, "", ReadOptions(raw=True))


def test_a_database_that_is_away_is_a_failure_not_bad_input(tmp_path):
    file = PlantFile(plant(top=f'influx.url = "http://127.0.0.1:{free_port()}"'), tmp_path)
    with pytest.raises(SurvdError, match="cannot be reached") as caught:
        read_influx(file, "m", ReadOptions())
    assert caught.value.exit_status == 1


def test_a_stop_outlasts_a_restart_and_a_later_failure_is_switched(tmp_path, start, broker, spy):
    condition = "running_when = { topic = 'stat/POWER', settle = '200ms', coast = '200ms' }"
    blocks = block(settings=condition, parameter="nominal = 50, low = 20")
    daemon = start(Daemon(tmp_path, blocks, broker.url)).online()

    def send_until(reading, condition):
        wait_for(lambda: spy.publish("telemetry/a", {"x": reading}) or condition())

    def counted(cause):
        return daemon.status()["samples"]["rejected_by_cause"].get(cause, 0) >= 5

    spy.publish("POWER", "ON", root="stat/")
    send_until(50, lambda: daemon.block()["zone"] == "normal")
    spy.publish("POWER", "OFF", root="stat/")
    send_until(0, lambda: counted("stopped"))
    age = daemon.block()["age"]
    daemon.terminate()
    daemon.start().online()
    send_until(0, lambda: counted("stopped"))
    assert (daemon.block()["age"], spy.on("command/pump")) == (pytest.approx(age, abs=0.4), [])
    spy.publish("POWER", "ON", root="stat/")
    send_until(0, lambda: spy.on("command/pump"))
    assert spy.documents("command/pump")[0]["reason"] == "failure"
