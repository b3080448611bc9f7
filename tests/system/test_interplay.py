"""Ordinary events that meet: a stall and a cycle, a reload and a signal, an outage and a lease."""

import asyncio
import gc

from survd.daemon.service import Service
from survd.files.plant import load_plant
from survd.services.mqtt.broker_link import BrokerLink
from survd.services.mqtt.subscriptions import Subscriptions
from tests.support import block
from tests.system.servers import Daemon, wait_for


def test_a_cycle_that_stalls_does_not_hold_up_the_next(tmp_path, broker):
    """As when the disk hangs or the machine is suspended. Here the clock is moved on an hour."""

    def on_event(event):
        if event.kind == "reload":
            clock = service._node.clock
            clock.advance_to(clock.now() + 3600)
            service.stop()

    async def play():
        nonlocal service
        service = Service(file, on_event)
        service.reload(lambda: file)
        await asyncio.wait_for(service.run(), 10)

    service, file = None, load_plant(Daemon(tmp_path, block(), broker.url).plant)
    try:
        asyncio.run(play())
    finally:
        gc.unfreeze()
    assert service.status()["plant"] == "test"


def test_a_corrected_running_condition_is_put_to_the_retained_signal(tmp_path, start, broker, spy):
    spy.publish("mode", "auto", root="plc/", retain=True)
    condition = "running_when = { topic = 'plc/mode', equals = 'atuo', settle = 0, coast = 0 }"
    daemon = start(Daemon(tmp_path, block(settings=condition), broker.url)).online()
    wait_for(lambda: daemon.block()["next"]["action"] == "stopped")
    daemon.reload("atuo", "auto")
    wait_for(lambda: daemon.block()["next"]["action"] != "stopped")
    spy.break_unit()
    assert wait_for(lambda: spy.documents("command/pump"))[0]["to"] == "b"


def test_a_leader_that_lost_the_broker_and_the_lead_publishes_no_old_state(tmp_path, broker, spy):
    async def play():
        file = load_plant(Daemon(tmp_path, block(), broker.url).plant)
        link = BrokerLink(
            file, "node", Subscriptions(print), Subscriptions(print), lambda: None, lambda *_: True
        )
        link.set_leading(True)
        link.send_state("pump", "old")
        link.set_leading(False)
        running = asyncio.create_task(link.run())
        await link.tried.wait()
        link.send_state("fan", "the last in the queue")
        link.stop()
        await running

    asyncio.run(play())
    wait_for(lambda: spy.on("state/fan"))
    assert spy.on("state/pump") == []


def test_a_slow_reload_holds_up_neither_a_switch_nor_the_link(tmp_path, broker, spy):
    """Each slow part ends only once something has happened that needs the loop."""
    file = load_plant(Daemon(tmp_path, block(units="abc"), broker.url).plant)

    def load():
        spy.break_unit()
        wait_for(lambda: spy.on("command/pump"))
        return file

    def configure(*settings):
        spy.publish("ack/pump", {"id": spy.documents("command/pump")[0]["id"], "status": "done"})
        spy.publish("telemetry/c/x", 1)
        wait_for(lambda: len(service._node.inbox._held) == 2)
        usual(*settings)

    async def play():
        running = asyncio.create_task(service.run())
        await service.ready.wait()
        service.reload(load)
        await asyncio.wait_for(running, 60)

    service = Service(file, lambda event: event.kind == "switched" and service.stop())
    usual, service._node.controller.configure = service._node.controller.configure, configure
    try:
        asyncio.run(play())
    finally:
        gc.unfreeze()
    status = service.status()
    assert (status["blocks"]["pump"]["active"], status["samples"]["accepted"]) == ("b", 6)
