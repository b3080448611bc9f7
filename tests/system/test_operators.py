"""Operators' commands, from the shell to the wire."""

import json
import re
import stat

import pytest

from tests.support import block, survd
from tests.system.servers import Daemon, wait_for


def test_a_shift_at_the_command_line(tmp_path, start, broker, spy):
    daemon = start(Daemon(tmp_path, block(units=["a", "b", "c"]), broker.url)).online()

    def say(command, *arguments):
        result = survd(command, daemon.plant, *arguments)
        return result.returncode, result.stdout + result.stderr

    assert say("lockout", "b", "--reason", "seal [change]")[0] == 0
    assert say("pause", "--for", "1h")[0] == 0
    assert say("switch", "pump", "--to", "b") == (1, "survd: b is locked out\n")
    assert say("switch", "pmup") == (
        2,
        "survd: the plant has no block 'pmup'; did you mean 'pump'?\n",
    )
    assert say("switch", "pump", "--reason", "noise")[0] == 0
    (command,) = wait_for(lambda: spy.documents("command/pump")[:1])
    assert (command["to"], command["reason"]) == ("c", "manual")

    daemon.kill()
    kinds = [event["kind"] for event in json.loads(say("events", "--json")[1])["events"]]
    assert [kind for kind in kinds if kind != "stale"] == [
        "started",
        "locked_out",
        "paused",
        "command",
    ]
    daemon.start().online()
    assert say("settle", "pump", "c")[0] == 0
    shown = say("status")[1]
    assert "PAUSED" in shown
    assert re.findall(r"(?m)^pump +(\w) +(spent|locked out) ", shown) == [
        ("a", "spent"),
        ("b", "locked out"),
    ]
    assert [say(*words)[0] for words in (["repaired", "a"], ["unlock", "b"], ["resume"])] == [0] * 3
    assert (daemon.block()["reserves"], daemon.block()["paused"]) == (2, False)
    assert "reason: seal [change]" in say("events", "--block", "pump")[1]


def test_a_rotation_from_the_command_line_spends_nothing(tmp_path, start, broker, spy):
    daemon = start(Daemon(tmp_path, block(settings='standby = "idle"'), broker.url)).online()
    assert survd("rotate", daemon.plant, "pump").returncode == 0
    (command,) = wait_for(lambda: spy.documents("command/pump")[:1])
    assert (command["to"], command["reason"]) == ("b", "rotation")
    spy.publish("ack/pump", {"id": command["id"], "status": "done"})
    wait_for(lambda: daemon.block()["units"] == {"a": "ready", "b": "in_service"})


def test_a_large_plant_shows_its_urgent_blocks_first(tmp_path, start, broker, spy, monkeypatch):
    blocks = "".join(block(f"b{n}", [f"u{n}"], 'stale_after = "1h"') for n in range(40))
    daemon = start(Daemon(tmp_path, blocks, broker.url)).online()
    spy.wear_unit("u38")
    spy.break_unit("u39")
    wait_for(lambda: daemon.block("b39")["zone"] == "failed")

    def listed(*flags):
        shown = survd("status", daemon.plant, *flags).stdout
        return list(dict.fromkeys(re.findall(r"(?m)^b(\d+) ", shown)))

    assert len(listed()) == 40
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "150")
    assert listed() == ["39", "38", *map(str, range(28))]
    assert listed("--block", "b33") == ["33"]
    assert "did you mean 'b33'" in survd("status", daemon.plant, "--block", "B33").stderr
    assert "of a block 'B33'" in survd("events", daemon.plant, "--block", "B33").stderr


def test_nothing_changes_without_the_token_or_with_a_wrong_request(tmp_path, start, broker):
    daemon = start(Daemon(tmp_path, block(), broker.url))
    token = daemon.state / "test.token"
    assert stat.S_IMODE(token.stat().st_mode) == 0o600
    assert [daemon.act("pause", token=wrong)[0] for wrong in ("", "None", "ü" * 43)] == [401] * 3
    assert daemon.act("pause", blok="pump")[0] == 400
    assert daemon.act("tune", block="pump", kp=1.5) == (
        400,
        {"error": "kp: 1.5 is outside (0, 1); write a number above 0 and below 1"},
    )
    (other := tmp_path / "other").write_text("x" * 43)
    result = survd("pause", daemon.plant, "--token-file", other)
    assert (result.returncode, "refused the token" in result.stderr) == (1, True)
    assert not daemon.block()["paused"]
    assert token.read_text().strip() not in daemon.log + json.dumps(daemon.status())


def test_a_reload_keeps_tracking_and_a_wrong_file_changes_nothing(tmp_path, start, broker, spy):
    blocks = block(settings='kp = 0.9\nstale_after = "1h"')
    daemon = start(Daemon(tmp_path, blocks, broker.url)).online()
    spy.wear_unit()
    ta = wait_for(lambda: daemon.block()["ta"])

    daemon.reload("kp = 0.9", "kp = 7")
    wait_for(lambda: daemon.alarms() == ["reload"])
    assert "blocks.pump.kp" in survd("status", daemon.plant).stdout
    assert daemon.block()["kp"] == 0.9
    daemon.reload("kp = 7", "kp = 0.95")
    wait_for(lambda: daemon.block()["kp"] == 0.95)
    assert daemon.alarms() == []
    assert daemon.block()["tp"] == pytest.approx(0.95 * ta)

    fan = block("fan", ["f"], parameter="high = 9, topic = 'survd/test/fan'")
    daemon.reload("[blocks.pump]", f"{fan}[blocks.pump]")
    wait_for(lambda: "fan" in daemon.status()["blocks"])
    wait_for(lambda: spy.publish("fan", 3) or daemon.block("fan")["parameters"]["x"]["mean"])
    assert daemon.act("tune", block="pump", kp=0.5)[0] == 200
    assert wait_for(lambda: spy.documents("command/pump"))[0]["reason"] == "forecast"

    daemon.reload('state_dir = "state"', 'state_dir = "other"')
    assert "needs a restart" in wait_for(lambda: daemon.status()["alarms"])[0]["text"]
