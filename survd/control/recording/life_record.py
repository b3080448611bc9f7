"""What is kept of a life: its facts, and evenly spread readings, just as they came."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.state.messages import Reason
from survd.prognosis.tracker import SHORT_RECORD

# A series keeps the first sample in each of so many cells, or up to twice as many.
READING_CELLS, FORECAST_CELLS = 512, 32
FORECASTS = -1, -2, -3  # the series of Ta and of its early and late end


class Outcome(StrEnum):
    RUNNING = "running"  # also while it rests as a reserve
    SWITCHED = "switched"
    FAILED = "failed"
    RENEWED = "renewed"


class Series(NamedTuple):
    """A parameter, and how it was read: a life in pascals must not meet a limit in bar."""

    name: str
    unit: str
    scale: float
    offset: float


@dataclass(frozen=True)
class LifeFacts:
    id: int  # a later life has a higher one
    block: str  # that it served last
    unit: str
    began: float  # Unix time
    new_at: float | None = None  # age 0, on the unit's own clock
    age: float = 0.0
    outcome: Outcome = Outcome.RUNNING
    ended: float | None = None  # Unix time
    reason: Reason | None = None  # of the command that ended it
    due_age: float | None = None  # when a switch was first due
    due_reason: Reason | None = None
    failed_age: float | None = None  # when it last reached a limit, or tripped
    recovered_age: float | None = None
    tripped: bool = False
    is_over: bool = False  # a later life has begun; until then a spent unit may return
    series: tuple[Series, ...] = ()


class Rows(NamedTuple):
    """Readings and forecasts of any lives. A row's time and lag add up to its unit's clock."""

    life: Floats
    series: Floats  # a place in the life's series, or one of FORECASTS
    time: Floats
    value: Floats
    lag: Floats

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls._make(np.concatenate([np.empty((len(cls._fields), 0)), *parts], axis=1))

    def where(self, chosen: Bools | Ints) -> Self:
        return type(self)._make(field[chosen] for field in self)

    def split_by(self, keys: Floats) -> dict[int, Self]:
        order = np.argsort(keys, kind="stable")
        found, firsts = np.unique(keys[order], return_index=True)
        parts = np.split(order, firsts[1:])
        return {int(key): self.where(part) for key, part in zip(found, parts, strict=False)}

    def thinned(self) -> Self:
        """For one life. Each series takes its least lag, as a sample is never early."""
        parts = []
        for number, own in self.split_by(self.series).items():
            own = own.where(np.argsort(own.time, kind="stable"))
            cells = READING_CELLS if number >= 0 else FORECAST_CELLS
            kept = opens_cell(own.time, np.roll(own.time, 1), own.time[-1] - own.time[0], cells)
            kept[: SHORT_RECORD if number >= 0 else 1] = kept[-1] = True
            kept[1:] &= (np.diff(own.time) > 0) | (np.diff(own.value) != 0)
            parts.append(own._replace(lag=np.full(len(kept), own.lag.min())).where(kept))
        return self.joined(parts)


class RecordedLife(NamedTuple):
    facts: LifeFacts
    rows: Rows


def opens_cell(time: Floats, previous: Floats, span: Floats | float, cells: int) -> Bools:
    """Cells lie on a grid of powers of two, so as a life grows they merge and never split."""
    width = np.ldexp(2 / cells, np.frexp(np.maximum(span, 1e-6))[1] - 2)
    opens: Bools = np.floor(time / width) != np.floor(previous / width)
    return opens
