"""Make MQTT clients. A reused one would send, on reconnecting, a command that failed long ago."""

import asyncio
import contextlib
import logging
import math
import socket
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol
from urllib.parse import urlsplit

import aiomqtt

from survd.files.plant import PlantFile
from survd.services.tls import tls_context, with_cure

if TYPE_CHECKING:
    from survd.services.mqtt.telemetry_client import TelemetryClient

Receiver = Callable[[str, bytes, bool], None]  # topic, payload, retained

_TIMEOUT = 5
_KEEPALIVE = 10
_OF_LATE = 1.0  # seconds
_HUNG_UP = "it hung up"
_MOST_IN_FLIGHT = 1000
_TOPICS_A_PACKET, _PACKETS_IN_FLIGHT = 8, 32  # AWS IoT takes no more topics in one SUBSCRIBE
_REFUSED = 0x80  # and any code above it


class Subscriber(Protocol):
    """A client of either kind."""

    async def subscribe(self, pairs: list[tuple[str, int]], /) -> Sequence[Any]: ...

    async def unsubscribe(self, topic: str, /) -> None: ...


class _LastError(logging.Logger):
    """Why a socket has failed is told only to the client's log."""

    def __init__(self) -> None:
        super().__init__("mqtt", logging.ERROR)
        self.text = ""

    def handle(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage().removeprefix("failed to receive on socket: ")
        if record.exc_info:
            logging.getLogger(self.name).handle(record)


class _Client(aiomqtt.Client):
    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        """aiomqtt would go on waiting for a broker that has hung up, and then say "timed out"."""
        if not self._connected.done():
            cause = getattr(self._logger, "text", "")
            self._connected.set_exception(aiomqtt.MqttError(cause if "SSL" in cause else _HUNG_UP))
        super()._on_disconnect(*arguments, **keywords)
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # or asyncio logs it, if nobody was listening

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt starts to watch a socket one turn of the loop after it is asked to.

        By then the connection may be lost, and the socket's number be closed or another's.
        Nor need a command wait a further turn to learn that the socket has room.
        """

        def write() -> None:
            try:
                client.loop_write()
            except OSError as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if client.socket() is sock:
                write()
            if client.socket() is sock and client.want_write():
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)


class Clients:
    def __init__(self, file: PlantFile) -> None:
        self._settings = file.plant.mqtt
        self._password = file.secret(self._settings.password_file)
        self._tls = tls_context(file, "mqtt", self._settings) if self._settings.uses_tls else None
        url = urlsplit(self._settings.url)
        self._address = url.hostname or "", url.port or (8883 if self._tls else 1883)
        self._acknowledged_at = -math.inf

    @property
    def acknowledges_telemetry(self) -> bool:
        """Whether some has come at QoS 1 of late. The broker then sends only a few at a time."""
        return time.monotonic() < self._acknowledged_at + _OF_LATE

    def new(
        self,
        name: str | None,
        receiver: Receiver,
        will: aiomqtt.Will | None = None,
        *,
        lasting_session: bool = False,
    ) -> aiomqtt.Client:
        client = _Client(
            *self._address,
            username=self._settings.username,
            password=self._password,
            tls_context=self._tls,
            identifier=name,
            logger=_LastError(),
            clean_session=not lasting_session,
            will=will,
            timeout=_TIMEOUT,
            keepalive=_KEEPALIVE,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            queue_type=_pass_through(receiver),
            max_inflight_messages=_MOST_IN_FLIGHT,
        )
        client.pending_calls_threshold = _MOST_IN_FLIGHT
        return client

    def for_telemetry(self, name: str, receiver: Receiver) -> "TelemetryClient":
        from mqttium.api import AsyncClient, Message

        from survd.services.mqtt.telemetry_client import TelemetryClient

        client = AsyncClient(
            name,
            username=self._settings.username,
            password=self._password if self._settings.username else None,
            keepalive=_KEEPALIVE,
            ping_timeout=_KEEPALIVE,
            connect_timeout=_TIMEOUT,
            subscribe_timeout=_TIMEOUT,
            message_delivery="callback",
        )

        def on_message(message: Message) -> None:
            if message.qos:
                self._acknowledged_at = time.monotonic()
            receiver(message.topic, message.payload, message.retain)

        client.on_message = on_message
        return TelemetryClient(client, *self._address, self._tls)

    def explain(self, error: Exception) -> str:
        """Why there is no link, and what to do where that can be told."""
        words = str(error)
        if "Not authorized" in words or "Bad user name" in words:
            return f"{words}; check mqtt.username and password_file"
        if words == _HUNG_UP or "reset by peer" in words:
            if self._tls:
                return "it hung up; it may want a cert_file, or that port may not speak TLS"
            return "it hung up; if that port speaks TLS, write mqtts:// in mqtt.url"
        if "not currently connected" in words:
            return "the connection was lost"
        return "it does not answer" if "timed out" in words else with_cure(error)


async def subscribe(client: Subscriber, qos_by_topic: dict[str, int]) -> list[str]:
    """Return the topics that the broker has refused."""
    pairs, in_flight = list(qos_by_topic.items()), asyncio.Semaphore(_PACKETS_IN_FLIGHT)

    async def ask(group: list[tuple[str, int]]) -> list[str]:
        async with in_flight:
            answers = zip(group, await client.subscribe(group), strict=False)
        return [topic for (topic, _), code in answers if code >= _REFUSED]

    groups = (pairs[n : n + _TOPICS_A_PACKET] for n in range(0, len(pairs), _TOPICS_A_PACKET))
    return [topic for refused in await asyncio.gather(*map(ask, groups)) for topic in refused]


async def until_disconnected(client: aiomqtt.Client) -> None:
    with contextlib.suppress(aiomqtt.MqttError):
        await anext(client.messages)


def _pass_through(receiver: Receiver) -> type[asyncio.Queue[aiomqtt.Message]]:
    """A queue that holds nothing: each message is handled as it is read from the socket.

    aiomqtt's own queue either grows without bound or drops the newest message.
    """

    class PassThrough(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, message: aiomqtt.Message) -> None:
            receiver(message.topic.value, message.payload, message.retain)

    return PassThrough
