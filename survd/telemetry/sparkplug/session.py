"""One edge node's session: put its messages in order, and know when to ask for a rebirth.

    unknown ── NBIRTH ──► online ── NDEATH with that birth's bdSeq ──► dead
       ▲                    │
       └─ a gap in seq that is not filled, or a lost link to the broker

A lost message may have been a birth with other aliases, so nothing is read past a gap.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from survd.telemetry.sparkplug.payloads import birth_number

REORDER_TIMEOUT = 1.0  # seconds; MQTT keeps the order only within a topic
_FIRST_WAIT, _LONGEST_WAIT = 5.0, 60.0  # seconds between requests for a rebirth
_MOST_WAITING, _MOST_BYTES = 128, 2**20
_OVERTAKES_BY = 10.0  # seconds, at most: a death its own birth


class Message(NamedTuple):
    kind: str  # such as NBIRTH or DDATA
    device: str | None
    payload: Any
    size: int
    arrival: float


class Session:
    def __init__(self) -> None:
        self.is_online = False
        self.dropped = 0  # messages that could not be placed; for the caller to clear
        self._birth: object = None
        self._next = 0  # seq
        self._waiting: dict[int, Message] = {}
        self._early_death: tuple[object, float] = None, -math.inf
        self._asked_at, self._wait = -math.inf, _FIRST_WAIT
        self._is_wanted = False  # a rebirth, though the node is online

    @property
    def is_in_step(self) -> bool:
        return self.is_online and not self._waiting

    def hear(self, message: Message) -> Iterator[Message]:
        """The messages that can now be read, in order."""
        if message.kind == "NDEATH":
            yield from self._hear_death(message)
            return
        seq = message.payload.seq % 256
        if message.kind == "NBIRTH":
            if not self._hear_birth(message):
                yield message._replace(kind="NDEATH")  # which has overtaken it
                return
        elif self.is_online and seq == (self._next - 1) % 256 and not self._waiting:
            self.dropped += 1  # a repeat
            return
        elif not self.is_online or seq != self._next:
            self._keep(seq, message)
            return
        following: Message | None = message
        while following:
            self._next = (following.payload.seq + 1) % 256
            yield following
            following = self._waiting.pop(self._next, None)

    def has_timed_out(self, now: float) -> bool:
        """Whether a gap has just been given up, and with it the session."""
        oldest = next(iter(self._waiting.values()), None)
        if oldest is None or now < oldest.arrival + REORDER_TIMEOUT:
            return False
        was_online = self.is_online
        if not was_online:  # the node lives, so asking is worth more
            self._wait = min(self._wait, 2 * _FIRST_WAIT)
        self.forget()
        return was_online

    def forget(self) -> None:
        self.dropped += len(self._waiting)
        self.is_online, self._waiting = False, {}

    def want_rebirth(self) -> None:
        self._is_wanted = True

    def asks_for_rebirth(self, now: float) -> bool:
        """A node that seems dead is asked too, ever less often: the death may be an old one."""
        if not self._is_due(now):
            return False
        self._asked_at, self._is_wanted = now, False
        self._wait = min(2 * self._wait, _LONGEST_WAIT)
        return True

    def needs_review(self, now: float) -> bool:
        return bool(self._waiting) or self._is_due(now)

    def _is_due(self, now: float) -> bool:
        return (self._is_wanted or not self.is_online) and now >= self._asked_at + self._wait

    def _hear_birth(self, birth: Message) -> bool:
        (number, heard_at), self._early_death = self._early_death, (None, -math.inf)
        self._birth, self._wait, self._is_wanted = birth_number(birth.payload), _FIRST_WAIT, False
        # What has overtaken this birth is no older than it; the rest is of an earlier session.
        newer = {
            s: m for s, m in self._waiting.items() if m.payload.timestamp >= birth.payload.timestamp
        }
        self.dropped += len(self._waiting) - len(newer)
        self.is_online, self._waiting = True, newer
        if number == self._birth and birth.arrival < heard_at + _OVERTAKES_BY:
            self.forget()
        return self.is_online

    def _hear_death(self, death: Message) -> Iterator[Message]:
        number = birth_number(death.payload)
        if None in (number, self._birth) or number == self._birth:
            was_born, self._birth = self._birth is not None, None
            self.forget()
            self._asked_at = max(self._asked_at, death.arrival - self._wait + _FIRST_WAIT)
            if not was_born:
                self._early_death = number, death.arrival
            yield death
        else:
            self._early_death = number, death.arrival

    def _keep(self, seq: int, message: Message) -> None:
        size = sum(each.size for each in self._waiting.values())
        is_full = len(self._waiting) >= _MOST_WAITING or size + message.size > _MOST_BYTES
        if seq in self._waiting or (is_full and self._waiting):
            self.dropped += 1
        else:
            self._waiting[seq] = message
