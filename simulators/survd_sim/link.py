"""Run simulated equipment against a broker: publish telemetry, obey and acknowledge commands."""

import asyncio
import json
import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol
from urllib.parse import urlsplit

import aiomqtt

from survd_sim.physics import Readings
from survd_sim.scenario import SimulatorError

_SHORTEST_PAUSE = 0.02  # samples that fall due sooner than this travel in one message
_LARGEST_BATCH = 1000
_RECONNECT_PAUSE = 0.5


class Equipment(Protocol):
    time: float

    def next_time(self) -> float | None:
        """When the next readings are due; None when there are no more."""

    def step(self) -> Readings: ...

    def switch_time(self, block: str) -> float | None:
        """None if there is no such block."""

    def switch(self, block: str, unit: str) -> bool: ...


@dataclass(frozen=True)
class Wiring:
    """What equipment has besides survd's topics for units and commands."""

    listeners: Mapping[str, Callable[[bytes], None]] = field(default_factory=dict)  # by topic
    reconnects: bool = False  # after losing the broker; the readings of meanwhile come late


async def operate(
    equipment: Equipment,
    plant: str,
    broker: str,
    speed: float = 1,
    until: float = math.inf,
    wiring: Wiring | None = None,
) -> None:
    """Run to the simulated time `until`. Telemetry bears real time, whatever the speed."""
    try:
        url = urlsplit(broker)
        host, port = url.hostname if url.scheme == "mqtt" else None, url.port or 1883
    except ValueError:
        host = None
    if not host or "@" in broker:
        raise SimulatorError("the broker must be given as mqtt://host:port")
    wiring, rig = wiring or Wiring(), None
    while True:
        try:
            async with aiomqtt.Client(host, port) as client:
                rig = rig or _Rig(equipment, f"survd/{plant}", wiring)
                return await rig.run(client, speed, until)
        except aiomqtt.MqttError as error:
            if not (rig and wiring.reconnects):
                raise ConnectionError(f"no link to the broker at {broker}: {error}") from None
        await asyncio.sleep(_RECONNECT_PAUSE)


class _Rig:
    _client: aiomqtt.Client

    def __init__(self, equipment: Equipment, root: str, wiring: Wiring) -> None:
        self._equipment, self._root, self._wiring = equipment, root, wiring
        self._started, self._wall = time.monotonic(), time.time()
        self._moving: dict[str, tuple[float, str, str]] = {}  # id → when done, block, unit
        self._answers: dict[str, dict[str, str]] = {}  # id → acknowledgement
        self._to_answer: list[tuple[str, str]] = []  # block, id

    async def run(self, client: aiomqtt.Client, speed: float, until: float) -> None:
        self._client = client
        for topic in (f"{self._root}/command/+", *self._wiring.listeners):
            await client.subscribe(topic, qos=1)
        listener = asyncio.create_task(self._listen())
        try:
            while (due := self._equipment.next_time()) is not None and due <= until:
                if listener.done():
                    listener.result()
                now = min((time.monotonic() - self._started) * speed, until)
                await self._publish_until(now, speed)
                await self._answer()
                await asyncio.sleep(_SHORTEST_PAUSE)
        finally:
            listener.cancel()

    async def _publish_until(self, now: float, speed: float) -> None:
        batches = defaultdict(list)
        for _ in range(_LARGEST_BATCH):
            due = self._equipment.next_time()
            self._finish_switches(now if due is None else min(due, now))
            if (due := self._equipment.next_time()) is None or due > now:
                break
            for unit, readings in self._equipment.step().items():
                batches[unit].append({"time": self._wall + due / speed, **readings})
        for unit, records in batches.items():
            payload = json.dumps(records if len(records) > 1 else records[0])
            await self._client.publish(f"{self._root}/telemetry/{unit}", payload)

    async def _listen(self) -> None:
        async for message in self._client.messages:
            if listener := self._wiring.listeners.get(message.topic.value):
                listener(message.payload)
                continue
            try:
                command = json.loads(message.payload)
                key, unit = str(command["id"]), str(command["to"])
                expired = datetime.fromisoformat(command["expires"]).timestamp() < time.time()
            except (ValueError, KeyError, TypeError, RecursionError):
                continue
            block = message.topic.value.rpartition("/")[2]
            delay = self._equipment.switch_time(block)
            if key in self._answers:
                self._to_answer.append((block, key))
            elif not (expired or message.retain or delay is None):
                self._moving.setdefault(key, (self._equipment.time + delay, block, unit))

    def _finish_switches(self, now: float) -> None:
        for key, (done_at, block, unit) in list(self._moving.items()):
            if done_at <= now:
                del self._moving[key]
                self._answers[key] = {"id": key, "status": "done"}
                if not self._equipment.switch(block, unit):
                    self._answers[key] |= {"status": "failed", "detail": "no such unit is ready"}
                self._to_answer.append((block, key))

    async def _answer(self) -> None:
        while self._to_answer:
            block, key = self._to_answer.pop(0)
            topic = f"{self._root}/ack/{block}"
            await self._client.publish(topic, json.dumps(self._answers[key]), qos=1)
