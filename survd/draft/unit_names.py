"""Find the names of units, such as pump-a and pump-b, in names that are otherwise alike."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from survd.draft.inert import to_name
from survd.draft.place import Place

_MEASURES = (
    "temp|temperature|pressure|current|voltage|power|energy|flow|level|speed|vib|vibration|value"
)
_NAME = re.compile(
    rf"""(?<![^\W_]) (?!(?i:{_MEASURES})[-_])
    (?: (?P<stem> (?:[^\W\d_]{{2,30}}[-_]){{0,3}} [^\W\d_]{{1,30}}? )
        (?: [-_ ]?[0-9]{{1,6}}[A-Za-z]? | [-_ ][A-Za-z] | (?<=[a-z])[A-Z]
          | [-_ ](?i:duty|standby|main|reserve|spare|backup|left|right|north|south|east|west) )
      | (?<=/) (?:[0-9]{{1,6}}|[A-Za-z]) (?=/|$) )
    (?: (?![^\W_]) | (?<=[0-9])(?=[A-Z][a-z]) )""",
    re.VERBOSE,
)
# Numbered things that are parts or readings of one unit, and no reserves for one another.
_NO_UNIT = re.compile(
    rf"(.*-)?({_MEASURES}|[ltuivs]|phase|ch|channel|adc|a[io]|d[io]|input|output|relay|switch"
    r"|pm|co|no|axis|accel|bearing|winding|cpu|load|ns|reg|register|tag)"
)
_EQUIPMENT = re.compile(
    "pump|fan|motor|compressor|filter|blower|chiller|boiler|generator|engine|drive|valve|turbine"
)
_MOST_IN_A_PLACE = 8


class UnitName(NamedTuple):
    stem: str  # what its siblings share, as a block's name
    name: str


def stem_of(name: str) -> str:
    match = _NAME.fullmatch(name)
    return to_name(match["stem"] or "", "-") if match else ""


def in_order(units: Iterable[str]) -> list[str]:
    """pump-2 before pump-10, and a reserve last."""

    def rank(unit: str) -> tuple[bool, str]:
        is_reserve = bool(re.search("(?i)standby|reserve|spare|backup", unit))
        return is_reserve, re.sub("[0-9]+", lambda digits: digits[0].zfill(9), unit)

    return sorted(units, key=rank)


def with_placeholder(place: Place, unit: str) -> Place:
    def swap(text: str) -> str:
        return _NAME.sub(lambda name: "{unit}" if name[0] == unit else name[0], text)

    return place.rewritten(swap)


def find_units(places: Iterable[Place]) -> dict[Place, UnitName]:
    """A name is a unit's if, somewhere, another differs from it only by its ending."""
    candidates = {place: _candidates(place) for place in places}
    alike: defaultdict[tuple[str, Place], set[UnitName]] = defaultdict(set)
    for place, names in candidates.items():
        for unit in names:
            if (pattern := with_placeholder(place, unit.name)) != place:
                alike[unit.stem, pattern].add(unit)
    known = {unit for units in alike.values() if len(units) > 1 for unit in units}
    best = {p: next((u for u in names if u in known), None) for p, names in candidates.items()}
    return {
        place: unit
        for place, unit in best.items()
        if unit and with_placeholder(place, unit.name) != place
    }


def _candidates(place: Place) -> list[UnitName]:
    """The likeliest first: equipment, then the innermost name outside the payload's path."""
    *outer, path = place.texts
    names = [unit for text in outer for unit in _names_in(text)][::-1]
    names += [
        unit
        for unit in _names_in(path)
        if _EQUIPMENT.search(unit.stem) or not path.endswith(unit.name)
    ]
    return sorted(names, key=lambda unit: not _EQUIPMENT.search(unit.stem))[:_MOST_IN_A_PLACE]


def _names_in(text: str) -> Iterator[UnitName]:
    for match in _NAME.finditer(text):
        # In pump/1/current the level before says what is numbered.
        stem = to_name(match["stem"] or text[: match.start() - 1].rpartition("/")[2], "-")
        if stem and not _NO_UNIT.fullmatch(stem):
            yield UnitName(stem, match[0])
