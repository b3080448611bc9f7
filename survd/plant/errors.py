"""What is wrong in a plant file, in the user's terms."""

import json
import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import NamedTuple

from survd.errors import InputError
from survd.text.lists import first_few

Key = tuple[str | int, ...]

MOST_FAULTS = 200
_MOST_COMPARED = 200


class Fault(NamedTuple):
    key: Key
    message: str

    def __str__(self) -> str:
        return f"{''.join(map(_spell, self.key)).lstrip('.')}: {self.message}"


class PlantError(InputError):
    def __init__(self, source: str, faults: list[Fault]) -> None:
        count = f"{len(faults)} fault{'s' if len(faults) > 1 else ''}"
        if len(faults) >= MOST_FAULTS:
            count, faults = "many faults, the first of them", faults[:MOST_FAULTS]
        super().__init__("\n  ".join([f"{source} has {count}:", *map(str, faults)]))
        self.faults = faults


def _spell(part: str | int) -> str:
    if isinstance(part, int):
        return f"[{part}]"
    if re.fullmatch(r"[\w-]+", part):
        return f".{part}"
    return f".{json.dumps(part, ensure_ascii=not part.isprintable())}"


def in_brief(faults: Iterable[Fault]) -> Iterator[str]:
    """A line for each message, however many places it is about."""
    by_message: dict[str, list[Fault]] = {}
    for fault in faults:
        by_message.setdefault(fault.message, []).append(fault)
    for first, *others in by_message.values():
        yield f"{first} (and {len(others):,} more like it)" if others else str(first)


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """The nearest right word, or else some of the right words."""
    by_case = {choice.lower(): choice for choice in choices}
    near: Iterable[str] = by_case
    if len(by_case) > _MOST_COMPARED:  # comparing is slow, so take the alphabetical neighbours
        at = max(bisect(ordered := sorted(by_case), wrong.lower()) - _MOST_COMPARED // 2, 0)
        near = ordered[at : at + _MOST_COMPARED]
    if nearest := get_close_matches(wrong.lower(), near, n=1, cutoff=0.5):
        return f"did you mean {by_case[nearest[0]]!r}?"
    return f"choose from {first_few(by_case.values(), 20)}"
