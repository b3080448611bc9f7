"""Cut records at times that the user gives."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from survd.errors import InputError
from survd.files.history.options import ReadOptions
from survd.files.tables.time_column import read_moment
from survd.plant.errors import suggest
from survd.plant.schema import Plant
from survd.study.lives import Life, rows_of


def read_time_option(flag: str, text: str, time_unit: str | None, options: ReadOptions) -> float:
    try:
        return read_moment(text.strip(), time_unit, options.dialect)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def in_period(lives: list[Life], time_unit: str | None, options: ReadOptions) -> list[Life]:
    since = (
        read_time_option("--since", options.since, time_unit, options) if options.since else -np.inf
    )
    until = (
        read_time_option("--until", options.until, time_unit, options) if options.until else np.inf
    )
    if not options.since and not options.until:
        return lives
    cut = [rows_of(life, (since <= life.times) & (life.times < until)) for life in lives]
    if short := sum(
        bool(len(new.times)) and old.start < since for old, new in zip(lives, cut, strict=True)
    ):
        options.warn(
            f"--since cuts the start off {short} of the lives, whose ages now count from there"
        )
    return [life for life in cut if len(life.times)]


def split_at_replacements(
    lives: list[Life], plant: Plant, time_unit: str | None, options: ReadOptions
) -> list[Life]:
    """A row at the very time of a replacement is the new unit's first."""
    cuts: list[set[int]] = [set() for _ in lives]
    for written in options.replaced:
        name, _, text = written.rpartition("=")
        time = read_time_option("--replaced", text, time_unit, options)
        names = [*plant.blocks, *(life.unit for life in lives)]
        if name and name not in names:
            raise InputError(
                f"--replaced: there is no block or unit {name!r}; {suggest(name, names)}"
            )
        hit = [
            number
            for number, life in enumerate(lives)
            if name in ("", life.block, life.unit)
            and len(life.times)
            and life.start < time <= life.end
        ]
        if len(hit) > 1:
            raise InputError(
                f"--replaced: {len(hit)} records run through {text!r}; say which, as in "
                f"{lives[hit[0]].unit}={text}"
            )
        if not hit:
            options.warn(f"--replaced: {written!r} is within no record, and splits none")
        for number in hit:
            cuts[number].add(int(np.searchsorted(lives[number].times, time)))
    if options.replaced and not any(cuts):
        raise InputError("--replaced: no time is within a record; write them as the history does")
    split = []
    for life, rows in zip(lives, cuts, strict=True):
        edges = [0, *sorted(rows), len(life.times)]
        split += numbered([rows_of(life, slice(*ends)) for ends in pairwise(edges)])
    return split


def numbered(parts: list[Life]) -> list[Life]:
    """The lives that one record was split into."""
    if len(parts) == 1:
        return parts
    return [replace(part, unit=f"{part.unit} #{number}") for number, part in enumerate(parts, 1)]
