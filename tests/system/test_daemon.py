import asyncio
import json
import re
import socket
import subprocess
from datetime import datetime

from survd.files.plant import PlantFile
from survd.services.mqtt.clients import Clients, until_disconnected
from tests.support import block, plant, survd
from tests.system.servers import Daemon, Mosquitto, Spy, program, wait_for


def test_online_means_subscribed_and_sigterm_means_offline(tmp_path, start, broker, spy):
    daemon = start(Daemon(tmp_path, block(), broker.url))
    wait_for(spy.status)
    spy.publish("telemetry/a/x", 20)
    wait_for(lambda: daemon.block()["parameters"]["x"]["mean"] == 20)
    assert daemon.terminate() == 0
    wait_for(lambda: spy.status() == ["online", "offline"])

    latecomer = start(Spy(broker))
    assert wait_for(latecomer.status) == ["offline"]
    assert wait_for(lambda: latecomer.documents("state/pump"))[0]["active"] == "a"
    gone = survd("status", daemon.plant)
    assert (gone.returncode, "is `survd run` running?" in gone.stderr) == (1, True)


def test_a_command_survives_a_kill_and_a_confirmed_one_is_not_sent_again(
    tmp_path, start, broker, spy
):
    daemon = start(Daemon(tmp_path, block(units=["a", "b", "c"]), broker.url)).online()
    spy.break_unit()
    (command,) = wait_for(lambda: spy.documents("command/pump"))
    assert list(command) == [
        "id",
        "epoch",
        "sequence",
        "block",
        "from",
        "to",
        "reason",
        "issued",
        "expires",
    ]
    issued, expires = (datetime.fromisoformat(command[key]) for key in ("issued", "expires"))
    assert ((expires - issued).total_seconds(), spy.on("command/pump")[0].qos) == (30, 1)
    assert "switching to b" in survd("status", daemon.plant).stdout

    daemon.kill()
    wait_for(lambda: spy.status()[-1] == "offline")
    sent = len(spy.on("command/pump"))
    latecomer = start(Spy(broker))
    daemon.start()
    assert wait_for(lambda: spy.documents("command/pump")[sent:])[0] == command
    assert not wait_for(lambda: latecomer.on("command/pump"))[0].retain

    spy.publish("ack/pump", {"id": command["id"], "status": "done"})
    wait_for(lambda: daemon.block()["active"] == "b")
    daemon.kill()
    fresh = start(Spy(broker))
    daemon.start().online()
    spy.break_unit("b")
    following = wait_for(lambda: fresh.documents("command/pump"))[0]
    assert (following["from"], following["to"], following["sequence"]) == ("b", "c", 2)


def test_it_waits_for_the_broker_and_comes_back_after_a_restart(tmp_path, start):
    broker = Mosquitto(tmp_path)
    daemon = start(Daemon(tmp_path, block(), broker.url))
    assert "NO LINK TO THE BROKER" in survd("status", daemon.plant).stdout
    start(broker)
    daemon.online()
    broker.kill()
    wait_for(lambda: not daemon.status()["connected"])
    spy = start(Spy(broker.start()))
    assert wait_for(spy.status) == ["online"]
    spy.break_unit()
    assert wait_for(lambda: spy.documents("command/pump"))[0]["reason"] == "failure"


def test_a_broker_that_dies_just_as_a_message_is_queued(tmp_path, broker):
    clients = Clients(PlantFile(plant(block(), top=f'mqtt.url = "{broker.url}"'), tmp_path))
    errors = []

    async def publish_to_the_dead():
        asyncio.get_running_loop().set_exception_handler(lambda _, error: errors.append(error))
        async with clients.new("late", lambda *_: None) as client:
            broker.kill()
            publishing = asyncio.create_task(client.publish("survd/test/event", "{}"))
            await until_disconnected(client)
            publishing.cancel()

    asyncio.run(publish_to_the_dead())
    assert errors == []


def test_many_blocks_switch_together(tmp_path, start, broker, spy):
    names = [f"block-{number}" for number in range(60)]
    sensor = "nominal = 0, high = 100, topic = 'survd/test/common'"
    blocks = "".join(block(name, [f"{name}a", f"{name}b"], parameter=sensor) for name in names)
    daemon = start(Daemon(tmp_path, blocks, broker.url)).online()
    spy.publish("common", [150] * 5)
    wait_for(lambda: all(spy.on(f"command/{name}") for name in names))
    for name in names:
        spy.publish(
            f"ack/{name}", {"id": spy.documents(f"command/{name}")[0]["id"], "status": "done"}
        )
    wait_for(
        lambda: all(entry["active"].endswith("b") for entry in daemon.status()["blocks"].values())
    )
    assert len({spy.documents(f"command/{name}")[-1]["id"] for name in names}) == 60


def test_a_flood_raises_an_alarm_and_holds_up_no_acknowledgement(tmp_path, start, broker, spy):
    daemon = start(Daemon(tmp_path, block(), broker.url)).online()
    spy.break_unit()
    command = wait_for(lambda: spy.documents("command/pump"))[0]
    spy.kill()
    topic, payload = b"survd/test/telemetry/b", b"[" + b'{"x":1},' * 12 + b"]"  # slow to mend
    packet = bytes([0x30, 2 + len(topic) + len(payload), 0, len(topic)]) + topic + payload
    with socket.create_connection(("127.0.0.1", broker.port)) as link:
        link.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        wait_for(lambda: link.sendall(packet * 10_000) or "overload" in daemon.alarms())
        ack = json.dumps({"id": command["id"], "status": "done"})
        flags = "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-t", "survd/test/ack/pump"
        subprocess.run([program("mosquitto_pub"), *flags, "-m", ack], check=True, timeout=30)
        wait_for(lambda: link.sendall(packet * 10_000) or daemon.block()["active"] == "b")
    assert "Outgoing messages are being dropped for client survd-test:telemetry" in broker.log


def test_shadow_mode_sends_no_command(tmp_path, start, broker, spy):
    daemon = start(Daemon(tmp_path, block(), broker.url, top='mode = "shadow"')).online()
    spy.break_unit()
    wait_for(lambda: "shadow" in [event["kind"] for event in spy.documents("event")])
    daemon.terminate()
    wait_for(lambda: "offline" in spy.status())
    assert spy.on("command/pump") == []


def test_a_devices_own_topic_junk_and_retained_readings(tmp_path, start, broker, spy):
    spy.publish("a/SENSOR", {"F": {"P": 999}}, root="tele/", retain=True)
    blocks = block(parameter="high = 100, topic = 'tele/{unit}/SENSOR', path = 'F.P'")
    daemon = start(Daemon(tmp_path, blocks, broker.url)).online()
    spy.publish("ack/pump", "done")
    spy.publish("a/SENSOR", "online", root="tele/")
    spy.publish("a/SENSOR", {"F": {"P": 20}}, root="tele/")
    wait_for(lambda: daemon.status()["samples"]["accepted"])
    assert daemon.block()["parameters"]["x"]["mean"] == 20
    assert daemon.status()["samples"]["rejected_by_cause"] == {"retained": 1, "no_value": 1}


def test_a_second_daemon_on_the_same_state_is_refused(tmp_path, start, broker):
    daemon = start(Daemon(tmp_path, block(), broker.url))
    second = survd("run", daemon.plant)
    assert (second.returncode, "another survd" in second.stderr) == (1, True)


def test_systemd_is_told_of_the_start_and_the_stop(tmp_path, start, broker, spy):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")  # the kernel picks a free abstract name
        manager.settimeout(30)
        env = {"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()}
        daemon = start(Daemon(tmp_path, block(), broker.url, env=env))
        before_ready = set(iter(lambda: manager.recv(100), b"READY=1"))
        assert before_ready == {b"EXTEND_TIMEOUT_USEC=90000000"}
        assert daemon.status()["connected"]
        daemon.terminate()
        assert manager.recv(100) == b"STOPPING=1"


def test_the_watchdog_is_fed_however_long_the_tick_and_a_reload_is_announced(
    tmp_path, start, broker
):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        manager.settimeout(30)
        env = {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "400000"}
        daemon = start(Daemon(tmp_path, block(), broker.url, env=env, tick="1h")).online()
        while manager.recv(100) != b"READY=1":
            pass
        assert {manager.recv(100) for _ in range(8)} == {b"WATCHDOG=1"}
        daemon.reload("", "")
        others = filter(b"WATCHDOG=1".__ne__, iter(lambda: manager.recv(100), None))
        assert [next(others), next(others)] == [b"RELOADING=1", b"READY=1"]


def test_lines_for_the_journal_have_a_priority_and_no_time(tmp_path, start, broker, spy):
    (log := tmp_path / "survd.log").touch()
    env = {"JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino}"}
    daemon = start(Daemon(tmp_path, block(), broker.url, env=env)).online()
    daemon.act("pause", reason="one\ntwo")
    spy.break_unit()
    wait_for(lambda: "\n<4>pump: a is in the failed zone\n" in daemon.log)
    assert all(re.match("<[46]>", line) for line in daemon.log.splitlines())


def test_tls_with_a_client_certificate_and_a_password(tmp_path, start):
    key, certificate, users = (tmp_path / name for name in ("key.pem", "cert.pem", "users"))
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    for command in (
        [program("openssl"), *request.split(), "-keyout", key, "-out", certificate],
        [program("mosquitto_passwd"), "-b", "-c", users, "survd", "hunter2"],
    ):
        subprocess.run(command, check=True, capture_output=True)
    tls = f"cafile {certificate}\ncertfile {certificate}\nkeyfile {key}\nrequire_certificate true"
    broker = start(Mosquitto(tmp_path, f"{tls}\npassword_file {users}"))
    mqtt = (
        'username = "survd"\npassword_file = "secret"\n'
        'ca_file = "cert.pem"\ncert_file = "cert.pem"\nkey_file = "key.pem"'
    )
    (tmp_path / "secret").write_text("hunter3\n")
    url = broker.url.replace("mqtt", "mqtts")
    daemon = start(Daemon(tmp_path, block(), url, mqtt=mqtt))
    wait_for(lambda: "Not authorized" in daemon.log)
    daemon.terminate()
    (credentials := tmp_path / "credentials").mkdir()
    (credentials / "secret").write_text("hunter2\n")
    env = {"CREDENTIALS_DIRECTORY": str(credentials)}
    daemon = start(Daemon(tmp_path, block(), url, mqtt=mqtt, env=env)).online()
    assert "hunter" not in daemon.log + json.dumps(daemon.events())
    daemon.terminate()

    distrustful = mqtt.replace('ca_file = "cert.pem"', "")
    daemon = start(Daemon(tmp_path, block(), url, mqtt=distrustful, env=env))
    wait_for(lambda: "CERTIFICATE_VERIFY_FAILED" in daemon.log)
