import json
import socket

from survd.services.notify.sender import send
from tests.support import block, plant_text, survd_in_process
from tests.system.receivers import MailServer, WebServer
from tests.system.servers import Daemon, Etcd, free_port, wait_for

NOTIFY = '[notify]\nurls_file = "urls"\n'
NAME = '<b>Pumpe ü & "x" {0} @here [a](b)'


def write_urls(folder, *urls):
    folder.mkdir(exist_ok=True)
    (folder / "urls").write_text("# Who is told\r\n\r\n" + "\r\n".join(urls))


def test_a_switch_reaches_mail_and_web_though_another_receiver_hangs(tmp_path, start, broker, spy):
    web, mail, beats = start(WebServer()), start(MailServer()), start(WebServer())
    (tmp_path / "beat").write_text(f"http://{beats.address}/hunter2\n")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        hanging = f"json://me:hunter2@127.0.0.1:{silent.getsockname()[1]}/?rto=600"
        write_urls(tmp_path, hanging, f"json://{web.address}/hunter2", mail.url, "hunter2")
        settings = f'{NOTIFY}heartbeat_file = "beat"\nheartbeat_interval = "1s"\n'
        pump = block(json.dumps(NAME), settings='stale_after = "1h"')
        daemon = start(Daemon(tmp_path, settings + pump, broker.url)).online()
        spy.break_unit()
        (command,) = wait_for(lambda: spy.documents(f"command/{NAME}"))
        spy.publish(f"ack/{NAME}", {"id": command["id"], "status": "done"})
        wait_for(lambda: "no reserve is fit" in web.text())
        for words in f"{NAME}: b has taken over from a", f"survd repaired {daemon.plant} a\n":
            assert words in web.text()
        assert f"Page: http://127.0.0.1:{daemon.port}/" in web.text()
        switch = wait_for(lambda: [m for m in mail.mails if "taken over" in m["Subject"]])[0]
        assert NAME in switch["Subject"]
        assert (switch.get_content_type(), NAME in switch.get_content()) == ("text/plain", True)

        assert daemon.act("repaired", unit="a")[0] == 200
        wait_for(lambda: f"CLEARED {NAME}: a reserve is fit again" in web.text())
        assert "line 6 of urls is not notified: Apprise does not know" in web.text()
        assert (len(beats.taken) > 1, daemon.terminate()) == (True, 0)
    stored = b"".join(path.read_bytes() for path in daemon.state.iterdir())
    assert "hunter2" not in daemon.log + web.text() + stored.decode("latin-1")


def test_what_a_dead_receiver_missed_outlasts_a_kill_and_comes_once(tmp_path, start, broker, spy):
    web = start(WebServer(lambda *_: (503, "")))
    write_urls(tmp_path, f"json://{web.address}/")
    blocks = "".join(block(f"p{n}", [f"u{n}"], 'stale_after = "0.5s"') for n in range(300))
    daemon = start(Daemon(tmp_path, NOTIFY + blocks, broker.url))
    wait_for(lambda: "it answered 503; its messages wait" in daemon.log)
    daemon.kill()
    web.answer = lambda *_: (200, "")
    daemon.start()
    assert "ALARM 295 more (stale): p" in wait_for(web.text)
    wait_for(lambda: sum(event["kind"] == "stale" for event in daemon.events(limit=999)) == 600)
    daemon.act("pause")
    spy.break_unit("u7")
    wait_for(lambda: "ALARM p7: u7 needs replacing" in web.text())
    assert web.text().count("more (stale)") == 1


def test_only_the_leader_sends_and_it_misses_its_standby(tmp_path, start, broker, spy):
    web, (member,) = start(WebServer()), map(start, Etcd.cluster(tmp_path, 1))
    settings = f'{NOTIFY}[etcd]\nendpoints = ["{member.url}"]\nlease = "3s"\n'
    nodes = []
    for name, role in ("one", "leader"), ("two", "standby"):
        write_urls(tmp_path / name, f"json://{web.address}/{name}")
        nodes.append(node := start(Daemon(tmp_path / name, settings + block(), broker.url)))
        wait_for(
            lambda node=node, role=role: node.status()["leader"] and node.status()["role"] == role
        )
    nodes[1].online()
    spy.break_unit()
    wait_for(lambda: "switching a to b" in web.text())
    assert nodes[0].alarms() == []
    nodes[1].kill()
    wait_for(lambda: f":{nodes[1].port} has gone" in web.text())
    assert (nodes[0].alarms(), {path for path, _ in web.taken}) == (["standby"], {"/one"})
    nodes[1].start()
    wait_for(lambda: nodes[0].alarms() == [])


def test_check_sends_a_trial_and_names_what_fails(tmp_path, start):
    web, path = start(WebServer()), tmp_path / "plant.toml"
    path.write_text(plant_text(block(), top=NOTIFY))
    write_urls(tmp_path, f"json://{web.address}/", f"json://me:hunter2@127.0.0.1:{free_port()}/")
    assert (survd_in_process("check", path).returncode, web.taken) == (0, [])
    trial = survd_in_process("check", path, "--notify")
    assert (trial.returncode, web.documents()[0]["title"]) == (1, "test: a trial message")
    assert "line 3 of urls (json): delivered" in trial.stdout
    assert "line 4 of urls (json): FAILED: the connection was refused" in trial.stdout

    path.write_text(plant_text(block(), top='notify.heartbeat_file = "https://host/hunter2"'))
    slip = survd_in_process("check", path).stderr
    assert ("put the URL in a file" in slip, "hunter2" in slip) == (True, False)

    path.write_text(plant_text(block(), top=NOTIFY))
    write_urls(tmp_path, "'smoke://hunter2'")
    wrong = survd_in_process("check", path)
    assert (wrong.returncode, "line 3 of urls (smoke)" in wrong.stderr) == (2, True)
    assert "hunter2" not in trial.stdout + trial.stderr + wrong.stderr


def test_a_name_calls_nobody_in_a_chat(start):
    web = start(WebServer())
    assert send(f"mmost://{web.address}/token", (NAME, NAME, "alarm")) is None
    text = web.documents()[0]["text"]
    assert ("@here" in text, "](" in text) == (False, False)
    assert NAME in text.replace("\N{ZERO WIDTH SPACE}", "")
