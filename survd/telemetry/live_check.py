"""What arrives for a plant and how it is read: the daemon's own intake, with a fuller tally."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any

from survd.control.controller import Controller
from survd.control.state.messages import Samples
from survd.plant.schema import Plant
from survd.plant.topics import Topics
from survd.telemetry.counters import Tally
from survd.telemetry.intake import Intake
from survd.telemetry.parser import is_too_large, parse
from survd.telemetry.routes import Reading
from survd.telemetry.telegraf import Point
from survd.text.numbers import to_number
from survd.text.unix_time import rfc3339

_MOST_STRANGERS = 200
_SHOWN = 200  # characters of a payload or topic
_MOST_PATHS = 200


@dataclass
class _Traffic:
    messages: int = 0
    payload: bytes = b""
    arrival: float | None = None
    longest_gap: float | None = None
    rejected: Counter[str] = field(default_factory=Counter)
    time_problems: dict[str, None] = field(default_factory=dict)

    def add(self, payload: bytes, arrival: float | None) -> None:
        if arrival is not None and self.arrival is not None:
            self.longest_gap = max(self.longest_gap or 0, arrival - self.arrival)
        self.messages, self.payload, self.arrival = self.messages + 1, payload, arrival


class _FullTally(Tally):
    def __init__(self) -> None:
        super().__init__()
        self.traffic: defaultdict[str, _Traffic] = defaultdict(_Traffic)
        self.samples: Counter[int] = Counter()
        self.last: dict[int, tuple[float, float]] = {}  # time and value
        self.by_channel: defaultdict[int, Counter[str]] = defaultdict(Counter)

    def accept(self, samples: Samples) -> None:
        super().accept(samples)
        for channel, time, value in zip(*(part.tolist() for part in samples[:3]), strict=True):
            self.samples[channel] += 1
            self.last[channel] = max(self.last.get(channel, (time, value)), (time, value))

    def reject(self, cause: str, where: str, channel: int | None = None, count: int = 1) -> None:
        self.rejected[cause] += count
        (self.traffic[where].rejected if channel is None else self.by_channel[channel])[cause] += (
            count
        )

    def doubt_time(self, problem: str, topic: str) -> None:
        self.traffic[topic].time_problems[problem] = None


class Survey:
    def __init__(self, plant: Plant) -> None:
        # A short look should show the readings, not spend its time on settling.
        blocks = {
            name: block.model_copy(
                update={
                    "running_when": block.running_when.model_copy(
                        update={"settle": 0.0, "coast": 0.0}
                    )
                }
            )
            for name, block in plant.blocks.items()
            if block.running_when
        }
        plant = plant.model_copy(update={"blocks": plant.blocks | blocks})
        self._controller, self._tally = Controller(plant), _FullTally()
        self.intake = Intake(self._controller, tally=self._tally)
        self._strangers: dict[str, _Traffic] = {}
        self._uncounted = 0
        topics = Topics(plant.name)
        self._own_root, self._telemetry_root = (
            topics.status.removesuffix("status"),
            topics.telemetry(""),
        )
        self._relay_topics = {
            topic
            for block in plant.blocks.values()
            for relay in block.relays.values()
            for topic in (relay.on_topic, relay.off_topic, relay.query_topic, relay.state_topic)
        }

    def receive(self, topic: str, payload: bytes, retained: bool, arrival: float) -> None:
        if topic in self.intake.routes:
            self._tally.traffic[topic].add(payload[: 2**16], None if retained else arrival)
            self.intake.receive(topic, payload, retained, arrival)
            if self.intake.backlog > 20_000:
                self.intake.flush()
        elif topic in self._relay_topics or (
            topic.startswith(self._own_root) and not topic.startswith(self._telemetry_root)
        ):
            return
        elif (
            topic[:_SHOWN] in self._strangers
            or len(self._strangers) < _MOST_STRANGERS
            or (
                topic.startswith(self._telemetry_root)
                and len(self._strangers) < 2 * _MOST_STRANGERS
            )
        ):
            self._strangers.setdefault(topic[:_SHOWN], _Traffic()).add(payload[:_SHOWN], None)
        else:
            self._uncounted += 1

    def findings(self, now: float) -> dict[str, Any]:
        self.intake.flush(now)
        routes, traffic = self.intake.routes, self._tally.traffic
        sources: defaultdict[int, list[tuple[str, Reading]]] = defaultdict(list)
        for topic, route in routes.items():
            for reading in (reading for feed in route.feeds for reading in feed.readings):
                unit = reading.unit or self._controller.roster.active[reading.block]
                sources[reading.channels[unit]].append((topic, reading))
        silent = [topic for topic in routes if not traffic[topic].messages][:200]
        by_case = {topic.casefold(): topic for topic in routes}
        return {
            "parameters": [
                self._parameter(channel, sources[channel]) for channel in sorted(sources)
            ],
            "running": [
                {"block": gate.block, "unit": gate.unit, "state": gate.phase.name.lower()}
                for gate in dict.fromkeys(self.intake.keeper.gates.values())
            ],
            "unmatched_topics": [
                {
                    "topic": topic,
                    "messages": heard.messages,
                    "payload": _shown(heard.payload),
                    "resembles": by_case.get(topic.casefold())
                    or next(iter(get_close_matches(topic, silent, 1, 0.8)), None),
                }
                for topic, heard in self._strangers.items()
            ],
            "other_unmatched_messages": self._uncounted,
        }

    def _parameter(self, channel: int, sources: list[tuple[str, Reading]]) -> dict[str, Any]:
        tally, (block, unit, name) = self._tally, self._controller.layout.channel_keys[channel]
        topic, reading = max(sources, key=lambda source: tally.traffic[source[0]].messages)
        traffic, counted = tally.traffic[topic], self._counted_as(channel, topic, reading)
        time, value = tally.last.get(counted, (None, None))
        rejected = traffic.rejected + tally.by_channel[channel] + Counter()
        absent = traffic.messages and value is None and not tally.by_channel[channel]
        return {
            "block": block,
            "unit": unit,
            "parameter": name,
            "in_service": unit == self._controller.roster.active[block],
            "topic": topic,
            "path": reading.path,
            "messages": traffic.messages,
            "longest_gap": traffic.longest_gap,
            "payload": _shown(traffic.payload) if traffic.messages else None,
            "samples": tally.samples[counted],
            "value": value,
            "measure": reading.parameter.unit,
            "beyond_limit": value is not None and not reading.low < value < reading.high,
            "time": time and rfc3339(time),
            "time_problems": list(traffic.time_problems),
            "rejected": dict(rejected),
            "paths_with_numbers": _numeric_paths(traffic.payload) if absent else [],
        }

    def _counted_as(self, channel: int, topic: str, reading: Reading) -> int:
        """A shared reserve's samples are counted for the first of its blocks."""
        feed = next(
            f for f in self.intake.routes[topic].feeds if any(r is reading for r in f.readings)
        )
        first = next(other for other in feed.readings if other.path == reading.path)
        if first is reading:
            return channel
        return first.channels[first.unit or self._controller.roster.active[first.block]]


def _shown(payload: bytes) -> str:
    return payload[:_SHOWN].decode("utf-8", "backslashreplace")


def _numeric_paths(payload: bytes) -> list[str]:
    document = None if is_too_large(payload) else parse(payload)
    if isinstance(document, list) and document and isinstance(document[-1], dict):
        document = document[-1]
    paths, waiting = [], [("", document)]
    for path, held in islice(waiting, _MOST_PATHS):  # the list grows as it is walked
        if isinstance(held, dict | list):
            items = held.items() if isinstance(held, dict) else enumerate(held)
            flat = isinstance(held, Point)
            waiting += [
                (f"{path}.{k}", v)
                for k, v in islice(items, _MOST_PATHS)
                if not (flat and isinstance(v, dict))
            ]
        elif path and to_number(held) is not None:
            paths.append(path[1:_SHOWN])
    return paths
