"""Two daemons that have one plant's name, and a state folder each."""

import signal

import pytest

from tests.support import block
from tests.system.servers import Daemon, Etcd, Mosquitto, Spy, http, wait_for

SHADOW = 'mode = "shadow"'


def kinds(daemon):
    return [event["kind"] for event in daemon.events()]


def test_a_duplicate_and_a_trial_leave_the_first_alone(tmp_path, start, broker, spy):
    first = start(Daemon(tmp_path / "1", block(), broker.url)).online()
    second = start(Daemon(tmp_path / "2", block(units="ac"), broker.url))
    trial = start(Daemon(tmp_path / "3", block(units="ad"), broker.url, SHADOW)).online()
    (alarm,) = wait_for(lambda: second.online().status()["alarms"])
    assert (alarm["kind"], f":{first.port}," in alarm["text"]) == ("duplicate", True)
    assert second.act("switch", block="pump")[0] == 409
    with pytest.raises(OSError, match="503"):
        http(f"http://127.0.0.1:{second.port}/healthz")

    spy.break_unit()
    wait_for(lambda: "shadow" in [event["kind"] for event in spy.documents("event")])
    wait_for(lambda: spy.on("command/pump") and second.block()["zone"] == "failed")
    assert trial.alarms() == first.alarms() == []
    trial.kill()
    wait_for(lambda: broker.log.count("closed its connection") >= 2)
    assert spy.status() == ["online"]
    assert {tuple(state["units"]) for state in spy.documents("state/pump")} == {("a", "b")}
    assert first.log.count("online at") == 1

    # It knows nothing of the first one's switches, so only an operator lets it take over.
    first.terminate()
    wait_for(lambda: spy.status() == ["online", "offline"])
    second.kill()
    assert second.start().online().alarms() == ["duplicate"]
    assert {command["to"] for command in spy.documents("command/pump")} == {"b"}
    second.reload("", "")
    wait_for(lambda: spy.status()[-1] == "online")
    spy.break_unit()
    wait_for(lambda: spy.documents("command/pump")[-1]["to"] == "c")
    assert second.alarms() == []


def test_a_trial_that_came_first_makes_way(tmp_path, start, broker, spy):
    trial = start(Daemon(tmp_path / "1", block(), broker.url, SHADOW)).online()
    live = start(Daemon(tmp_path / "2", block(), broker.url)).online()
    wait_for(lambda: "duplicate" in kinds(trial))
    trial.online()
    spy.break_unit()
    wait_for(lambda: spy.on("command/pump") and "shadow" in kinds(trial))
    assert (trial.alarms(), live.alarms(), spy.status()[-1]) == ([], [], "online")

    trial.reload(SHADOW, "")
    wait_for(lambda: trial.alarms() == ["duplicate"])
    assert "command" not in kinds(trial)


def test_a_newcomer_during_an_outage_waits_for_the_first_to_return(tmp_path, start, broker):
    first = start(Daemon(tmp_path / "1", block(), broker.url)).online()
    broker.kill()
    second = start(Daemon(tmp_path / "2", block(), broker.url))
    wait_for(second.alarms)
    first.process.send_signal(signal.SIGSTOP)
    broker.start()
    wait_for(lambda: ":presence" in broker.log.rpartition(" running")[2])
    with pytest.raises(pytest.fail.Exception):
        wait_for(lambda: second.status()["connected"], seconds=1)
    first.process.send_signal(signal.SIGCONT)
    wait_for(lambda: second.alarms() == ["duplicate"])


def test_under_an_acl_with_no_presence_topic(tmp_path, start):
    topics = "status", "event", "command/+", "ack/+", "telemetry/#"
    acl = [*(f"topic survd/test/{topic}" for topic in topics), "topic write survd/test/state/+"]
    (tmp_path / "acl").write_text("\n".join(acl))
    broker = start(Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl"))
    trial = start(Daemon(tmp_path / "0", block(), broker.url, SHADOW)).online()
    first = start(Daemon(tmp_path / "1", block(), broker.url)).online()
    wait_for(lambda: "duplicate" in kinds(trial))
    second = start(Daemon(tmp_path / "2", block(), broker.url))
    wait_for(lambda: second.alarms() == ["duplicate"])
    assert (first.log.count("online at"), "survd/test/presence" in first.log) == (1, True)
    assert wait_for(start(Spy(broker)).status) == ["online"]


def test_an_online_that_is_left_from_a_power_cut_is_nobody(tmp_path, start, broker, spy):
    spy.publish_text("status", "online", retain=True)
    spy.publish("state/pump", {}, retain=True)
    spy.publish(
        "presence", {"id": "", "node": "", "shadow": 0, "elected": 0, "since": 1}, retain=True
    )
    daemon = start(Daemon(tmp_path, block(), broker.url)).online()
    spy.break_unit()
    wait_for(lambda: spy.on("command/pump"))
    assert "duplicate" not in kinds(daemon)


def test_a_single_daemon_beside_nodes_with_etcd(tmp_path, start, broker):
    (member,) = map(start, Etcd.cluster(tmp_path, 1))
    etcd = f'[etcd]\nendpoints = ["{member.url}"]\n'
    node = start(Daemon(tmp_path / "1", etcd + block(), broker.url)).online()
    single = start(Daemon(tmp_path / "2", block(), broker.url))
    wait_for(lambda: single.alarms() == ["duplicate"] and node.status()["role"] == "leader")
