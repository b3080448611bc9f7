"""The connection that telemetry comes by. It only listens.

aiomqtt takes a turn of the event loop for each message, and mqttium one for up to 256, at a third
of the cost. Its errors are given as aiomqtt's, so that a link has one kind to handle.
"""

import asyncio
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

import aiomqtt
from mqttium.api import AsyncClient
from mqttium.errors import MQTTError, MQTTTimeoutError, SubscribeError


class TelemetryClient:
    def __init__(
        self, client: AsyncClient, host: str, port: int, tls: ssl.SSLContext | None
    ) -> None:
        self._client, self._host, self._port, self._tls = client, host, port, tls
        self._lost = asyncio.Event()
        client.on_disconnect = lambda _: self._lost.set()

    async def __aenter__(self) -> Self:
        with _as_mqtt_error():
            await self._client.connect(self._host, self._port, ssl=self._tls)
        return self

    async def __aexit__(self, *_: object) -> None:
        with suppress(MQTTError, OSError):
            await self._client.disconnect()

    async def subscribe(self, pairs: list[tuple[str, int]], /) -> tuple[int, ...]:
        with _as_mqtt_error():
            try:
                return (await self._client.subscribe(pairs)).reason_codes
            except SubscribeError as refusal:
                return refusal.result.reason_codes

    async def unsubscribe(self, topic: str, /) -> None:
        with _as_mqtt_error():
            await self._client.unsubscribe(topic)

    async def until_disconnected(self) -> None:
        await self._lost.wait()


@contextmanager
def _as_mqtt_error() -> Iterator[None]:
    try:
        yield
    except MQTTTimeoutError as error:
        raise aiomqtt.MqttError("timed out") from error
    except (MQTTError, OSError) as error:
        raise aiomqtt.MqttError(f"for telemetry, {error}") from error
