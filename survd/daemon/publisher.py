"""Publish events at once, and each block's state on a change and in its turn.

Taking blocks in turn spreads the work evenly, and bounds it however large the plant is.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable

import numpy as np

from survd.control.reporting.json_documents import Document, encode, event_document
from survd.control.reporting.report import Report
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Event, EventKind
from survd.daemon.pace import Pace
from survd.services.influx import line_protocol
from survd.services.influx.writer import InfluxWriter
from survd.services.mqtt.broker_link import BrokerLink

log = logging.getLogger(__name__)

_BLOCKS_A_SECOND, _PARAMETERS_A_SECOND = 100, 500  # unless report_interval says otherwise
_BATCH = 100  # blocks and their parameters: about 10 ms
_REST = 6  # times as long as the work
_OF_A_SECOND_DAEMON = EventKind.DUPLICATE, EventKind.SHADOW  # none could take them for the first's


class Publisher:
    def __init__(
        self,
        link: BrokerLink,
        influx: InfluxWriter | None,
        health: Callable[[], Document],
        steady: asyncio.Event,
        pace: Pace,
    ) -> None:
        self._link, self._influx, self._health, self._steady = link, influx, health, steady
        self._pace = pace
        self._report: Report | None = None
        self._instant = 0.0
        self._early: list[Event] = []  # until it is known whether another daemon has the plant
        self._waiting: dict[str, None] = {}  # blocks, in order
        self._turns_taken, self._plant_due = 0.0, -math.inf
        self._work = asyncio.Event()

    def events(self, plant: str, events: list[Event], skew: float) -> None:
        for event in events:
            level = logging.WARNING if event.alarm else logging.INFO
            log.log(level, "%s: %s", event.block or plant, event.text)
        # A start is for the record. To everyone else, the status topic tells of it.
        self._early += (event for event in events if event.kind is not EventKind.STARTED)
        if not self._link.tried.is_set():
            return
        events, self._early = self._early, []
        if self._link.presence.holder:
            events = [event for event in events if event.kind in _OF_A_SECOND_DAEMON]
        for event in events:
            self._link.send_event(encode(event_document(event, skew)))
        if self._influx and events:
            self._influx.write(line_protocol.event_lines(plant, events, events[-1].time + skew))

    def report(self, report: Report, events: list[Event], skew: float) -> None:
        earlier, layout, now = self._report, report.layout, report.snapshot.time
        self._report, self._instant = report, now + skew
        if earlier is None or earlier.layout is not layout or any(map(_concerns_all, events)):
            for gone in earlier.layout.blocks.keys() - layout.blocks.keys() if earlier else ():
                self._link.send_state(gone, "")  # an empty payload clears what is retained
            self._waiting = dict.fromkeys(layout.block_names)
        else:
            changed = [layout.block_names[n] for n in np.flatnonzero(report.changed_since(earlier))]
            named = (event.block for event in events if event.block in layout.blocks)
            news = dict.fromkeys([*named, *changed])
            self._waiting = (
                news | self._waiting | self._in_turn(layout, now - earlier.snapshot.time)
            )
        if self._influx and (events or now >= self._plant_due):
            plant = layout.plant
            self._plant_due = now + (plant.report_interval or 0) - plant.tick / 2
            lines = [
                line_protocol.plant_line(plant.name, report.plant(), self._instant),
                line_protocol.service_line(plant.name, self._health(), self._instant),
            ]
            self._influx.write(lines)
        self._work.set()

    def stop_reporting(self) -> None:
        self._report, self._waiting = None, {}

    async def run(self) -> None:
        while True:
            await self._work.wait()
            self._work.clear()
            took = 0.0
            while self._waiting:
                await self._pace.rest(_REST * took)
                await self._steady.wait()
                started = time.thread_time()
                self._publish_some()
                took = time.thread_time() - started

    def _publish_some(self) -> None:
        if self._report is None or self._report.is_void or self._link.presence.holder:
            return  # it has changed during the pause
        plant, lines, done = self._report.layout.plant.name, list[str](), 0
        while self._waiting and done < self._pace.batch * _BATCH:
            del self._waiting[name := next(iter(self._waiting))]
            entry = self._report.block(name)
            done += 1 + len(entry["parameters"])
            self._link.send_state(name, encode(entry))
            if self._influx:
                lines += line_protocol.block_lines(plant, name, entry, self._instant)
        if self._influx and lines:
            self._influx.write(lines)

    def _in_turn(self, layout: Layout, elapsed: float) -> dict[str, None]:
        names, plant = layout.block_names, layout.plant
        parameters = len(layout.channels) * len(names) / len(layout.slots)
        interval = plant.report_interval or max(
            len(names) / _BLOCKS_A_SECOND, parameters / _PARAMETERS_A_SECOND
        )
        if interval <= plant.tick:
            return dict.fromkeys(names)
        first = int(self._turns_taken)
        self._turns_taken += len(names) * min(elapsed / interval, 1)
        return {names[turn % len(names)]: None for turn in range(first, int(self._turns_taken))}


def _concerns_all(event: Event) -> bool:
    """A broker that is back may have lost what was retained."""
    return not event.block and event.kind in (EventKind.PAUSED, EventKind.RESUMED, EventKind.BROKER)
