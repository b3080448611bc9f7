"""Find out whether another daemon has this plant, before taking its client ids and its topics.

A daemon that connects calls out on `survd/<plant>/presence`, and one with a better claim answers.
Nothing there is retained, so the dead cannot answer. The daemon that has lost stands aside until
it is reloaded, even if the other goes: it knows nothing of the other's switches.

This has a connection of its own, because a broker may hang up over a topic that it forbids.
"""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import AsyncIterator, Callable

import aiomqtt
from pydantic import BaseModel, Field, ValidationError

from survd.plant.schema import Plant
from survd.plant.topics import Topics
from survd.services.mqtt.clients import Clients, subscribe

log = logging.getLogger(__name__)

# Seconds to wait for an answer. `online` may be left from a power cut, or from our last session.
_IF_OFFLINE, _IF_ONLINE, _IF_IT_WAS_OURS = 0.25, 3.0, 1.0
_AFTER_AN_OUTAGE = 5.5  # in which a daemon that was there before has reconnected
_ECHO = 1.0


class Claim(BaseModel):
    id: str  # of the process
    node: str = Field(max_length=300)
    shadow: bool
    elected: bool  # one of a set of nodes that choose their leader through etcd
    since: float | None  # when it first had the plant, in Unix time

    def beats(self, other: "Claim") -> bool:
        """Auto mode comes first, and then whichever had the plant first."""
        are_peers = self.elected and other.elected and self.shadow == other.shadow
        return not are_peers and self._rank < other._rank

    @property
    def _rank(self) -> tuple[bool, bool, float, str]:
        return self.shadow, self.since is None, self.since or 0, self.id


# For one that shows itself but cannot answer: it is of release 0.1.0, or the ACL keeps it mute.
_UNKNOWN = Claim(id="", node="an unknown address", shadow=False, elected=False, since=0)


class Presence:
    def __init__(
        self,
        plant: Plant,
        node: str,
        clients: Clients,
        on_change: Callable[[], None],
        on_doubt: Callable[[], None],
    ) -> None:
        """`on_doubt` is called when somebody says that the plant is offline."""
        self._topics, self._clients = Topics(plant.name), clients
        self._on_change, self._on_doubt = on_change, on_doubt
        shadow, elected = plant.mode == "shadow", plant.etcd is not None
        self._own = Claim(
            id=secrets.token_hex(4), node=node, shadow=shadow, elected=elected, since=None
        )
        self.client_id = f"survd-{plant.name}:{self._own.id}"  # which no other process has
        self.holder: Claim | None = None  # the daemon that this one stands aside for
        self._echo, self._lost, self._speak = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.is_newcomer = False  # its state is new, so it has never had the plant
        self._said_online = self._is_looking = self._has_warned = self._saw_outage = False
        self._states_heard: set[str] = set()

    def reconsider(self, plant: Plant) -> None:
        """After a reload, which is the operator's word that a daemon may ask again."""
        self._own.shadow = plant.mode == "shadow"
        if self.holder:
            self.holder, self._own.since = None, None
            self._lost.clear()
            self._on_change()
        self._speak.set()

    @contextlib.asynccontextmanager
    async def attend(self) -> AsyncIterator[None]:
        """Look for another daemon, and then answer those that look, until the block ends."""
        async with contextlib.AsyncExitStack() as stack:
            if not self.holder:
                await self._join(stack)
            if not self.holder:
                self._own.since = self._own.since or time.time()
                self._speak.set()
            yield

    async def _join(self, stack: contextlib.AsyncExitStack) -> None:
        self._said_online = False
        self._echo.clear()
        try:
            new = self._clients.new(f"{self.client_id}:presence", self._hear)
            client = await stack.enter_async_context(new)
            await subscribe(client, {self._topics.status: 0, self._topics.presence: 0})
            stack.callback(asyncio.create_task(self._answer(client)).cancel)
            await self._look(client)
        except aiomqtt.MqttError as error:
            if isinstance(error.__context__, OSError) and not _is_timeout(error.__context__):
                self._saw_outage = True
                raise  # the broker is away, and must not be joined unseen if it is back just now
            # Else it may allow only the plant's own client ids, and the plant must be guarded.

    async def _look(self, client: aiomqtt.Client) -> None:
        self._speak.set()
        is_heard = await _wait(self._echo, _ECHO)
        if not (is_heard or self._has_warned):
            self._has_warned = True
            log.warning(
                "the broker does not pass %s; let survd read and write it, so that it can tell "
                "a second daemon from its own nodes and from a trial",
                self._topics.presence,
            )
        may_be_early = self.is_newcomer and self._saw_outage and not self._own.since
        is_lost = await _wait(self._lost, _AFTER_AN_OUTAGE if may_be_early else _IF_OFFLINE)
        # To a node with etcd, `online` is most likely its own leader's.
        if is_lost or self._own.elected or not self._said_online:
            return
        self._is_looking, self._states_heard = True, set()
        try:
            if not is_heard:  # a live daemon corrects this at once
                await client.publish(self._topics.status, "offline")
            elif not self._own.since:  # release 0.1.0 shows itself only by its states
                await subscribe(client, {self._topics.state("+"): 0})
            await _wait(self._lost, _IF_IT_WAS_OURS if self._own.since else _IF_ONLINE)
            await client.unsubscribe(self._topics.state("+"))
        finally:
            self._is_looking = False

    async def _answer(self, client: aiomqtt.Client) -> None:
        with contextlib.suppress(aiomqtt.MqttError):
            while await self._speak.wait():
                self._speak.clear()
                if not self.holder:
                    await client.publish(self._topics.presence, self._own.model_dump_json())

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._topics.status and retained:
            self._said_online = payload == b"online"
        elif retained:
            return
        elif topic == self._topics.presence:
            with contextlib.suppress(ValidationError):
                self._weigh(Claim.model_validate_json(payload))
        elif topic == self._topics.status and payload == b"offline":
            # A node with etcd listens for itself. A shadow must not pass for a live daemon.
            if not (self._own.elected or self._own.shadow):
                self._on_doubt()
        elif self._is_looking:
            # A bridge that comes back repeats each retained state, but only once.
            if topic == self._topics.status or topic in self._states_heard:
                self._weigh(_UNKNOWN)
            self._states_heard.add(topic)

    def _weigh(self, claim: Claim) -> None:
        if claim.id == self._own.id:
            self._echo.set()
        elif claim.beats(self._own) and not self.holder:
            self.holder = claim
            self._lost.set()
            self._on_change()
        elif self._own.beats(claim):
            self._speak.set()


def _is_timeout(error: OSError) -> bool:
    """Of the wait for the broker's answer, and not of the socket."""
    return isinstance(error.__cause__, asyncio.CancelledError)


async def _wait(event: asyncio.Event, seconds: float) -> bool:
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
    return event.is_set()
