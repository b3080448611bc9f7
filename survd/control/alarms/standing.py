"""Which lasting alarms stand in each block."""

from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Event, EventKind

_ENDINGS = {
    EventKind.RESERVE_LOST: "a reserve is fit again",
    EventKind.INHIBITED: "no longer inhibited",
    EventKind.UNGUARDED: "no longer unguarded",
}


class StandingAlarms:
    def __init__(self, event_queue: EventQueue) -> None:
        self._event_queue = event_queue
        self._texts: dict[EventKind, dict[str, str]] = {}

    def update(self, kind: EventKind, texts: dict[str, str], now: float) -> None:
        """`texts` has every block in which this alarm stands now."""
        before, self._texts[kind] = self._texts.get(kind, {}), texts
        for block in texts:
            if block not in before:
                self._event_queue.add(Event(now, block, kind, texts[block], alarm=True))
        for block in before if kind in _ENDINGS else ():
            if block not in texts:
                self._event_queue.add(Event(now, block, kind, _ENDINGS[kind]))

    def of(self, block: str) -> dict[EventKind, str]:
        return {kind: texts[block] for kind, texts in self._texts.items() if block in texts}

    def blocks_with(self, kind: EventKind) -> list[str]:
        return list(self._texts.get(kind, ()))

    def forget(self) -> None:
        """So that each is raised anew."""
        self._texts.clear()
