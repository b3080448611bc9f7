"""What each receiver has yet to get, and when it may be sent.

All that waits for a receiver goes in one message. So a flood, or the backlog of an outage, is a
few messages however many items it has.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from survd.control.state.messages import WHOLE_PLANT, EventKind
from survd.notify.item import Item, Tone

_GATHER = 2.0  # seconds, in which a failure, its switch and the lost reserve come together
_BURST, _THEN_EVERY = 6, 120.0  # messages at once, and seconds between those that follow
_IF_URGENT = 10.0  # seconds between messages, however many there have been
_FIRST_RETRY, _SLOWEST_RETRY = 2.0, 300.0
_MOST_ITEMS = 4000


@dataclass
class Outbox:
    items: dict[int, Item] = field(default_factory=dict)  # by serial number
    delivered: dict[str, int] = field(default_factory=dict)  # by receiver: the last that it got
    last: int = 0

    def address(self, receivers: Iterable[str]) -> None:
        """A new receiver gets all that waits, as it may be an old one with its URL mended."""
        self.delivered = {name: self.delivered.get(name, 0) for name in receivers}

    def add(self, items: Iterable[Item]) -> None:
        for item in items:
            self.last += 1
            self.items[self.last] = item
        if len(self.items) > _MOST_ITEMS:
            self._thin_out()

    def waiting(self, receiver: str) -> list[Item]:
        return [item for number, item in self.items.items() if number > self.delivered[receiver]]

    def confirm(self, receiver: str, last: int) -> None:
        if receiver in self.delivered:
            self.delivered[receiver] = last
        to_all = min(self.delivered.values())
        self.items = {number: item for number, item in self.items.items() if number > to_all}

    def _thin_out(self) -> None:
        ranked = sorted(self.items, key=lambda number: self.items[number].precedence)
        dropped, now = ranked[_MOST_ITEMS // 2 :], self.items[self.last].time
        for number in dropped:
            del self.items[number]
        text = f"{len(dropped):,} more items were too many to keep; the record of events has them"
        self.add([Item(now, WHOLE_PLANT, Tone.ALARM, EventKind.NOTIFY, text)])


class Pace:
    """For one receiver."""

    def __init__(self) -> None:
        self._sent = self._rested = self._retry_at = -math.inf
        self._delay = _FIRST_RETRY

    def allows(self, waiting: list[Item], now: float) -> bool:
        if not waiting or now < max(self._retry_at, waiting[0].time + _GATHER):
            return False
        is_urgent = now >= self._sent + _IF_URGENT and any(item.is_urgent for item in waiting)
        return is_urgent or now >= self._rested - (_BURST - 1) * _THEN_EVERY

    def note(self, now: float, *, delivered: bool) -> None:
        if delivered:
            self._rested = min(max(self._rested, now) + _THEN_EVERY, now + _BURST * _THEN_EVERY)
            self._sent, self._delay = now, _FIRST_RETRY
        else:
            self._retry_at, self._delay = now + self._delay, min(2 * self._delay, _SLOWEST_RETRY)
