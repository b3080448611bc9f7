"""What the relays have reported live, and which of those reports were answers.

A bridge that restarts may publish states from its cache. So a change that nobody ordered is
unverified until the relay has been asked and has said it again.
"""

import math
from collections import defaultdict

from survd.control.state.messages import RelayOrder, RelayReport

ANSWERS_WITHIN = 5.0  # seconds


class RelayReports:
    def __init__(self) -> None:
        self.states: dict[str, dict[str, bool]] = defaultdict(dict)  # block → unit → on
        self.since_order: dict[str, dict[str, bool]] = defaultdict(dict)  # all a command may trust
        self.unverified: set[tuple[str, str]] = set()
        self._asked: dict[tuple[str, str], float] = {}

    def hear(self, report: RelayReport, now: float) -> bool:
        """Whether it is news."""
        block, unit, on = report
        news = self.since_order[block].get(unit) is not on or (block, unit) in self.unverified
        if now - self._asked.pop((block, unit), -math.inf) <= ANSWERS_WITHIN:
            self.unverified.discard((block, unit))
        elif self.states[block].get(unit) is not on:
            self.unverified.add((block, unit))
        self.states[block][unit] = self.since_order[block][unit] = on
        return news

    def state(self, block: str, unit: str) -> bool | None:
        return self.states[block].get(unit) if block in self.states else None

    def note_sent(self, orders: list[RelayOrder], now: float) -> None:
        self._asked |= {(order.block, order.unit): now for order in orders}

    def questions(self, now: float) -> list[RelayOrder]:
        return [
            RelayOrder(*relay, None)
            for relay in sorted(self.unverified)
            if now - self._asked.get(relay, -math.inf) >= ANSWERS_WITHIN
        ]

    def forget_one(self, block: str, unit: str) -> None:
        for reports in (self.states, self.since_order):
            reports.get(block, {}).pop(unit, None)
        self.unverified.discard((block, unit))

    def forget(self, block: str) -> None:
        self.states.pop(block, None)
        self.since_order.pop(block, None)
        self.unverified = {relay for relay in self.unverified if relay[0] != block}
