"""Pressure falls before the stop signal comes, so a block's readings wait here for its `coast`."""

from collections import defaultdict, deque
from collections.abc import Iterator

_MOST_HELD = 100_000

Reading = tuple[int, float, float, float]  # channel, time, value and arrival


class CoastDelay:
    def __init__(self) -> None:
        self.held: dict[float, deque[Reading]] = defaultdict(deque)  # by coast

    def hold(self, reading: Reading, coast: float) -> None:
        self.held[coast].append(reading)

    def release(self, now: float) -> Iterator[Reading]:
        for coast, held in self.held.items():
            while held and (held[0][3] + coast <= now or len(held) > _MOST_HELD):
                yield held.popleft()
