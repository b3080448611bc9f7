"""The link to the broker: it reconnects by itself, and never sends a command from before.

It has two connections. One carries telemetry alone, so that however deep the broker's queue for it
gets, no acknowledgement waits in that queue or is dropped from it. The other has a lasting
session, in which the broker keeps the acknowledgements that come while survd is away.
"""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import aiomqtt

from survd.files.plant import PlantFile
from survd.plant.topics import Topics
from survd.services.mqtt.clients import Clients, Receiver, subscribe, until_disconnected

log = logging.getLogger(__name__)

_FIRST_RETRY, _SLOWEST_RETRY = 0.25, 4.0
_EVENTS_KEPT = 10_000


class Message(NamedTuple):
    topic: str
    payload: str | bytes
    qos: int
    command: str | None  # the id of the command that it serves


@dataclass
class Subscriptions:
    """What one connection listens to, as QoS by topic."""

    receiver: Receiver
    wanted: dict[str, int] = field(default_factory=dict)
    subscribed: dict[str, int] = field(default_factory=dict)

    async def catch_up(self, client: aiomqtt.Client) -> None:
        """Subscribing again loses no message, and brings the retained running signals again."""
        wanted, had = self.wanted, self.subscribed
        await subscribe(client, wanted)
        if dropped := list(had.keys() - wanted.keys()):
            await client.unsubscribe(dropped)
        self.subscribed = wanted


class BrokerLink:
    def __init__(
        self,
        file: PlantFile,
        name: str,
        control: Subscriptions,
        telemetry: Subscriptions,
        on_change: Callable[[], None],
        wanted: Callable[[str, Message], bool],
    ) -> None:
        self._name, self._url = name, file.plant.mqtt.url
        self._clients, self._topics = Clients(file), Topics(file.plant.name)
        self._control, self._telemetry, self._on_change = control, telemetry, on_change
        self._still_wanted = wanted
        self._commands: dict[str, list[Message]] = {}
        self._requests: dict[str, bytes] = {}
        self._events: deque[str] = deque(maxlen=_EVENTS_KEPT)
        self._states: dict[str, str] = {}
        self._wake, self._stopping = asyncio.Event(), asyncio.Event()
        self._topics_changed = False
        self._leading, self._said_online = False, False
        self.connected = False
        self.problem: str | None = None
        self.tried = asyncio.Event()  # set once the first attempt has succeeded or failed

    @property
    def is_listening(self) -> bool:
        """To all its topics, so that no answer to a request would be missed."""
        return self.connected and self._telemetry.subscribed == self._telemetry.wanted

    def listen(self, control: dict[str, int], telemetry: dict[str, int]) -> None:
        self._control.wanted, self._telemetry.wanted = control, telemetry
        self._topics_changed = True
        self._wake.set()

    def set_leading(self, leading: bool) -> None:
        """Only the leader says `online`, and takes it back."""
        if leading != self._leading:
            self._leading = leading
            self._states.clear()  # or they would overwrite those of the next leader
            self._wake.set()

    def say_online_again(self) -> None:
        """For when another node, or its will, has said `offline`."""
        if self._leading:
            self._said_online = False
            self._wake.set()

    def send_commands(self, by_block: dict[str, list[Message]]) -> None:
        if self.connected and by_block:
            self._commands |= by_block
            self._wake.set()

    def send_requests(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """For those that move nothing, which any node may send."""
        self._requests |= dict(messages)
        self._wake.set()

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
        delay = _FIRST_RETRY
        # Fixed names make the broker drop a half-dead predecessor, and send its will, first.
        # They hold no slash, for which mosquitto with an auth plugin denies a client everything.
        will = aiomqtt.Will(self._topics.status, "offline", qos=1, retain=True)
        new, name = self._clients.new, self._name
        while not self._stopping.is_set():
            try:
                async with (
                    new(name, self._control.receiver, will, lasting_session=True) as control,
                    new(f"{name}:telemetry", self._telemetry.receiver) as telemetry,
                ):
                    await self._run_session(control, telemetry)
            except (aiomqtt.MqttError, OSError) as error:
                delay = _FIRST_RETRY if self.connected else min(2 * delay, _SLOWEST_RETRY)
                self.problem = f"no link to the broker at {self._url}: {error}"
            self._commands.clear()
            self._set_connected(False)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(delay):
                    await self._stopping.wait()

    def _set_connected(self, connected: bool) -> None:
        self.connected = connected
        self.tried.set()
        self._on_change()

    async def _run_session(self, control: aiomqtt.Client, telemetry: aiomqtt.Client) -> None:
        losses = [asyncio.create_task(until_disconnected(c)) for c in (control, telemetry)]
        for loss in losses:
            loss.add_done_callback(lambda _: self._wake.set())
        try:
            self._control.subscribed, self._telemetry.subscribed = {}, {}
            await self._subscribe(control, telemetry)
            self._said_online = False
            await self._tell_status(control)
            log.info("online at %s", self._url)
            self.problem = None
            self._set_connected(True)
            while not any(loss.done() for loss in losses):
                self._wake.clear()
                if self._topics_changed:
                    await self._subscribe(control, telemetry)
                elif self._said_online != self._leading:
                    await self._tell_status(control)
                elif await self._send_next(control):
                    await asyncio.sleep(0)
                elif self._stopping.is_set():
                    return
                else:
                    await self._wake.wait()
            raise aiomqtt.MqttError("the connection was lost")
        finally:
            losses[1].cancel()
            if losses[0].cancel() and self._said_online:
                # Leaving the client disconnects politely, and the broker then drops the will.
                await control.publish(self._topics.status, "offline", qos=1, retain=True, timeout=1)

    async def _tell_status(self, client: aiomqtt.Client) -> None:
        if self._said_online != self._leading:
            self._said_online = self._leading
            status = "online" if self._said_online else "offline"
            await client.publish(self._topics.status, status, qos=1, retain=True)

    async def _subscribe(self, control: aiomqtt.Client, telemetry: aiomqtt.Client) -> None:
        self._topics_changed = False
        await self._control.catch_up(control)
        await self._telemetry.catch_up(telemetry)
        self._on_change()

    async def _send_next(self, client: aiomqtt.Client) -> bool:
        """Send the most urgent message that is waiting, if there is one."""
        if self._commands:
            commands, self._commands = self._commands, {}
            messages = ((block, message) for block in commands for message in commands[block])
            await asyncio.gather(*(self._send_command(client, *pair) for pair in messages))
        elif self._requests:
            await client.publish(*self._requests.popitem())
        elif self._events:
            event = self._events.popleft()
            try:
                await client.publish(self._topics.event, event, qos=1)
            except aiomqtt.MqttError:
                if len(self._events) < _EVENTS_KEPT:
                    self._events.appendleft(event)
                raise
        elif self._states:
            block = next(iter(self._states))
            await client.publish(self._topics.state(block), self._states.pop(block), retain=True)
        else:
            return False
        return True

    async def _send_command(self, client: aiomqtt.Client, block: str, message: Message) -> None:
        if self._still_wanted(block, message):
            await client.publish(message.topic, message.payload, message.qos)
