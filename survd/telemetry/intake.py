"""Decode messages as they come, and hand the samples to the controller in batches."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from survd.arrays import Bools
from survd.control.controller import Controller
from survd.control.running.sorter import Use
from survd.control.state.messages import Samples
from survd.telemetry.counters import Counters
from survd.telemetry.decoder import Decoder
from survd.telemetry.documents import DocumentReader
from survd.telemetry.on_change import OnChange
from survd.telemetry.parser import MOST_RECORDS, is_too_large, parse
from survd.telemetry.rate_limit import RateLimit
from survd.telemetry.sequencer import Sequencer
from survd.telemetry.standing import StandingValues
from survd.telemetry.topic_routes import build_routes

if TYPE_CHECKING:
    from survd.telemetry.sparkplug.host import Host

_AT_ONCE = 20_000  # samples; the sequencer's working memory grows with its batch
_BATCH_CHANNELS, _BATCH_SAMPLES = 1200, 5000  # either takes about 10 ms to track


class Intake:
    def __init__(self, controller: Controller, counters: Counters) -> None:
        self._controller, self._layout = controller, controller.layout
        self.counters = counters
        self.routes = build_routes(self._layout, self.counters)
        self._rate_limit = RateLimit()
        self._decoder = Decoder(controller, self.counters)
        self._documents = DocumentReader(self._decoder, self.counters)
        self._standing = StandingValues(controller)
        self.sparkplug: Host | None = None
        if controller.plant.uses_sparkplug:
            from survd.telemetry.sparkplug import host  # others need not load Protocol Buffers

            self.sparkplug = host.Host(controller, self._decoder, self._standing, counters)
        self._sequencer = Sequencer(controller, self.counters)
        self._on_change = OnChange(controller)
        self._counted = self._first_of_each_sensor()
        self._now = -np.inf

    @property
    def topics(self) -> list[str]:
        return [*self.routes, *(self.sparkplug.topics if self.sparkplug else ())]

    @property
    def backlog(self) -> int:
        """The samples that wait for `flush`."""
        return (len(self._decoder.pending) + len(self._decoder.past)) // 4

    def has_batch(self, share: float = 1) -> bool:
        """Whether more than this share of a usual batch waits."""
        channels = len(self._decoder.reached)
        return channels > share * _BATCH_CHANNELS or self.backlog > share * _BATCH_SAMPLES

    @property
    def urgent(self) -> bool:
        """Whether a signal has changed, or a unit in service is newly beyond a limit."""
        return self._decoder.urgent

    def receive(
        self, topic: str, payload: bytes, retained: bool, arrival: float, skew: float = 0.0
    ) -> None:
        """`arrival` is on the controller's clock, and `skew` makes Unix time of it."""
        self._now, self._decoder.skew, size = arrival, skew, len(payload)
        if (route := self.routes.get(topic)) is None:
            self._receive_other(topic, payload, retained, arrival)
        elif size > MOST_RECORDS and is_too_large(payload):
            self.counters.reject("too_large", topic)
        elif not self._rate_limit.admits(topic, size, arrival):
            self.counters.reject("shed", topic)
        elif not retained:
            self._documents.read(route, parse(payload), arrival)
            if self._decoder.delay.held:
                self._decoder.release(arrival)
        elif not self._documents.read(route, parse(payload), arrival, retained=True):
            self.counters.reject("retained", topic)

    def _receive_other(self, topic: str, payload: bytes, retained: bool, arrival: float) -> None:
        if not (self.sparkplug and (node := self.sparkplug.node_of(topic))):
            self.counters.reject("unknown_topic", topic)
        elif not self._rate_limit.admits(node, len(payload), arrival):
            self.counters.reject("shed", topic)
        else:
            self.sparkplug.receive(topic, payload, retained, arrival)
            self._decoder.release(arrival)

    def flush(self, now: float | None = None) -> None:
        """Call this before each evaluation, even with no backlog: some readings wait on time."""
        now = self._now if now is None else now
        self._decoder.release(now)
        if self.sparkplug:
            self.sparkplug.review(now)
        for samples in _drain(self._decoder.pending):
            self._standing.hear(samples)
            self._deliver(samples)
        for samples in _drain(self._decoder.past):
            self._deliver_past(samples)
        for channel, (since, is_lost) in self._decoder.ended.items():
            self._on_change.end(channel)
            self._standing.end(channel, since, is_lost=is_lost)
        self._decoder.ended.clear()
        self._decoder.reached.clear()
        self._decoder.urgent = False
        for repeats in filter(None, (self._on_change.due(now), self._standing.due(now))):
            self._sequencer.deliver(self._controller.sort(repeats).life)

    def _deliver_past(self, samples: Samples) -> None:
        life = self._controller.sort_past(samples)
        taken = life.select(self._sequencer.deliver_past(life))
        self.counters.accept(taken)
        if refused := len(samples.channel) - len(taken.channel):
            self._reject("out_of_order", int(samples.channel[0]), refused)

    def _deliver(self, samples: Samples) -> None:
        use, life, _ = self._controller.sort(samples)
        use[np.flatnonzero(use == Use.LIFE)[~self._sequencer.deliver(life)]] = Use.OUT_OF_ORDER
        self._on_change.hear(samples.select(use != Use.OUT_OF_ORDER))
        counted, taken = self._counted[samples.channel], use <= Use.STANDBY
        self.counters.accept(samples.select(taken & counted))
        if (refused := counted & ~taken).any():
            pairs, counts = np.unique(
                samples.channel[refused] * len(Use) + use[refused], return_counts=True
            )
            for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
                self._reject(Use(pair % len(Use)).name.lower(), pair // len(Use), count)

    def _reject(self, cause: str, channel: int, count: int = 1) -> None:
        self.counters.reject(cause, "/".join(self._layout.channel_keys[channel]), channel, count)

    def _first_of_each_sensor(self) -> Bools:
        """A shared reserve's reading goes to each of its blocks, and is counted once."""
        counted = self._layout.per_channel(lambda parameter: bool(parameter.sparkplug)) > 0
        for stream in (stream for route in self.routes.values() for stream in route.streams):
            for field in {each.path: each for each in reversed(stream.parameters)}.values():
                counted[list(field.channels.values())] = True
        return counted


def _drain(pending: list[float]) -> Iterator[Samples]:
    table = np.array(pending, dtype=float).reshape(-1, 4)
    pending.clear()
    if len(table) > _AT_ONCE:
        table = table[np.argsort(table[:, 1], kind="stable")]
    for first in range(0, len(table), _AT_ONCE):
        channel, time, value, arrival = table[first : first + _AT_ONCE].T
        yield Samples(channel.astype(np.int64), time, value, arrival)
