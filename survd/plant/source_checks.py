"""Faults that lie between the keys that say how telemetry is read."""

import re
import unicodedata
from collections.abc import Iterator

from survd.plant.errors import Fault, Key, suggest
from survd.plant.parameter import Parameter, Source, has_filter, indexes_entries
from survd.plant.schema import Block, Plant
from survd.plant.signals import Signal


def find_source_faults(plant: Plant) -> Iterator[Fault]:
    for key, source in _sources(plant):
        yield from _place_faults(key, source)
    for name, block in plant.blocks.items():
        for label, parameter in block.parameters.items():
            yield from _parameter_faults(("blocks", name, "parameters", label), parameter)
        for signal in block.signals:
            yield from _signal_faults(("blocks", name, signal.key), signal, block)


def find_source_warnings(plant: Plant) -> Iterator[Fault]:
    yield from _accent_warnings(plant)
    for key, source in _sources(plant):
        if source.path and indexes_entries(source.path) and not source.records:
            problem = (
                "takes an entry of a list by its position. If the entries have ids, and the "
                "gateway may leave some out, that is another tag's value"
            )
            yield Fault((*key, "path"), f"{problem}; {_as_records(source.path)}")


def _sources(plant: Plant) -> Iterator[tuple[Key, Source]]:
    for name, block in plant.blocks.items():
        for label, parameter in block.parameters.items():
            yield ("blocks", name, "parameters", label), parameter
        for signal, condition in block.signals.items():
            yield ("blocks", name, signal.key), condition


def _as_records(path: str) -> str:
    """The advice, with the names that this path has."""
    parts = re.fullmatch(r"(?:\$\.)?(.*?)(?:\.?\[[^\]]*\]|(?:^|\.)[0-9]+)\.(.+)", path)
    records, rest = parts.groups() if parts else ("values", "v")
    test = re.search(r"@\.([\w.]+) *===? *['\"]?([^'\")]*)", path)
    key, tag = test.groups() if test else ("id", "TAG")
    keys = [f'records = "{records}"'] * bool(records) + [f'match = {{ {key} = "{tag}" }}']
    return f'write {", ".join(keys)} and path = "{rest}"'


def _place_faults(key: Key, source: Source) -> Iterator[Fault]:
    for name in ("path", "records", "time_path", "quality_path"):
        if has_filter(written := getattr(source, name) or ""):
            yield Fault((*key, name), f"JSONPath filters are not read; {_as_records(written)}")
    given = source.model_fields_set
    if source.sparkplug:
        for name in sorted(given & {*Source.model_fields, "max_interval"} - {"sparkplug"}):
            yield Fault((*key, name), "has no use beside sparkplug, which settles it; remove it")
    elif "good_quality" in given and not source.quality_path:
        yield Fault((*key, "good_quality"), "says what is good at quality_path; add that")


def _accent_warnings(plant: Plant) -> Iterator[Fault]:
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
    if "word_order" in parameter.model_fields_set and "32" not in (parameter.register_type or ""):
        yield Fault((*key, "word_order"), 'is for a pair of words; add, say, register = "int32"')
    if parameter.sparkplug and parameter.register_type:
        yield Fault((*key, "register"), "has no use beside sparkplug, whose metrics have types")
    if parameter.counter and parameter.written_low is not None:
        yield Fault((*key, "low"), "can never be reached, as the sum of a counter only rises")
    if "min_interval" in parameter.model_fields_set and not parameter.sparkplug:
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
