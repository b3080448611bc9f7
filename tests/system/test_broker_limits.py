"""Brokers that refuse a topic, hang up over one, or take few in a packet."""

import asyncio
import json
import ssl
from pathlib import Path

import aiomqtt
import pytest

from survd.files.plant import PlantFile
from survd.services.mqtt.clients import Clients
from survd.services.mqtt.subscriptions import Subscriptions
from tests.support import block, plant
from tests.system.servers import Daemon, Mosquitto, Spy, certificates, wait_for


def test_a_reload_adds_a_topic_that_the_acl_refuses(tmp_path, start):
    (plugin,) = Path("/usr/lib").glob("*/mosquitto_dynamic_security.so")
    acls = [{"acltype": "subscribePattern", "topic": "secret/#", "allow": False}]
    allowed = "publishClientSend", "publishClientReceive", "subscribe", "unsubscribe"
    rules = {
        "defaultACLAccess": dict.fromkeys(allowed, True),
        "roles": [{"rolename": "all", "acls": acls}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "all"}]}],
        "anonymousGroup": "all",
    }
    (tmp_path / "rules.json").write_text(json.dumps(rules))
    settings = f"plugin {plugin}\nplugin_opt_config_file {tmp_path}/rules.json"
    broker = start(Mosquitto(tmp_path, f"allow_anonymous true\n{settings}"))
    spy, daemon = start(Spy(broker)), start(Daemon(tmp_path, block(), broker.url)).online()
    fan = block("fan", "fg", parameter="high = 1, topic = 'secret/fan'")
    daemon.reload("[blocks.pump]", f"{fan}[blocks.pump]")
    (alarm,) = wait_for(lambda: daemon.status()["alarms"])
    assert "refuses to let survd read secret/fan" in alarm["text"]
    spy.break_unit()
    wait_for(lambda: spy.on("command/pump"))
    assert spy.status() == ["online"]

    daemon.terminate()
    assert daemon.start().online().alarms() == ["broker"]
    daemon.reload("secret/fan", "open/fan")
    wait_for(lambda: daemon.alarms() == [])


class StrictBroker:
    """Stands in for a client of a cloud broker, which cannot be installed."""

    def __init__(self):
        self.topics, self.is_up = set(), True

    async def subscribe(self, pairs):
        self.is_up &= len(pairs) <= 8 and ("forbidden", 1) not in pairs
        if not self.is_up:
            raise aiomqtt.MqttError("hung up")
        self.topics |= {topic for topic, _ in pairs}
        return [1] * len(pairs)


def test_a_broker_that_hangs_up_over_one_topic_or_more_than_eight():
    topics = [f"sensor/{number}" for number in range(600)]
    subscriptions = Subscriptions(print)
    subscriptions.want(dict.fromkeys([*topics[:300], "forbidden", *topics[300:]], 1))
    for _ in range(3):
        subscriptions.begin_session()
        with pytest.raises(aiomqtt.MqttError):
            asyncio.run(subscriptions.catch_up(StrictBroker()))
    subscriptions.begin_session()
    asyncio.run(subscriptions.catch_up(broker := StrictBroker()))
    assert (broker.topics, subscriptions.refused) == (set(topics), ["forbidden"])


def test_an_authority_with_no_key_usage_under_the_defaults_of_python_3_13(
    tmp_path, start, monkeypatch
):
    def as_in_3_13(**arguments):
        context = usual(**arguments)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    async def connect(host, ca='mqtt.ca_file = "ca.pem"', scheme="mqtts"):
        top = f'mqtt.url = "{scheme}://{host}:{broker.port}"\n{ca}'
        try:
            async with (clients := Clients(PlantFile(plant(top=top), tmp_path))).new(None, print):
                return "connected"
        except aiomqtt.MqttError as error:
            return clients.explain(error)

    usual = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", as_in_3_13)
    certificates(tmp_path, server="serverAuth")
    tls = f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.key"
    broker = start(Mosquitto(tmp_path, f"allow_anonymous true\n{tls}"))
    assert asyncio.run(connect("127.0.0.1")) == "connected"
    assert "a name that is in the server's certificate" in asyncio.run(connect("localhost"))
    assert asyncio.run(connect("127.0.0.1", "")).endswith("as ca_file")
    assert "write mqtts://" in asyncio.run(connect("127.0.0.1", "", "mqtt"))

    tls += f"\ncafile {tmp_path}/ca.pem\nrequire_certificate true"
    broker = start(Mosquitto(tmp_path, f"allow_anonymous true\n{tls}"))
    assert "cert_file" in asyncio.run(connect("127.0.0.1"))
