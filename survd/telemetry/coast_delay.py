"""Pressure falls before the stop signal comes, so a block's readings wait here for its `coast`."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from survd.telemetry.fields import ParameterField

_MOST_HELD = 100_000


class Reading(NamedTuple):
    field: ParameterField
    unit: str
    time: float
    value: float
    arrival: float


class CoastDelay:
    def __init__(self) -> None:
        self.held: dict[float, deque[Reading]] = defaultdict(deque)  # by coast

    def hold(self, reading: Reading) -> None:
        self.held[reading.field.coast].append(reading)

    def release(self, now: float) -> Iterator[Reading]:
        for coast, held in self.held.items():
            while held and (held[0].arrival + coast <= now or len(held) > _MOST_HELD):
                yield held.popleft()
