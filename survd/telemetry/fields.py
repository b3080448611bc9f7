"""Each value that the plant reads, whatever it comes in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from survd.control.state.array_layout import Layout
from survd.plant.parameter import Parameter, Source
from survd.plant.schema import Block
from survd.plant.signals import Condition, Signal
from survd.telemetry.moving_tags import Position
from survd.text.numbers import LARGEST


@dataclass(slots=True, kw_only=True)
class Field:
    source: Source
    name: str
    block: str
    unit: str | None  # None: whichever is in service; or the block's one signal for all its units
    # In a message.
    path: str = ""
    bare: bool = False  # whether the whole payload may be the value
    quality_path: str | None = None
    position: Position | None = None
    is_plain: bool = True  # it is a key of the record, and needs none of the above


@dataclass(slots=True, kw_only=True)
class ParameterField(Field):
    channels: dict[str, int]  # by unit
    parameter: Parameter
    as_sent: float  # a number of less than this size needs no scaling or check
    low: float
    high: float
    coast: float
    on_change: bool
    beyond_in_a_row: int = 0
    last_value: float = math.nan
    last_time: float = math.nan
    last_arrival: float = -math.inf
    usual_gap: float = 0.0


@dataclass(slots=True, kw_only=True)
class SignalField(Field):
    signal: Signal
    condition: Condition
    parameter: Parameter | None  # if the signal is one


def fields_of(layout: Layout) -> Iterator[tuple[Source, str | None, ParameterField | SignalField]]:
    """Each with the name that stands for `{unit}` in its source."""
    for name, block in layout.plant.blocks.items():
        for label, parameter in block.parameters.items():
            checked = parameter.is_scaled or parameter.invalid or parameter.valid_range
            for unit in [None] if parameter.follows_service else block.units:
                units = [unit] if unit else block.units
                field = ParameterField(
                    source=parameter,
                    name=label,
                    block=name,
                    unit=unit,
                    channels={each: layout.channels[name, each, label] for each in units},
                    parameter=parameter,
                    as_sent=0.0 if checked else LARGEST,
                    low=-math.inf if parameter.low is None else parameter.low,
                    high=math.inf if parameter.high is None else parameter.high,
                    coast=block.coast,
                    on_change=parameter.repeat_after is not None,
                )
                yield parameter, unit, field
        for signal, condition in block.signals.items():
            source = block.source_of(signal)
            for sender, unit in _senders(name, block, signal):
                yield (
                    source,
                    sender,
                    SignalField(
                        source=source,
                        name=condition.parameter or signal.value,
                        block=name,
                        unit=unit,
                        signal=signal,
                        condition=condition,
                        parameter=block.parameters.get(condition.parameter or ""),
                    ),
                )


def _senders(name: str, block: Block, signal: Signal) -> list[tuple[str | None, str | None]]:
    """The names under which the signal may come, each with the unit of which it then speaks."""
    if block.has_one_per_unit(signal):
        return [(unit, unit) for unit in block.units]
    if block.source_of(signal).has_address:
        return [(None, None)]
    return [(sender, None) for sender in dict.fromkeys([name, *block.units])]
