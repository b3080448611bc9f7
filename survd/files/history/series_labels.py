"""What a column's name, or a series' name, says of the parameter and the unit.

Besides plain names there are Grafana's, such as `pump.current {unit: a}` and `current pump-a`.
"""

import re
from collections import defaultdict
from typing import NamedTuple

from survd.files.history.options import ReadOptions
from survd.files.tables import Expected
from survd.files.tables.headers import is_named, key, split_unit
from survd.files.tables.units_of_measure import conversion
from survd.plant.schema import Plant
from survd.plant.signals import Signal

# The signals that a history is read with, as parameters; no real one can have a slash.
SIGNALS = {f"{signal}/": signal for signal in Signal if signal is not Signal.AVAILABLE}

TIME_NAMES = (
    *("time", "timestamp", "datetime", "ts", "time utc", "timestamp utc", "local time", "date"),
    *("zeitstempel", "zeit", "uhrzeit", "datum"),
    *("last_changed", "epoch", "elapsed time", "elapsed"),
    *(f"{name}_{unit}" for name in ("time", "t") for unit in ("s", "ms", "min", "h", "hours", "d")),
    *("seconds", "minutes", "hours", "days", "t"),
)
UNIT_NAMES = ("unit", "unit id", "unit name", "unit number", "unit no")
LIKE_UNIT = ("serial", "serial number", "serial no", "asset", "asset id", "equipment", "machine")
VALUE_NAMES = ("value", "mean", "reading", "state", "last", "wert")
SERIES_NAMES = ("field", "parameter", "series", "metric", "variable", "tag", "tagname", "name")
NAMING_COLUMNS = (*SERIES_NAMES, "sensor", "signal", "channel", "entity_id", "topic", "measurement")
MEASURE_NAMES = ("units", "uom", "unit of measure")

_AGGREGATES = {"mean", "avg", "average", "median", "last", "first", "value", "pv"}
_TAGGED = re.compile(r"([^{]*)\{(.*)\}(.*)", re.DOTALL)
_TAG = re.compile(r'\s*([^\s:=,]+)\s*[:=]\s*(?:"((?:[^"\\]|\\.)*+)"|([^,]*+))\s*,?')


class Label(NamedTuple):
    parameter: str
    closeness: int  # 0 if the user named it; the lowest wins where several name one parameter
    unit: str | None = None
    block: str | None = None
    measure: str = ""  # the unit of measure
    rest: str = ""  # words that are not understood, which may be the names of units


def _stem(unit: str) -> str:
    match = re.fullmatch(r"(.*?)(?:[\W_]*\d+|[\W_]+[^\W\d_])", unit[:200])
    return key(match[1]) if match else ""


class Labels:
    def __init__(self, plant: Plant, options: ReadOptions) -> None:
        self.plant, self.options = plant, options
        blocks, mapped = plant.blocks.values(), options.columns
        self.parameters = {n: p.unit for block in blocks for n, p in block.parameters.items()}
        self.limited = {n for block in blocks for n, p in block.parameters.items() if p.has_limit}
        self.units = {key(unit): unit for block in blocks for unit in block.units}
        self._unit_stems = set(map(_stem, self.units.values())) - {""}
        self._blocks = {key(name): name for name in plant.blocks}
        self._mapped = {text: name for name, text in mapped.items() if name in self.parameters}
        for label, signal in SIGNALS.items():
            if signal in mapped and signal not in self.parameters:
                self._mapped[mapped[signal]] = label
        self._names = self._by_key()
        roles = (*TIME_NAMES, *UNIT_NAMES, *VALUE_NAMES, *SERIES_NAMES, "block", *mapped.values())
        self._roles = set(map(key, roles))
        names = [*self.parameters, *self.units.values(), *plant.blocks, *mapped.values()]
        self.expected = Expected(self._knows, names)

    def _knows(self, cell: str) -> float:
        if is_named(cell, self._roles):
            return 1
        # Units' names alone may be a row of groups above the header.
        return 0 if (label := self.of(cell)) is None else 1 if label.closeness < 6 else 0.001

    def of(self, text: str) -> Label | None:
        if text in self._mapped:
            return Label(self._mapped[text], 0)
        if text in self.parameters and text not in self._mapped.values():
            return Label(text, 1)
        if len(text) > 500:
            return None
        tags: dict[str, str] = {}
        if match := _TAGGED.fullmatch(text):
            tags = {name: (a or b).strip() for name, a, b in _TAG.findall(match[2])}
            text = f"{match[1].strip()} {match[3].strip()}".strip()
        named = [tags.pop(k) for k in ("_field", "__name__", "parameter") if k in tags]
        found = next(filter(None, map(self._plain, [*named, text])), None)
        if found is None:
            return None
        unit = tags.pop(self.options.columns.get("unit", "unit"), None) or found.unit
        unit = unit or next((tag for tag in tags.values() if self._is_unit(tag)), None)
        block = tags.pop(self.options.columns.get("block", "block"), None) or found.block
        if any(name in tags and tags[name] != value for name, value in self.options.where):
            return None
        rest = " ".join(filter(None, [found.rest, *tags.values()]))
        return found._replace(unit=unit, block=block, rest=rest)

    def _plain(self, text: str) -> Label | None:
        bare, measure = split_unit(text)
        if name := self._names.get(key(text)):
            return Label(name, 2 if text.lower() == name.lower() else 3)
        if (name := self._names.get(key(bare))) and self._is_unit(measure):
            return Label(name, 4, unit=measure)
        if name:
            return Label(name, 4, measure=measure)
        if self._is_unit(bare) and len(self.limited) == 1:
            return Label(next(iter(self.limited)), 6, unit=bare, measure=measure)
        return self._compound(bare, measure)

    def _is_unit(self, text: str) -> bool:
        """Listed in the plant, or named like one that is: pump-7 beside pump-a."""
        return key(text) in self.units or _stem(text) in self._unit_stems

    def _compound(self, text: str, measure: str) -> Label | None:
        """A parameter's name, with words before or after it."""
        words = list(re.finditer(r"[^\W_]+", text))[:12]
        spans = [(a, b) for a in range(len(words)) for b in range(a, len(words))]
        for first, last in sorted(spans, key=lambda span: span[0] - span[1]):
            start, end = words[first].start(), words[last].end()
            if name := self._names.get(key(text[start:end])):
                return self._qualified(Label(name, 5, measure=measure), text[:start], text[end:])
        return None

    def _qualified(self, label: Label, before: str, after: str) -> Label | None:
        # Only a dot or the like sets off a measurement. `inlet_pressure` is not `pressure`.
        *paths, joined = re.split(r"[./:]", before)
        pieces = [(path, True) for path in paths]
        pieces += [(piece, False) for piece in (joined, *re.split(r"[./:]", after))]
        for written, is_path in pieces:
            piece = written.strip(" _-")
            if self._is_unit(piece):
                label = label._replace(unit=piece)
            elif not is_path and conversion(piece, self.parameters.get(label.parameter) or "?"):
                label = label._replace(measure=piece)
            elif key(piece) in self._blocks:
                label = label._replace(block=self._blocks[key(piece)])
            elif piece and key(piece) not in _AGGREGATES:
                if not is_path and not re.fullmatch(r"[^\W\d].*\d|\d+", piece):
                    return None
                if not is_path and label.parameter[-1].isdigit() and piece.isdigit():
                    return None
                label = label._replace(rest=f"{label.rest} {piece}".strip())
        return label

    def _by_key(self) -> dict[str, str]:
        """Each parameter by its own name, or else by its path. A key with two meanings has none."""
        tiers: list[defaultdict[str, set[str]]] = [defaultdict(set) for _ in range(3)]
        for block in self.plant.blocks.values():
            for name, parameter in block.parameters.items():
                if name not in self._mapped.values():
                    tiers[1][key(name)].add(name)
                    tiers[0][key(parameter.path or name)].add(name)
            for label, signal in SIGNALS.items():
                condition = block.signals.get(signal)
                if condition and not condition.parameter and label not in self._mapped.values():
                    path = condition.path or signal.value
                    for name in (signal.value, path, path.rpartition(".")[2]):
                        tiers[0][key(name)].add(label)
        for text, name in self._mapped.items():
            tiers[2][key(text)].add(name)
        meanings = {**tiers[0], **tiers[1], **tiers[2]}
        return {text: next(iter(names)) for text, names in meanings.items() if len(names) == 1}
