"""Listen to the whole broker for a while, disturbing no running daemon."""

import asyncio
import contextlib
import signal
from collections.abc import Callable, Iterable

import aiomqtt

from survd.errors import SurvdError
from survd.files.plant import PlantFile
from survd.services.mqtt.clients import Clients, Receiver, subscribe, until_disconnected

Requests = Callable[[], Iterable[tuple[str, bytes]]]

_ASK_EVERY = 0.25  # seconds


async def listen(
    file: PlantFile,
    topics: Iterable[str],
    receiver: Receiver,
    seconds: float,
    requests: Requests,
) -> list[str]:
    """Ctrl-C ends it early. Return what the broker refused: `#`, and then any of `topics`.

    Nothing is published but what `requests` gives.
    """
    clients = Clients(file)
    try:
        async with clients.new(None, receiver) as client:
            refused = await subscribe(client, {"#": 0})
            # A wildcard leaves out the topics that start with $.
            refused += await subscribe(client, {t: 0 for t in topics if refused or t[0] == "$"})
            if not await keep_listening(client, seconds, requests):
                raise aiomqtt.MqttError("the connection was lost")
    except (aiomqtt.MqttError, OSError) as error:
        url = file.plant.mqtt.url
        raise SurvdError(f"no link to the broker at {url}: {clients.explain(error)}") from None
    return refused


async def keep_listening(
    client: aiomqtt.Client,
    seconds: float,
    requests: Requests,
    began: Callable[[], None] = lambda: None,
) -> bool:
    """Whether the link held. `began` is called once Ctrl-C would end it early."""
    interrupted = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGINT, interrupted.set)
    began()
    lost = asyncio.create_task(until_disconnected(client))
    ended = asyncio.create_task(interrupted.wait())
    asking = asyncio.create_task(_keep_asking(client, requests))
    await asyncio.wait([lost, ended], timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    ended.cancel()
    asking.cancel()
    return lost.cancel()


async def _keep_asking(client: aiomqtt.Client, requests: Requests) -> None:
    with contextlib.suppress(aiomqtt.MqttError):  # `keep_listening` tells of a lost link
        while True:
            for topic, payload in list(requests()):  # messages arrive meanwhile
                await client.publish(topic, payload)
            await asyncio.sleep(_ASK_EVERY)
