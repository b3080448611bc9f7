"""What to read from each topic, worked out once from the plant file."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from survd.control.state.array_layout import Layout
from survd.plant.parameter import Parameter, Source
from survd.plant.schema import Block
from survd.plant.signals import Condition, Signal
from survd.plant.topics import Topics
from survd.telemetry.counters import Counters
from survd.telemetry.payload_paths import look_up, starts_with_index
from survd.telemetry.sensor_clock import SensorClock
from survd.text.numbers import LARGEST, to_number
from survd.text.time_zones import to_zone


@dataclass(slots=True)
class ParameterField:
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
    coast: float
    beyond_in_a_row: int = 0


@dataclass(slots=True)
class SignalField:
    """A signal in a message."""

    path: str
    bare: bool
    block: str
    signal: Signal
    unit: str | None  # None: the block has one for all its units
    condition: Condition
    parameter: Parameter | None  # if the signal is one


@dataclass(slots=True)
class Stream:
    """The values of one topic that come from the same records, and so share a time."""

    match: dict[str, str | float]
    time_path: str | None
    clock: SensorClock
    parameters: list[ParameterField]
    signals: tuple[SignalField, ...] = ()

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
    streams: list[Stream]
    indexed: bool  # whether a path leads into an array at the top of the payload
    width: int  # the most channels that one message can reach


def build_routes(layout: Layout, counters: Counters) -> dict[str, Route]:
    plant, topics = layout.plant, Topics(layout.plant.name)
    streams: dict[str, dict[object, Stream]] = {}

    def places(source: Source, name: str, unit: str | None) -> Iterator[tuple[Stream, str, bool]]:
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
            known, key = (
                streams.setdefault(topic, {}),
                (tuple(match.items()), source.time_path, zone),
            )
            if key not in known:
                clock = SensorClock(topic, to_zone(zone) if zone else None, counters)
                known[key] = Stream(match or source.match, source.time_path, clock, [])
            yield known[key], own(source.path or name), bare

    for name, block in plant.blocks.items():
        for label, parameter in block.parameters.items():
            checked = parameter.is_scaled or parameter.invalid or parameter.valid_range
            as_sent = 0.0 if checked else LARGEST
            low = -math.inf if parameter.low is None else parameter.low
            high = math.inf if parameter.high is None else parameter.high
            for unit in [None] if parameter.follows_service else block.units:
                units = [unit] if unit else block.units
                channels = {each: layout.channels[name, each, label] for each in units}
                for stream, path, bare in places(parameter, label, unit):
                    stream.parameters.append(
                        ParameterField(
                            path,
                            bare,
                            name,
                            unit,
                            channels,
                            parameter,
                            as_sent,
                            low,
                            high,
                            block.coast,
                        )
                    )
        for signal, condition in block.signals.items():
            measured = block.parameters.get(condition.parameter or "")
            label = condition.parameter or signal.value
            for sender, unit in _senders(name, block, signal):
                for stream, path, bare in places(block.source_of(signal), label, sender):
                    stream.signals += (
                        SignalField(path, bare, name, signal, unit, condition, measured),
                    )
    return {topic: _route(topic, list(known.values())) for topic, known in streams.items()}


def _senders(name: str, block: Block, signal: Signal) -> list[tuple[str | None, str | None]]:
    """The names under which the signal may come, each with the unit of which it then speaks."""
    if block.has_one_per_unit(signal):
        return [(unit, unit) for unit in block.units]
    if block.source_of(signal).topic:
        return [(None, None)]
    return [(sender, None) for sender in dict.fromkeys([name, *block.units])]


def _route(topic: str, streams: list[Stream]) -> Route:
    parameters = [field for stream in streams for field in stream.parameters]
    signals = [field for stream in streams for field in stream.signals]
    values: list[ParameterField | SignalField] = [*parameters, *signals]
    # A bare number cannot be two different parameters.
    if len({field.path for field in parameters}) > 1:
        for value in values:
            value.bare = False
    indexed = any(starts_with_index(value.path) for value in values)
    return Route(topic, streams, indexed, len(parameters))
