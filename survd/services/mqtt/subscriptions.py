"""What one connection listens to. A topic that the broker refuses costs that topic alone."""

import asyncio
import time
from collections import Counter

import aiomqtt

from survd.services.mqtt.clients import Receiver, Subscriber, subscribe

_AT_ONCE = 256  # topics awaiting an answer
_STRIKES = 3  # lost connections, after which the topic is taken for their cause
_AFTER_A_REFUSAL, _AFTER_A_HANG_UP = 30.0, 600.0  # seconds until it is asked for again


class Subscriptions:
    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self.is_current = False  # the broker has been asked for all that is wanted
        self._wanted: dict[str, int] = {}  # QoS by topic
        self._subscribed: set[str] = set()
        self._refused: dict[str, float] = {}  # when to ask again
        self._strikes: Counter[str] = Counter()

    @property
    def refused(self) -> list[str]:
        return list(self._refused)

    def want(self, qos_by_topic: dict[str, int]) -> None:
        self._wanted, self.is_current = qos_by_topic, False
        self._refused = {topic: 0.0 for topic in self._refused if topic in qos_by_topic}

    def begin_session(self) -> None:
        self._subscribed, self.is_current = set(), False
        self._refused |= dict.fromkeys(self._refused.keys() - self._strikes.keys(), 0.0)

    async def catch_up(self, client: Subscriber) -> None:
        """Subscribing again loses no message, and brings the retained running signals again."""
        wanted, now = self._wanted, time.monotonic()
        asked = list(self._refused if self.is_current else wanted)
        asked = [topic for topic in asked if self._refused.get(topic, now) <= now]
        # Some brokers refuse by hanging up. Those topics go one at a time, to find the cause.
        for suspect in (topic for topic in asked if topic in self._strikes):
            await self._ask(client, {suspect: wanted[suspect]})
        asked = [topic for topic in asked if self._refused.get(topic, now) <= now]
        for first in range(0, len(asked), _AT_ONCE):
            await self._ask(client, {t: wanted[t] for t in asked[first : first + _AT_ONCE]})
        for dropped in self._subscribed - wanted.keys():
            await client.unsubscribe(dropped)
            self._subscribed.discard(dropped)
        self.is_current = wanted is self._wanted

    async def _ask(self, client: Subscriber, qos_by_topic: dict[str, int]) -> None:
        try:
            refused = await subscribe(client, qos_by_topic)
        except (aiomqtt.MqttError, asyncio.CancelledError):
            self._strikes.update(qos_by_topic.keys())
            for topic in qos_by_topic:
                if self._strikes[topic] >= _STRIKES:
                    self._refused[topic] = time.monotonic() + _AFTER_A_HANG_UP
            raise
        for topic in qos_by_topic:
            self._strikes.pop(topic, None)
            self._refused.pop(topic, None)
        self._subscribed |= qos_by_topic.keys() - refused
        self._refused |= dict.fromkeys(refused, time.monotonic() + _AFTER_A_REFUSAL)
