"""What arrives for a plant and how it is read: the daemon's own intake, with more counters."""

import dataclasses
from collections import Counter, defaultdict
from difflib import get_close_matches
from typing import Any

from survd.control.controller import Controller
from survd.control.state.messages import Samples
from survd.plant.schema import Block, Plant
from survd.plant.signals import Signal
from survd.plant.topics import Topics
from survd.telemetry.counters import Counters, Log
from survd.telemetry.fields import ParameterField, fields_of
from survd.telemetry.intake import Intake
from survd.telemetry.payload_hints import numeric_paths, tags_in
from survd.telemetry.sparkplug import payloads
from survd.text.unix_time import rfc3339

_MOST_UNMATCHED = 200
_SHOWN = 200  # characters of a payload or topic
_RUN_STATES = {True: "running", False: "stopped", None: "unknown"}


@dataclasses.dataclass
class _Traffic:
    messages: int = 0
    payload: bytes = b""
    arrival: float | None = None
    longest_gap: float | None = None
    rejected: Counter[str] = dataclasses.field(default_factory=Counter)
    time_problems: dict[str, str] = dataclasses.field(default_factory=dict)

    def add(self, payload: bytes, arrival: float | None) -> None:
        if arrival is not None and self.arrival is not None:
            self.longest_gap = max(self.longest_gap or 0, arrival - self.arrival)
        self.messages, self.payload, self.arrival = self.messages + 1, payload, arrival


class _DetailedCounters(Counters):
    def __init__(self, log: Log) -> None:
        super().__init__(log)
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

    def note_time_problem(self, problem: str, topic: str, key: str = "") -> None:
        self.traffic[topic].time_problems[problem] = key


class LiveCheck:
    def __init__(self, plant: Plant, log: Log) -> None:
        blocks = {name: _without_waits(block) for name, block in plant.blocks.items()}
        self._controller = Controller(plant.model_copy(update={"blocks": blocks}))
        self._counters = _DetailedCounters(log)
        self.intake = Intake(self._controller, self._counters)
        self._unmatched: dict[str, _Traffic] = {}
        self._uncounted = 0
        self._of_metrics = [
            (metric.topic("DATA"), dataclasses.replace(field, path=metric.metric))
            for source, unit, field in fields_of(self._controller.layout)
            if isinstance(field, ParameterField)
            and (metric := source.sparkplug and source.sparkplug.of_unit(unit))
        ]
        self._metrics: dict[str, list[str]] = {topic: [] for topic, _ in self._of_metrics}  # born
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
        if self.intake.sparkplug and self.intake.sparkplug.node_of(topic):
            self._note_sparkplug(topic, payload, arrival)
        elif topic in self.intake.routes:
            self._counters.traffic[topic].add(payload[: 2**16], None if retained else arrival)
        else:
            self._note_unmatched(topic, payload)
            return
        self.intake.receive(topic, payload, retained, arrival)
        if self.intake.backlog > 20_000:
            self.intake.flush()

    def _note_unmatched(self, topic: str, payload: bytes) -> None:
        if topic in self._relay_topics or (
            topic.startswith(self._own_root) and not topic.startswith(self._telemetry_root)
        ):
            return
        if (
            topic[:_SHOWN] in self._unmatched
            or len(self._unmatched) < _MOST_UNMATCHED
            or (
                topic.startswith(self._telemetry_root)
                and len(self._unmatched) < 2 * _MOST_UNMATCHED
            )
        ):
            is_binary = payloads.split_topic(topic) is not None
            shown = (payloads.in_words(payload) if is_binary else payload)[:_SHOWN]
            self._unmatched.setdefault(topic[:_SHOWN], _Traffic()).add(shown, None)
        else:
            self._uncounted += 1

    def rebirth_requests(self, now: float) -> list[tuple[str, bytes]]:
        if not (host := self.intake.sparkplug):
            return []
        host.review(now)
        return list(host.rebirth_requests(now))

    def _note_sparkplug(self, topic: str, payload: bytes, arrival: float) -> None:
        """Births and data count as one topic, which is the one that a metric is known by."""
        if (kind := topic.split("/")[2])[1:] in ("BIRTH", "DATA"):
            data = topic.replace(f"/{kind}/", f"/{kind[0]}DATA/", 1)
            if data in self._metrics:
                self._counters.traffic[data].add(payloads.in_words(payload), arrival)
                if kind.endswith("BIRTH"):
                    self._metrics[data] = payloads.names_in(payload)

    def findings(self, now: float) -> dict[str, Any]:
        self.intake.flush(now)
        routes, traffic = self.intake.routes, self._counters.traffic
        sources: defaultdict[int, list[tuple[str, ParameterField]]] = defaultdict(list)
        fields = [
            (t, f) for t, route in routes.items() for s in route.streams for f in s.parameters
        ]
        for topic, field in fields + self._of_metrics:
            unit = field.unit or self._controller.roster.active[field.block]
            sources[field.channels[unit]].append((topic, field))
        silent = [topic for topic in (*routes, *self._metrics) if not traffic[topic].messages][:200]
        by_case = {topic.casefold(): topic for topic in routes}
        heard = self._controller.signals
        signals: list[dict[str, Any]] = [
            {
                "block": name,
                "signal": signal.key,
                "unit": unit,
                "met": heard.says(name, signal, unit),
            }
            for name, block in self._controller.plant.blocks.items()
            for signal in block.signals
            for unit in ([None] if signal.is_of_block else heard.senders(name, signal))
        ]
        return {
            "parameters": [
                self._parameter(channel, sources[channel]) for channel in sorted(sources)
            ],
            "running": [
                {"block": each["block"], "unit": each["unit"], "state": _RUN_STATES[each["met"]]}
                for each in signals
                if each["signal"] == Signal.RUNNING.key
            ],
            "signals": signals,
            "unmatched_topics": [
                {
                    "topic": topic,
                    "messages": heard.messages,
                    "payload": _shown(heard.payload),
                    "resembles": by_case.get(topic.casefold())
                    or next(iter(get_close_matches(topic, silent, 1, 0.8)), None),
                }
                for topic, heard in self._unmatched.items()
            ],
            "other_unmatched_messages": self._uncounted,
        }

    def _parameter(self, channel: int, sources: list[tuple[str, ParameterField]]) -> dict[str, Any]:
        counters, (block, unit, name) = (
            self._counters,
            self._controller.layout.channel_keys[channel],
        )
        topic, field = max(sources, key=lambda source: counters.traffic[source[0]].messages)
        traffic, counted = counters.traffic[topic], self._counted_as(channel, topic, field)
        time, value = counters.last.get(counted, (None, None))
        rejected = traffic.rejected + counters.by_channel[channel] + Counter()
        absent = traffic.messages and value is None and not counters.by_channel[channel]
        return {
            "block": block,
            "unit": unit,
            "parameter": name,
            "in_service": unit == self._controller.roster.active[block],
            "topic": topic,
            "path": field.path,
            "messages": traffic.messages,
            "longest_gap": traffic.longest_gap,
            "payload": _shown(traffic.payload) if traffic.messages else None,
            "samples": counters.samples[counted],
            "value": value,
            "measure": field.parameter.unit,
            "beyond_limit": value is not None and not field.low < value < field.high,
            "time": time and rfc3339(time),
            "time_problems": list(traffic.time_problems),
            "ignored_time": traffic.time_problems.get("ignored"),
            "rejected": dict(rejected),
            "paths_with_numbers": numeric_paths(traffic.payload, field) if absent else [],
            "tags": tags_in(traffic.payload) if absent else [],
            "metrics": self._metrics.get(topic, []) if absent else [],
        }

    def _counted_as(self, channel: int, topic: str, field: ParameterField) -> int:
        """A shared reserve's samples are counted for the first of its blocks."""
        if field.source.sparkplug:
            return channel
        stream = next(
            f for f in self.intake.routes[topic].streams if any(r is field for r in f.parameters)
        )
        first = next(other for other in stream.parameters if other.path == field.path)
        if first is field:
            return channel
        return first.channels[first.unit or self._controller.roster.active[first.block]]


def _without_waits(block: Block) -> Block:
    """A short look should show the readings, not spend its time on run-ups or leave any out."""
    running = block.running_when and block.running_when.model_copy(
        update={"settle": 0.0, "coast": 0.0}
    )
    changes: dict[str, object] = {
        "running_when": running,
        "start_time": 0.0,
        "standby": "hot",
        "relays": {},
    }
    return block.model_copy(update=changes)


def _shown(payload: bytes) -> str:
    return payload[:_SHOWN].decode("utf-8", "backslashreplace")
