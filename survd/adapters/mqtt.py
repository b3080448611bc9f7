"""The link to the broker: it reconnects by itself, and never sends a command from before."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections import deque
from collections.abc import Callable
from urllib.parse import urlsplit

import aiomqtt

from survd.adapters.plant_file import PlantFile
from survd.adapters.topics import Topics
from survd.errors import InputError

log = logging.getLogger(__name__)

Receiver = Callable[[str, bytes, bool], None]  # topic, payload, retained

_TIMEOUT = 5
_KEEPALIVE = 10
_FIRST_RETRY, _SLOWEST_RETRY = 0.25, 4.0
_EVENTS_KEPT = 10_000
_MOST_IN_FLIGHT = 1000


class BrokerLink:
    def __init__(self, file: PlantFile, subscriptions: list[str], receiver: Receiver) -> None:
        self._plant, self._settings = file.plant.name, file.plant.mqtt
        self._password = file.secret(self._settings.password_file)
        self._tls = _tls_context(file) if self._settings.uses_tls else None
        self._topics = Topics(self._plant)
        self._subscriptions, self._receiver = subscriptions, receiver
        self._commands: dict[str, str] = {}
        self._events: deque[str] = deque(maxlen=_EVENTS_KEPT)
        self._states: dict[str, str] = {}
        self._wake = asyncio.Event()
        self._stopping = asyncio.Event()
        self.connected = False
        self.tried = asyncio.Event()  # set once the first attempt has succeeded or failed

    def send_command(self, block: str, payload: str) -> None:
        if self.connected:
            self._commands[block] = payload
            self._wake.set()

    def withdraw_command(self, block: str) -> None:
        self._commands.pop(block, None)

    def send_event(self, payload: str) -> None:
        self._events.append(payload)
        self._wake.set()

    def send_state(self, block: str, payload: str) -> None:
        self._states[block] = payload
        self._wake.set()

    def stop(self) -> None:
        """Make `run` send what is waiting, say `offline` and return."""
        self._stopping.set()
        self._wake.set()

    async def run(self) -> None:
        delay, last_problem = _FIRST_RETRY, ""
        while not self._stopping.is_set():
            try:
                async with self._new_client() as client:
                    await self._converse(client)
            except (aiomqtt.MqttError, OSError) as error:
                if self.connected:
                    delay, last_problem = _FIRST_RETRY, ""
                if str(error) != last_problem:
                    last_problem = str(error)
                    log.warning(
                        "no link to the broker at %s: %s; retrying", self._settings.url, error
                    )
            self.connected = False
            self._commands.clear()
            self.tried.set()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(delay):
                    await self._stopping.wait()
            delay = min(2 * delay, _SLOWEST_RETRY)

    def _new_client(self) -> aiomqtt.Client:
        # A client that is reused would send, on reconnecting, a command that failed long ago.
        url = urlsplit(self._settings.url)
        client = aiomqtt.Client(
            url.hostname or "",
            url.port or (8883 if self._tls else 1883),
            username=self._settings.username,
            password=self._password,
            tls_context=self._tls,
            # A fixed name makes the broker drop a half-dead predecessor, and send its will, first.
            identifier=f"survd-{self._plant}",
            will=aiomqtt.Will(self._topics.status, "offline", qos=1, retain=True),
            timeout=_TIMEOUT,
            keepalive=_KEEPALIVE,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            queue_type=_pass_through(self._receiver),
            max_inflight_messages=_MOST_IN_FLIGHT,
        )
        client.pending_calls_threshold = _MOST_IN_FLIGHT
        return client

    async def _converse(self, client: aiomqtt.Client) -> None:
        lost = asyncio.create_task(_until_disconnected(client))
        lost.add_done_callback(lambda _: self._wake.set())
        try:
            await self._subscribe(client)
            await client.publish(self._topics.status, "online", qos=1, retain=True)
            log.info("online at %s", self._settings.url)
            self.connected = True
            self.tried.set()
            while not lost.done():
                self._wake.clear()
                if await self._send_next(client):
                    await asyncio.sleep(0)
                elif self._stopping.is_set():
                    return
                else:
                    await self._wake.wait()
            raise aiomqtt.MqttError("the connection was lost")
        finally:
            if not lost.done():
                lost.cancel()
                # Leaving the client disconnects politely, and the broker then drops the will.
                await client.publish(self._topics.status, "offline", qos=1, retain=True, timeout=1)

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        codes = await client.subscribe([(topic, 1) for topic in self._subscriptions])
        for topic, code in zip(self._subscriptions, codes, strict=True):
            if getattr(code, "is_failure", False):
                raise aiomqtt.MqttError(f"the subscription to {topic!r} was refused")

    async def _send_next(self, client: aiomqtt.Client) -> bool:
        """Send the most urgent message that is waiting, if there is one."""
        if self._commands:
            # All at once: each receipt may have to wait behind a backlog of telemetry.
            commands, self._commands = self._commands, {}
            await asyncio.gather(
                *(
                    client.publish(self._topics.command(block), payload, qos=1)
                    for block, payload in commands.items()
                )
            )
        elif self._events:
            await client.publish(self._topics.event, self._events[0], qos=1)
            self._events.popleft()
        elif self._states:
            block = next(iter(self._states))
            await client.publish(self._topics.state(block), self._states.pop(block), retain=True)
        else:
            return False
        return True


def _pass_through(receiver: Receiver) -> type[asyncio.Queue[aiomqtt.Message]]:
    """A queue that holds nothing: each message is handled as it is read from the socket.

    aiomqtt's own queue either grows without bound or drops the newest message, which may be an
    acknowledgement. This way a flood waits in the socket and at the broker.
    """

    class PassThrough(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, message: aiomqtt.Message) -> None:
            receiver(message.topic.value, message.payload, message.retain)

    return PassThrough


async def _until_disconnected(client: aiomqtt.Client) -> None:
    with contextlib.suppress(aiomqtt.MqttError):
        await anext(client.messages)


def _tls_context(file: PlantFile) -> ssl.SSLContext:
    settings = file.plant.mqtt
    ca, certificate, key = (
        written and file.path(written)
        for written in (settings.ca_file, settings.cert_file, settings.key_file)
    )
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(
            f"mqtt: cannot load ca_file, cert_file or key_file ({error}); "
            "they must be PEM files, and the key must have no passphrase"
        ) from None
    return context
