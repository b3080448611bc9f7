"""Sort places into blocks, and name the blocks and their parameters."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from survd.draft.inert import listed, to_name, unused
from survd.draft.meanings import is_value_key, says_nothing
from survd.draft.place import Place
from survd.draft.unit_names import find_units, in_order, with_placeholder
from survd.plant.fields import RESERVED_NAMES
from survd.plant.topics import unit_of_own_topic

Patterns = dict[Place, dict[str, Place]]  # by a place with {unit}: each unit's own


@dataclass
class Group:
    name: str
    patterns: Patterns = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def units(self) -> list[str]:
        """Empty for a lone device."""
        return in_order({unit for own in self.patterns.values() for unit in own if unit})


def to_groups(places: list[Place]) -> list[Group]:
    """Those with several units come first."""
    groups, taken, clashing = [], set[str](), dict[Place, str]()
    for group in _by_stem(places):
        if len(units := group.units) > 1 and taken.isdisjoint(units):
            groups.append(group)
            taken.update(units)
        elif len(units) > 1:  # the same name in two blocks would be a shared reserve
            note = f"Not one block with {listed(units)}, as another block has units so named."
            clashing |= {p: note for own in group.patterns.values() for p in own.values()}
    grouped = {p for group in groups for own in group.patterns.values() for p in own.values()}
    devices: dict[tuple[str, ...], Group] = {}
    for place in places:
        if place not in grouped:
            device = _device(place)
            name = to_name(" ".join(_telling(device)[-3:]), "-") or "device"
            group = devices.setdefault(device, Group(name))
            group.patterns[place] = {"": place}
            group.notes = [clashing[place]] if place in clashing else group.notes
    return [*groups, *sorted(devices.values(), key=lambda group: group.name)]


def label_of(pattern: Place) -> str:
    """The innermost part of its name that says something, or is called `state`."""
    parts = [part for part in _parts(pattern.texts) if not is_value_key(part)]
    return parts[-1] if parts else "value"


def parameter_names(patterns: Iterable[Place]) -> dict[Place, str]:
    """The innermost part of each name, and as many more as tell it from the others."""
    parts = {pattern: _telling(pattern.texts) for pattern in patterns}
    names: dict[Place, str] = {}
    for length in (1, 2, 3):
        tried = {p: to_name(" ".join(own[-length:])) for p, own in parts.items() if p not in names}
        uses = Counter(tried.values())
        for pattern, name in tried.items():
            if length == 3 or (uses[name] == 1 and name[:1].isalpha()):
                names[pattern] = unused(name or "value", {*names.values(), *RESERVED_NAMES})
    return names


def _by_stem(places: list[Place]) -> list[Group]:
    """tele/pump-a and stat/pump-a are one pump, unless both have the same readings."""
    sites: defaultdict[tuple[str, str], Patterns] = defaultdict(dict)
    for place, unit in find_units(places).items():
        pattern = with_placeholder(place, unit.name)
        before = "\0".join(pattern.texts).partition("{unit}")[0]
        sites[unit.stem, before].setdefault(pattern, {})[unit.name] = place
    groups: defaultdict[str, list[tuple[Group, set[str]]]] = defaultdict(list)
    for (stem, _), patterns in sorted(sites.items()):
        labels = {" ".join(_telling(pattern.texts)[-1:]) for pattern in patterns}
        if groups[stem] and groups[stem][-1][1].isdisjoint(labels):
            groups[stem][-1][0].patterns |= patterns
            groups[stem][-1][1].update(labels)
        else:
            groups[stem].append((Group(stem, patterns), labels))
    return [group for same in groups.values() for group, _ in same]


def _device(place: Place) -> tuple[str, ...]:
    if place.metric:
        return place.metric[:3]
    if unit := unit_of_own_topic(place.topic):
        return (unit,)
    if not place.path:
        return (place.topic.rpartition("/")[0] or place.topic,)
    tags = [str(value) for _, value in place.match]
    if tags and all(map(says_nothing, place.path.split("."))):
        # The id is that of a tag, as in Channel.Device.Tag.
        tags[-1] = re.sub(r"[./]?[^./]*$", "", tags[-1])
    return (place.topic, *tags)


def _parts(texts: Iterable[str]) -> list[str]:
    """A dot between digits, as in PM2.5, parts nothing."""
    split = (re.split(r"[/=;]|(?<![0-9])\.|\.(?![0-9])|\{unit\}", text) for text in texts)
    return [part for parts in split for part in parts if to_name(part)]


def _telling(texts: Iterable[str]) -> list[str]:
    return [part for part in _parts(texts) if not says_nothing(part)]
