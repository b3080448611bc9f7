"""Faults that lie between the keys that say how telemetry is read."""

import unicodedata
from collections.abc import Iterator

from survd.plant.errors import Fault, Key, suggest
from survd.plant.parameter import Parameter, Source
from survd.plant.schema import Block, Plant
from survd.plant.signals import Signal


def find_source_faults(plant: Plant) -> Iterator[Fault]:
    for name, block in plant.blocks.items():
        for label, parameter in block.parameters.items():
            yield from _parameter_faults(("blocks", name, "parameters", label), parameter)
        for signal in block.signals:
            yield from _signal_faults(("blocks", name, signal.key), signal, block)


def find_source_warnings(plant: Plant) -> Iterator[Fault]:
    """Topics are compared byte by byte, and macOS can write é as e and an accent."""
    texts: list[tuple[Key, str]] = [(("name",), plant.name)]
    for name, block in plant.blocks.items():
        topics = [parameter.topic or label for label, parameter in block.parameters.items()]
        texts += [(("blocks", name), text) for text in (name, *block.units, *topics)]
    for key, text in texts:
        if not unicodedata.is_normalized("NFC", text):
            yield Fault(
                key, f"{text!r} has accents as separate characters, so topics may not match"
            )


def _parameter_faults(key: Key, parameter: Parameter) -> Iterator[Fault]:
    lowest, highest = parameter.valid_range or (-float("inf"), float("inf"))
    for name in ("low", "nominal", "high"):
        if (level := getattr(parameter, name)) is not None and not lowest <= level <= highest:
            yield Fault(
                (*key, "valid_range"),
                f"leaves out {name} = {level:g}, so such a reading would be dropped; "
                "write the sensor's whole range, after scale and offset",
            )
    if "min_interval" in parameter.model_fields_set:
        if parameter.max_interval is None:
            yield Fault(
                (*key, "min_interval"), "is for a device that reports on change; add max_interval"
            )
        elif parameter.min_interval > parameter.max_interval:
            yield Fault((*key, "min_interval"), "is longer than max_interval; swap or correct them")


def _signal_faults(key: Key, signal: Signal, block: Block) -> Iterator[Fault]:
    condition = block.signals[signal]
    if signal is Signal.FAULT and len(block.units) > 1 and not block.has_one_per_unit(signal):
        yield Fault(key, "must say which unit has tripped; put {unit} in its topic, path or match")
    above, below, named = condition.above, condition.below, condition.parameter
    if condition.equals is not None and (above, below) != (None, None):
        yield Fault((*key, "equals"), "cannot go with above or below; keep one test")
    if above is not None and below is not None and above >= below:
        yield Fault(
            (*key, "above"), f"no value is above {above:g} and below {below:g}; correct one"
        )
    if named is None:
        return
    for name in sorted(condition.model_fields_set & Source.model_fields.keys()):
        yield Fault((*key, name), "is already settled by parameter; remove one of the two")
    if named not in block.parameters:
        fix = suggest(named, block.parameters) if block.parameters else "add it"
        yield Fault((*key, "parameter"), f"the block has no parameter {named!r}; {fix}")
    elif (
        signal is Signal.RUNNING
        and above is not None
        and (low := block.parameters[named].low) is not None
        and low <= above
    ):
        yield Fault(
            (*key, "above"),
            f"is not below low = {low:g} of {named!r}, so a failure would pass for a stop",
        )
