"""A draft before it is text. In its notes, names from outside are already inert."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

MOST_BLOCKS, MOST_PARAMETERS, MOST_UNITS, MOST_SIGNALS = 50, 40, 50, 6


class Level(NamedTuple):
    usual: float
    low: float
    high: float
    readings: int
    unit: str = ""  # whose it is
    when: str = "usually"  # the usual level held


class Offer(NamedTuple):
    """A value that may be a signal."""

    key: str
    source: dict[str, Any]
    seen: str
    is_likely: bool = True  # by its name


@dataclass
class DraftParameter:
    source: dict[str, Any]
    levels: list[Level]
    measure: str = ""
    notes: list[str] = field(default_factory=list)


@dataclass
class DraftBlock:
    units: list[str]
    parameters: dict[str, DraftParameter] = field(default_factory=dict)
    offers: list[Offer] = field(default_factory=list)
    longest_gap: float | None = None  # None unless the rate of every parameter is known
    notes: list[str] = field(default_factory=list)


@dataclass
class Outline:
    blocks: dict[str, DraftBlock] = field(default_factory=dict)
    offers: list[Offer] = field(default_factory=list)  # of no block
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
