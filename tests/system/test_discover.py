"""`survd init --discover` at a real broker."""

import signal
import subprocess
import sys
import time

import paho.mqtt.client as paho

from survd.files.plant import load_plant
from tests.draft.test_from_broker import sparkplug
from tests.support import survd_in_process
from tests.system.servers import Mosquitto, Process, program, wait_for


def test_a_draft_is_written_on_ctrl_c_and_only_a_rebirth_is_published(start, tmp_path):
    users, secret, path = tmp_path / "users", tmp_path / "secret", tmp_path / "works.toml"
    users.touch()
    subprocess.run([program("mosquitto_passwd"), "-b", users, "me", "hunter2"], check=True)
    secret.write_text("hunter2\n")
    broker = start(Mosquitto(tmp_path, f"password_file {users}"))
    arguments = "init", path, "--discover", broker.url
    for flags, said in ([], "authorized"), (["--topic", "a/#/b"], "not a topic filter"):
        assert said in survd_in_process(*arguments, *flags).stderr

    heard, node = [], paho.Client(paho.CallbackAPIVersion.VERSION2)
    node.on_message = lambda _, __, message: heard.append(message.topic)
    node.username_pw_set("me", "hunter2")
    node.connect("127.0.0.1", broker.port)
    node.subscribe("#")
    node.loop_start()
    sent = []

    def publish(topic, payload):
        sent.append(topic)
        node.publish(topic, payload, 1).wait_for_publish(10)

    def is_asked(name):
        publish(f"spBv1.0/works/NDATA/{name}", sparkplug(time.time(), 9, alias=1, int_value=7))
        return wait_for(lambda: f"spBv1.0/works/NCMD/{name}" in heard, 10)

    try:
        login = "--username", "me", "--password-file", secret
        init = start(Process(tmp_path, "init", sys.executable, "-m", "survd", *arguments, *login))
        wait_for(lambda: "Listening" in init.log, 15)
        for unit in ("pump-a", "pump-b"):
            publish(f"works/{unit}", '{"current": 12}')
        assert is_asked("plc")
        birth = sparkplug(time.time(), 0, name=b"Level", datatype=3, int_value=7)
        publish("spBv1.0/works/NBIRTH/plc", birth)
        assert is_asked("last")  # so all before it has been read
        init.process.send_signal(signal.SIGINT)
        assert init.process.wait(10) == 0
    finally:
        node.disconnect()
        node.loop_stop()

    plant = load_plant(path, to_run=True).plant
    assert {name: list(block.parameters) for name, block in plant.blocks.items()} == {
        "pump": ["current"],
        "works-plc": ["level"],
    }
    assert (plant.mode, plant.mqtt.password_file) == ("shadow", str(secret))
    assert "hunter2" not in path.read_text() + init.log
    assert {topic.split("/")[2] for topic in heard if topic not in sent} == {"NCMD"}
