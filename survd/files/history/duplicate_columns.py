"""Several columns or series may name one parameter: for several units, or by mistake."""

from collections import defaultdict
from typing import NamedTuple

from survd.arrays import Ints
from survd.files.history.series_labels import Label, Labels
from survd.files.tables import Table
from survd.files.tables.headers import key
from survd.files.tables.table import quote


class ValueColumn(NamedTuple):
    """The cells of one parameter: a whole column, or some rows of a long table's value column."""

    name: str  # as written
    label: Label
    column: int
    rows: Ints | None = None


def note_left_out(names: list[str], values: list[ValueColumn], labels: Labels) -> None:
    """Where names tell the units apart, one that is not understood may be a whole life."""
    by_unit = [each for each in values if each.label.unit or each.label.rest]
    if labels.options.where or not by_unit:
        return
    stems = {"" if each.label.closeness == 6 else key(each.label.parameter) for each in by_unit}
    if left := [name for name in names if name and any(stem in key(name) for stem in stems)]:
        listed = ", ".join(map(quote, left[:6])) + ", …" * (len(left) > 6)
        labels.options.warn(f"left out {listed}; if they are of units, list those in the plant")


def name_units(values: list[ValueColumn]) -> list[ValueColumn]:
    """Where several series are of one parameter, the words in which they differ name the units."""
    rests: defaultdict[str, set[str]] = defaultdict(set)
    for each in values:
        if each.label.rest or each.label.unit:
            rests[each.label.parameter].add(each.label.rest)
    common = {
        name: set.intersection(*(set(rest.split()) for rest in own)) for name, own in rests.items()
    }
    plain = {each.label.parameter for each in values if not (each.label.rest or each.label.unit)}
    named = []
    for each in values:
        label = each.label
        if label.unit is None and label.parameter not in plain:
            own = " ".join(w for w in label.rest.split() if w not in common[label.parameter])
            label = label._replace(unit=own or None)
        named.append(each._replace(label=label))
    return named


def closest(table: Table, values: list[ValueColumn], labels: Labels) -> list[ValueColumn]:
    """Of several that name the same thing, the one with the closest spelling."""
    duplicates: defaultdict[object, list[ValueColumn]] = defaultdict(list)
    for each in values:
        duplicates[each.label.parameter, each.label.unit, each.label.block].append(each)
    kept = []
    for group in duplicates.values():
        best = min(group, key=lambda each: each.label.closeness).label
        group[:] = [each for each in group if each.label.closeness == best.closeness]
        names, name = [each.name for each in group], best.parameter.rstrip("/")
        if len(group) > 1 and (group[0].rows is None or len(set(names)) > 1):
            raise table.error(
                f"there are {len(group)} columns named {name!r} or like it "
                f"({', '.join(map(quote, names[:6]))}); keep one, or give --column {name}=NAME"
            )
        if best.closeness == 5 and best.unit is None:
            labels.options.warn(f"{table.source}: took {quote(names[0])} for {name}")
        kept += group
    return kept
