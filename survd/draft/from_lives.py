"""The outline of a plant, from the names in an export and the lives that were read with them."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from survd.draft.inert import listed, shown, to_name, unused
from survd.draft.outline import (
    MOST_BLOCKS,
    MOST_PARAMETERS,
    MOST_UNITS,
    DraftBlock,
    DraftParameter,
    Level,
    Outline,
)
from survd.draft.place import Place, is_path
from survd.draft.unit_names import find_units, in_order, stem_of
from survd.plant.fields import RESERVED_NAMES
from survd.plant.schema import Block
from survd.prognosis.tracker import BASELINE_SAMPLES
from survd.study.lives import Life


class Column(NamedTuple):
    """Or a series of a long table."""

    name: str
    measure: str
    owners: frozenset[tuple[str, str]]  # the blocks and units that have readings; either may be ""


def by_owners(columns: list[Column], fallback: str) -> Outline:
    """Units go together as their rows say, or else if their names and their columns are alike."""
    owned: defaultdict[tuple[str, str], list[Column]] = defaultdict(list)
    for column in columns:
        for owner in sorted(column.owners):
            owned[owner].append(column)
    kinds: defaultdict[object, list[tuple[str, str]]] = defaultdict(list)
    for (block, unit), own in owned.items():
        kinds[block or stem_of(unit) or tuple(own)].append((block, unit))
    # Where there are several blocks, each unit must be listed to be found.
    is_listable = all(
        owners[0][0] or (len(owners) <= MOST_UNITS and all(_is_name(u) for _, u in owners))
        for owners in kinds.values()
    )
    groups = list(kinds.values()) if is_listable and len(kinds) <= MOST_BLOCKS else [list(owned)]
    outline, in_service = Outline(), set[str]()
    for owners in groups:
        named, units = owners[0][0], in_order({unit for _, unit in owners} - {""})
        stems = {stem_of(unit) for unit in units}
        name = named if _is_name(named) else to_name(named, "-")
        name = unused(name or (len(stems) == 1 and stems.pop()) or fallback, outline.blocks, "-")
        kept = [unit for unit in units if _is_name(unit) and unit not in in_service][:MOST_UNITS]
        drafted = outline.blocks[name] = DraftBlock(kept or [unused(name, in_service, "-")])
        in_service.update(drafted.units)
        if rest := [unit for unit in units if unit not in set(kept)]:
            drafted.notes.append(f"Not listed, though the history has them: {listed(rest)}.")
        for column in dict.fromkeys(column for owner in owners for column in owned[owner]):
            _add(drafted, column.name, column, outline)
    return outline


def by_names(columns: list[Column], fallback: str) -> Outline:
    """For columns that name their unit, as `pump-a current` and `current {unit: pump-a}` do."""
    outline, units = Outline(), find_units(Place(column.name) for column in columns)
    for column in columns:
        if unit := units.get(Place(column.name)):
            block = outline.blocks.setdefault(unit.stem, DraftBlock([]))
            block.units = in_order({*block.units, unit.name})
            parts = re.split(r"[./:]", re.sub(r"\{.*\}", "", column.name).replace(unit.name, " "))
            name = next(filter(None, map(to_name, reversed(parts))), "reading")
            if name not in block.parameters:
                _add(block, name, column, outline)
        else:
            own = unused(fallback, {part for unit in units.values() for part in unit}, "-")
            _add(outline.blocks.setdefault(own, DraftBlock([own])), column.name, column, outline)
    return outline


def add_levels(outline: Outline, lives: list[Life]) -> None:
    for name, block in outline.blocks.items():
        gaps = []
        for label, parameter in block.parameters.items():
            for life in lives:
                if life.block != name or label not in life.values:
                    continue
                known = ~np.isnan(life.values[label])
                if len(values := life.values[label][known]):
                    first = np.median(values[:BASELINE_SAMPLES])
                    figures = float(first), float(values.min()), float(values.max())
                    parameter.levels.append(Level(*figures, len(values), life.unit, "at first"))
                if len(values) > 1:
                    gaps.append(float(np.median(np.diff(life.times[known]))))
        block.longest_gap = max(gaps, default=None)


def drop_unread(outline: Outline) -> None:
    """A limit on a parameter that the history reader cannot find would stop a backtest."""
    for name, block in list(outline.blocks.items()):
        for label in [label for label, each in block.parameters.items() if not each.levels]:
            del block.parameters[label]
            outline.left_out.append(f"{shown(label)}: it cannot be read; give its column this name")
        if not block.parameters:
            del outline.blocks[name]


def _add(block: DraftBlock, written: str, column: Column, outline: Outline) -> None:
    name = to_name(written)
    if len(block.parameters) >= MOST_PARAMETERS:
        outline.left_out.append(f"{shown(column.name)}: its block has too many parameters")
    elif not name or name in block.parameters or name in RESERVED_NAMES:
        outline.left_out.append(f"{shown(column.name)}: it needs a name of its own")
    else:
        # A column is also found by its parameter's path, if the name had to be cut.
        is_cut = len(name) < len("_".join(re.findall(r"[^\W_]+", written))) and is_path(written)
        source = {"path": written} if is_cut else {}
        block.parameters[name] = DraftParameter(source, [], column.measure)


def _is_name(text: str) -> bool:
    try:
        Block(units=[text])
    except ValueError:
        return False
    return text.isprintable()
