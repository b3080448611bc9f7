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
from importlib import import_module
from itertools import islice
from typing import NamedTuple

import aiomqtt

from survd.files.plant import PlantFile
from survd.plant.topics import Topics
from survd.services.mqtt.clients import Clients, Subscriber, until_disconnected
from survd.services.mqtt.presence import Presence
from survd.services.mqtt.subscriptions import Subscriptions

log = logging.getLogger(__name__)

_FIRST_RETRY, _SLOWEST_RETRY = 0.25, 4.0
_EVENTS_KEPT = 10_000
_STATES_AT_ONCE = 50  # one at a time, each takes five turns of the loop


class Message(NamedTuple):
    topic: str
    payload: str | bytes
    qos: int
    command: str | None  # the id of the command that it serves


class BrokerLink:
    def __init__(
        self,
        file: PlantFile,
        name: str,
        control: Subscriptions,
        telemetry: Subscriptions,
        on_change: Callable[[], None],
        wanted: Callable[[str, Message], bool],
        node: str = "",
    ) -> None:
        """`name` is the client id, and `node` says to another daemon where this one is."""
        self._name, self._url = name, file.plant.mqtt.url
        self._clients, self._topics = Clients(file), Topics(file.plant.name)
        self._control, self._telemetry, self._on_change = control, telemetry, on_change
        self._still_wanted = wanted
        self._commands: dict[str, list[Message]] = {}
        self._requests: dict[str, bytes] = {}
        self._events: deque[str] = deque(maxlen=_EVENTS_KEPT)
        self._states: dict[str, str] = {}
        self._wake, self._stopping = asyncio.Event(), asyncio.Event()
        self._topics_changed = asyncio.Event()
        self.presence = Presence(
            file.plant, node, self._clients, self._on_new_holder, self.say_online_again
        )
        self.events_dropped = 0
        self._leading, self._said_online = False, False
        self.connected = False
        self.problem: str | None = None
        self.tried = asyncio.Event()  # set once the first attempt has succeeded or failed

    @property
    def is_listening(self) -> bool:
        """To all its topics, so that no answer to a request would be missed."""
        return self.connected and self._telemetry.is_current

    @property
    def only_listens(self) -> bool:
        """Whether no exchange is under way that waits on survd's next word."""
        is_sending = self._commands or self._events
        return self.is_listening and not (is_sending or self._clients.acknowledges_telemetry)

    @property
    def refused(self) -> list[str]:
        """The topics that the broker will not let survd read."""
        return self._control.refused + self._telemetry.refused

    def listen(self, control: dict[str, int], telemetry: dict[str, int]) -> None:
        self._control.want(control)
        self._telemetry.want(telemetry)
        self._topics_changed.set()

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
        self.events_dropped += len(self._events) == _EVENTS_KEPT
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
        # Loaded during the wait for another daemon's answer, which makes a start a tenth shorter.
        loaded = asyncio.get_running_loop().run_in_executor(None, import_module, "mqttium.api")
        delay = _FIRST_RETRY
        while not self._stopping.is_set():
            try:
                async with self.presence.attend():
                    await loaded
                    await self._connect()
            except (aiomqtt.MqttError, OSError) as error:
                delay = _FIRST_RETRY if self.connected else min(2 * delay, _SLOWEST_RETRY)
                self.problem = (
                    f"no link to the broker at {self._url}: {self._clients.explain(error)}"
                )
                self.tried.set()
            self._commands.clear()
            self.connected = False
            self._on_change()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(delay):
                    await self._stopping.wait()

    def _on_new_holder(self) -> None:
        """It begins afresh: what waits was meant as the plant's word, and may be another's now."""
        self.connected = False
        self.tried.clear()
        self._events.clear()
        self.set_leading(False)
        self._wake.set()
        self._on_change()

    async def _connect(self) -> None:
        """Return on being stopped, or when it has to come back under other names."""
        holder, clients = self.presence.holder, self._clients
        # Fixed names make the broker drop a half-dead predecessor, and send its will, first.
        # They hold no slash, for which mosquitto with an auth plugin denies a client everything.
        name = self.presence.client_id if holder else self._name
        will = None if holder else aiomqtt.Will(self._topics.status, "offline", qos=1, retain=True)
        async with (
            clients.new(name, self._control.receiver, will, lasting_session=not holder) as control,
            clients.for_telemetry(f"{name}:telemetry", self._telemetry.receiver) as telemetry,
        ):
            self._control.begin_session()
            self._telemetry.begin_session()
            self._said_online = False
            lost = until_disconnected(control), telemetry.until_disconnected()
            tasks = list(map(asyncio.create_task, (*lost, self._listen(control, telemetry))))
            for task in tasks:
                task.add_done_callback(lambda _: self._wake.set())
            try:
                while self.presence.holder is holder:
                    if any(task.done() for task in tasks):
                        raise aiomqtt.MqttError("the connection was lost")
                    self._wake.clear()
                    if await self._take_a_step(control):
                        await asyncio.sleep(0)
                    elif self._stopping.is_set():
                        return
                    else:
                        await self._wake.wait()
            finally:
                is_up, *_ = [task.cancel() for task in tasks]
                if is_up and self._said_online:
                    # Leaving the client disconnects politely, and the broker then drops the will.
                    await control.publish(self._topics.status, "offline", 1, retain=True, timeout=1)

    async def _listen(self, control: Subscriber, telemetry: Subscriber) -> None:
        """Beside the sending, so that no command waits for a long list of topics."""
        with contextlib.suppress(aiomqtt.MqttError):
            while True:
                self._topics_changed.clear()
                await self._control.catch_up(control)
                await self._telemetry.catch_up(telemetry)
                self._wake.set()
                self._on_change()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_SLOWEST_RETRY if self.refused else None):
                        await self._topics_changed.wait()

    async def _take_a_step(self, client: aiomqtt.Client) -> bool:
        """Whether there was anything to do."""
        if not (self.connected or (self._control.is_current and self._telemetry.is_current)):
            return False
        if self._said_online != self._leading:
            self._said_online = self._leading
            status = "online" if self._said_online else "offline"
            await client.publish(self._topics.status, status, qos=1, retain=True)
        elif not self.connected:
            log.info("online at %s", self._url)
            self.problem, self.connected = None, True
            self.tried.set()
            self._on_change()
        else:
            return await self._send_next(client)
        return True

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
            blocks = list(islice(self._states, _STATES_AT_ONCE))
            states = ((self._topics.state(block), self._states.pop(block)) for block in blocks)
            await asyncio.gather(*(client.publish(*state, retain=True) for state in states))
        else:
            return False
        return True

    async def _send_command(self, client: aiomqtt.Client, block: str, message: Message) -> None:
        if self._still_wanted(block, message):
            await client.publish(message.topic, message.payload, message.qos)
