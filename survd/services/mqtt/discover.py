"""Listen to a broker for a draft. It publishes nothing but Sparkplug's requests for a rebirth."""

import asyncio
import time
from collections.abc import Callable

import aiomqtt

from survd.draft.survey import Survey
from survd.errors import SurvdError
from survd.services.mqtt.clients import Clients, subscribe
from survd.services.mqtt.listen import keep_listening


async def discover(
    clients: Clients, filters: list[str], survey: Survey, seconds: float, began: Callable[[], None]
) -> tuple[float, bool]:
    """How long it listened, and whether the link held. Ctrl-C ends it early."""
    loop, start, held = asyncio.get_running_loop(), None, False

    def receive(topic: str, payload: bytes, retained: bool) -> None:
        survey.receive(topic, payload, retained, loop.time())

    try:
        async with clients.new(None, receive) as client:
            if refused := await subscribe(client, dict.fromkeys(filters, 0)):
                raise aiomqtt.MqttError(f"the subscription to {refused[0]!r} was refused")
            start = loop.time()
            held = await keep_listening(
                client, seconds, lambda: survey.nodes.rebirth_requests(time.time()), began
            )
    except (aiomqtt.MqttError, OSError) as error:
        if start is None:
            raise SurvdError(clients.explain(error)) from None
    return loop.time() - (start or 0), held
