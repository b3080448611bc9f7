"""What to read from each topic, worked out once from the plant file."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from survd.control.state.layout import Layout
from survd.plant.parameter import Parameter, Source
from survd.plant.topics import Topics
from survd.telemetry.counters import Tally
from survd.telemetry.paths import look_up, starts_with_index
from survd.telemetry.run_signal import Gate
from survd.telemetry.sensor_clock import SensorClock
from survd.text.numbers import LARGEST, to_number
from survd.text.time_zones import to_zone

Gates = dict[tuple[str, str], Gate]  # by block and unit


@dataclass(slots=True)
class Reading:
    """One parameter in a message."""

    path: str
    bare: bool  # whether the whole payload may be the value
    block: str
    unit: str | None  # None: whichever is in service
    channels: dict[str, int]  # by unit
    parameter: Parameter
    as_sent: float  # a number of less than this size needs no scaling or check
    low: float
    high: float
    gated: bool
    beyond_in_a_row: int = 0


@dataclass(slots=True)
class Signal:
    """A running signal in a message."""

    path: str
    bare: bool
    gate: Gate
    parameter: Parameter | None  # if the signal is one


@dataclass(slots=True)
class Feed:
    """The values of one topic that come from the same records, and so share a time."""

    match: dict[str, str | float]
    time_path: str | None
    clock: SensorClock
    readings: list[Reading] = field(default_factory=list)
    signals: tuple[Signal, ...] = ()

    def matches(self, record: object) -> bool:
        for path, wanted in self.match.items():
            found = look_up(record, path)
            # Tags are always text, and a unit's name may be a number in the payload.
            if found != wanted and (
                isinstance(found, str) == isinstance(wanted, str)
                or to_number(found) is None
                or to_number(found) != to_number(wanted)
            ):
                return False
        return True


@dataclass(slots=True)
class Route:
    topic: str
    feeds: list[Feed]
    indexed: bool  # whether a path leads into an array at the top of the payload
    width: int  # the most channels that one message can reach


def build_routes(layout: Layout, gates: Gates, tally: Tally) -> dict[str, Route]:
    plant, topics = layout.plant, Topics(layout.plant.name)
    feeds: dict[str, dict[object, Feed]] = {}

    def places(source: Source, name: str, unit: str | None) -> Iterator[tuple[Feed, str, bool]]:
        """Each feed that may carry the value, its path there, and whether it may come bare."""

        def own(text: str) -> str:
            return text.replace("{unit}", unit or "")

        match = {k: own(v) if isinstance(v, str) else v for k, v in source.match.items()}
        zone = source.timezone or plant.timezone
        if source.topic:
            bare_on = {own(source.topic): not source.path}
        else:
            bare_on = {
                topics.telemetry(unit or ""): False,
                topics.telemetry(f"{unit}/{name}"): True,
            }
        for topic, bare in bare_on.items():
            known, key = feeds.setdefault(topic, {}), (tuple(match.items()), source.time_path, zone)
            if key not in known:
                clock = SensorClock(topic, to_zone(zone) if zone else None, tally)
                known[key] = Feed(match or source.match, source.time_path, clock)
            yield known[key], own(source.path or name), bare

    for name, block in plant.blocks.items():
        gated = block.running_when is not None
        for label, parameter in block.parameters.items():
            checked = parameter.is_scaled or parameter.invalid or parameter.valid_range
            as_sent = 0.0 if checked else LARGEST
            low = -math.inf if parameter.low is None else parameter.low
            high = math.inf if parameter.high is None else parameter.high
            for unit in [None] if parameter.follows_service else block.units:
                units = [unit] if unit else block.units
                channels = {each: layout.channels[name, each, label] for each in units}
                for feed, path, bare in places(parameter, label, unit):
                    feed.readings.append(
                        Reading(
                            path, bare, name, unit, channels, parameter, as_sent, low, high, gated
                        )
                    )
    for gate in dict.fromkeys(gates.values()):
        condition = gate.condition
        measured = plant.blocks[gate.block].parameters.get(condition.parameter or "")
        label = condition.parameter or "running"
        for feed, path, bare in places(measured or condition, label, gate.unit):
            feed.signals += (Signal(path, bare, gate, measured),)
    return {topic: _route(topic, list(known.values())) for topic, known in feeds.items()}


def _route(topic: str, feeds: list[Feed]) -> Route:
    readings = [reading for feed in feeds for reading in feed.readings]
    signals = [signal for feed in feeds for signal in feed.signals]
    values: list[Reading | Signal] = [*readings, *signals]
    # A bare number cannot be two different parameters.
    if len({reading.path for reading in readings}) > 1:
        for value in values:
            value.bare = False
    indexed = any(starts_with_index(value.path) for value in values)
    return Route(topic, feeds, indexed, len(readings))
