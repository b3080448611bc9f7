"""Which changes of an alarm are worth a message.

It is told when it is raised, each day that it stands, and when it has cleared. One that keeps
coming back is told as that, once, and then held back until it has been quiet for a while.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from survd.notify.item import Item, Tone
from survd.plant.quantities import format_duration

_REPEAT = 86400.0
_CHATTER, _CHATTER_WITHIN = 3, 3600.0  # times raised, in so many seconds
# Seconds for which it must be away, to have cleared. After a start it may be yet to show again.
_AWAY, _AWAY_IF_CHATTERING, _AWAY_AFTER_A_START = 3.0, 900.0, 30.0


class Alarm(NamedTuple):
    block: str
    kind: str
    subject: str = ""  # among those of one block and kind


@dataclass
class Told:
    alarm: Alarm
    text: str
    raised: tuple[float, ...] = ()  # the latest few times
    told: float = 0.0
    since: float | None = None  # set while people take it to stand
    away_from: float | None = 0.0
    chatters: bool = False


class AlarmRules:
    def __init__(self, told: list[Told], now: float) -> None:
        """`told` resumes an earlier run."""
        self.told = {one.alarm: one for one in told}
        self._clears_from = {one.alarm: now + _AWAY_AFTER_A_START for one in told}

    @property
    def open(self) -> dict[Alarm, str]:
        return {alarm: one.text for alarm, one in self.told.items() if one.since is not None}

    def forget(self, which: Callable[[Alarm], bool]) -> None:
        """Without a word, for those that another node now tells of."""
        self.told = {alarm: one for alarm, one in self.told.items() if not which(alarm)}

    def review(
        self, standing: dict[Alarm, str], passing: dict[Alarm, str], now: float
    ) -> Iterator[Item]:
        """The `passing` are over as soon as they are raised, and so have no clearing."""
        for alarm, text in (standing | passing).items():
            one = self.told.setdefault(alarm, Told(alarm, text))
            one.text, is_resumed = text, self._clears_from.pop(alarm, None) and one.since
            if one.away_from is not None and not is_resumed:
                yield from self._raise(one, now, stands=alarm in standing)
            one.away_from = None if alarm in standing else now
            if one.since is not None and now - one.told >= _REPEAT:
                how = "has come and gone" if one.chatters else "has stood"
                one.told, lasted = now, format_duration(now - one.since)
                yield _item(one, Tone.REMINDER, now, f" (it {how} for {lasted})")
        for alarm in [alarm for alarm in self.told if alarm not in standing]:
            yield from self._while_away(self.told[alarm], now)

    def _raise(self, one: Told, now: float, *, stands: bool) -> Iterator[Item]:
        recent = (time for time in one.raised if now - time < _CHATTER_WITHIN)
        one.raised = (*recent, now)[-_CHATTER:]
        was_held, one.chatters = one.chatters, one.chatters or len(one.raised) == _CHATTER
        if one.since is None and not was_held:
            one.told, one.since = now, now if stands else None
            note = " (it keeps coming back, and is held back until it settles)" * one.chatters
            yield _item(one, Tone.ALARM, now, note)

    def _while_away(self, one: Told, now: float) -> Iterator[Item]:
        one.away_from = now if one.away_from is None else one.away_from
        away = now - one.away_from
        if away < (_AWAY_IF_CHATTERING if one.chatters else _AWAY):
            return
        if now < self._clears_from.get(one.alarm, now):
            return
        if one.since is not None:
            yield _item(one, Tone.CLEARED, one.away_from)
        one.since, one.chatters = None, False
        if away >= _CHATTER_WITHIN:
            del self.told[one.alarm]


def _item(one: Told, tone: Tone, time: float, note: str = "") -> Item:
    return Item(time, one.alarm.block, tone, one.alarm.kind, one.text + note)
