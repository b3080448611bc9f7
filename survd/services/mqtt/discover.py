"""Listen to a broker for a draft. It publishes nothing but Sparkplug's requests for a rebirth."""

import asyncio
import signal
import time
from collections.abc import Callable

import aiomqtt

from survd.draft.survey import Survey
from survd.errors import SurvdError
from survd.services.mqtt.clients import Clients, subscribe, until_disconnected

_LOOK_EVERY = 0.25  # seconds, for nodes to ask


async def discover(
    clients: Clients, filters: list[str], survey: Survey, seconds: float, began: Callable[[], None]
) -> tuple[float, bool]:
    """How long it listened, and whether the link held. Ctrl-C ends it early."""
    loop, interrupted = asyncio.get_running_loop(), asyncio.Event()
    start, held = None, False

    def receive(topic: str, payload: bytes, retained: bool) -> None:
        survey.receive(topic, payload, retained, loop.time())

    try:
        async with clients.new(None, receive) as client:
            await subscribe(client, dict.fromkeys(filters, 0))
            loop.add_signal_handler(signal.SIGINT, interrupted.set)
            start = loop.time()
            began()
            lost = asyncio.create_task(until_disconnected(client))
            try:
                while not (lost.done() or interrupted.is_set()) and loop.time() < start + seconds:
                    for topic, payload in list(survey.nodes.rebirth_requests(time.time())):
                        await client.publish(topic, payload)
                    await asyncio.wait([lost], timeout=_LOOK_EVERY)
            finally:
                held = lost.cancel()
    except (aiomqtt.MqttError, OSError) as error:
        if start is None:
            raise SurvdError(str(error)) from None
    return loop.time() - (start or 0), held
