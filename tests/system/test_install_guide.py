"""docs/guides/install.md, followed in a temporary folder, and the broker's ACL that it installs."""

import getpass
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import paho.mqtt.client as paho
import pytest

from tests.support import ROOT
from tests.system.servers import Process, free_port, http, program, wait_for

USERS = ("survd", "sensors", "switchgear", "viewer")
TOPICS = ("telemetry/filter-a", "command/filter", "ack/filter", "state/filter", "event", "status")


class Box:
    """A machine whose /etc is a folder of ours, and whose ports are free ones on loopback."""

    def __init__(self, folder, start):
        self.folder, self.etc, self._start = folder, folder / "etc", start
        self.mqtt, self.http = free_port(), free_port()
        for made_by_packages in ("mosquitto/conf.d", "systemd/system"):
            (self.etc / made_by_packages).mkdir(parents=True)

    def follow(self, step):
        guide = (ROOT / "docs/guides/install.md").read_text()
        script = re.search(rf"## {step}\. .*?```sh\n(.*?)```", guide, re.DOTALL)[1]
        assert set(re.findall(r"\s(/\w+)/", script)) <= {"/etc", "/dev"}
        stand_ins = f"""
            systemctl() {{ :; }}; chown() {{ :; }}
            mosquitto_passwd() {{ {program("mosquitto_passwd")} "$@"; }}
            mosquitto_pub() {{ {program("mosquitto_pub")} -h 127.0.0.1 -p {self.mqtt} "$@"; }}
        """
        env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        command = "sh", "-ec", stand_ins + script.replace("/etc/", f"{self.etc}/")
        done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def edit(self, name, changes):
        text = (self.etc / name).read_text()
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        (self.etc / name).write_text(text)
        return self.etc / name

    def start_broker(self):
        listener = f"user {getpass.getuser()}\nlistener {self.mqtt} 127.0.0.1"
        changes = {"listener 1883": listener, "/etc/": f"{self.etc}/"}
        settings = self.edit("mosquitto/conf.d/survd.conf", changes)
        broker = self._start(
            Process(self.folder, "mosquitto", program("mosquitto"), "-c", settings)
        )
        wait_for(lambda: "running" in broker.log)

    def start_survd(self):
        plant = self.edit("survd/plant.toml", {":1883": f":{self.mqtt}", ":9470": f":{self.http}"})
        drop_in = (self.etc / "systemd/system/survd.service.d/password.conf").read_text()
        name, source = re.search(r"LoadCredential=(.*?):(.*)", drop_in).groups()
        (credentials := self.folder / "credentials").mkdir()
        Path(source).rename(credentials / name)  # the service cannot read the original
        env = {"CREDENTIALS_DIRECTORY": str(credentials), "STATE_DIRECTORY": str(self.folder)}
        self._start(
            Process(self.folder, "survd", sys.executable, "-m", "survd", "run", plant, env=env)
        )
        wait_for(lambda: self.status()["connected"])

    def status(self):
        return json.loads(http(f"http://127.0.0.1:{self.http}/api/status"))

    def log_in(self, user, will=None):
        return self._start(User(self, user, will))


class User:
    """Listens to everything that it is allowed to."""

    def __init__(self, box, name, will):
        self.heard, self.answer, subscribed = [], None, []
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if name:
            client.username_pw_set(name, (box.etc / f"survd/{name}.password").read_text().strip())
        if will:
            client.will_set(f"survd/station/{will}", f"{name}'s will")
        client.on_connect = lambda _, __, ___, answer, ____: setattr(self, "answer", answer)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _, __, message: self.heard.append(message)
        client.connect("127.0.0.1", box.mqtt)
        client.subscribe("survd/station/#")
        client.loop_start()
        wait_for(lambda: subscribed or (self.answer is not None and self.answer.is_failure))

    def say(self, topic, payload):
        self.client.publish(f"survd/station/{topic}", payload, qos=1).wait_for_publish(10)

    def on(self, topic):
        return [m.payload.decode() for m in self.heard if m.topic == f"survd/station/{topic}"]

    def kill(self):
        self.client.disconnect()
        self.client.loop_stop()


@pytest.fixture
def box(tmp_path, start):
    box = Box(tmp_path, start)
    box.follow(2)
    box.start_broker()
    return box


def test_the_guide_ends_in_a_daemon_that_hears_and_can_switch(box):
    box.follow(3)
    box.follow(4)
    box.edit("survd/plant.toml", {'mode = "shadow"': 'mode = "auto"'})
    box.start_survd()
    assert "1 accepted" in box.follow(5)

    viewer, sensors, switchgear = map(box.log_in, ("viewer", "sensors", "switchgear"))
    sensors.say("telemetry/filter-a", json.dumps([{"pressure_drop": 700}] * 6))
    command = json.loads(wait_for(lambda: switchgear.on("command/filter"))[0])
    switchgear.say("ack/filter", json.dumps({"id": command["id"], "status": "done"}))
    wait_for(lambda: any('"filter-b":"proving"' in state for state in viewer.on("state/filter")))
    assert viewer.on("status") == ["online"]


def test_each_user_can_publish_only_its_own_topics(box):
    assert box.log_in(None).answer.is_failure
    users = {name: box.log_in(name) for name in USERS}
    # A will is published in a client's name when its connection is lost.
    for will in ("command/filter", "ack/filter", "telemetry/last"):
        (dying := box.log_in("sensors", will)).client.loop_stop()
        dying.client.socket().close()
    viewer = users["viewer"]
    wait_for(lambda: viewer.on("telemetry/last"))
    for name, user in users.items():
        for topic in TOPICS:
            user.say(topic, name)
    users["survd"].say("state/last", "")
    wait_for(lambda: viewer.on("state/last"))

    assert {topic: viewer.on(topic) for topic in TOPICS} == {
        "telemetry/filter-a": ["sensors"],
        "ack/filter": ["switchgear"],
        **{topic: ["survd"] for topic in ("command/filter", "state/filter", "event", "status")},
    }
    assert users["sensors"].heard == []


def test_the_broker_passes_the_largest_payload_and_no_larger_one(box):
    viewer, sensors, rogue = map(box.log_in, ("viewer", "sensors", "sensors"))
    lost = []
    rogue.client.on_disconnect = lambda *_: lost.append(True)
    rogue.client.publish("survd/station/telemetry/a", "1" * 9_000_000)
    wait_for(lambda: lost)
    sensors.say("telemetry/a", "1" * 8 * 2**20)
    assert list(map(len, wait_for(lambda: viewer.on("telemetry/a")))) == [8 * 2**20]
