"""When a stream of telemetry may wait a moment before it is read."""

import asyncio
import gc
import selectors
import socket
import threading

import paho.mqtt.publish
import pytest

from survd.daemon.gathering import GatheringSelector
from survd.daemon.service import Service
from survd.files.plant import load_plant
from tests.support import block
from tests.system.servers import Daemon


@pytest.mark.parametrize(
    ("reading", "qos", "may_gather"),
    [(1, 0, True), (1, 1, False), (150, 0, False)],
    ids=["a calm stream", "the broker awaits acknowledgements", "a failure may be confirmed"],
)
def test_only_a_calm_stream_at_qos_0_gathers(tmp_path, broker, reading, qos, may_gather):
    async def play():
        service = Service(load_plant(Daemon(tmp_path, block(), broker.url).plant))
        running = asyncio.create_task(service.run())
        await service.ready.wait()
        inbox, asked = service._node.inbox, asyncio.Future()
        before = service.may_gather()
        usual = inbox._take_telemetry

        def take(*message):
            usual(*message)
            inbox._last_arrival += 3600  # however slow the machine
            asked.set_result(service.may_gather())

        inbox._take_telemetry = take
        message = "survd/test/telemetry/a/x", reading, qos
        await asyncio.to_thread(paho.mqtt.publish.single, *message, False, "127.0.0.1", broker.port)
        after = await asyncio.wait_for(asked, 30)
        service.stop()
        await running
        return before, after

    try:
        assert asyncio.run(play()) == (False, may_gather)
    finally:
        gc.unfreeze()


def test_what_comes_while_it_gathers_is_reported_together(monkeypatch):
    monkeypatch.setattr("survd.daemon.gathering._GATHER", 3600)
    (first, to_first), (second, to_second) = socket.socketpair(), socket.socketpair()
    with first, to_first, second, to_second, GatheringSelector() as selector:
        for each in first, second:
            selector.register(each, selectors.EVENT_READ)
        to_first.send(b"x")
        assert len(selector.select()) == 1

        selector.may_gather = lambda: True
        assert len(selector.select(0)) == 1
        threading.Timer(0.01, to_second.send, [b"x"]).start()
        assert len(selector.select(1)) == 2  # the loop's next timer ends the wait
