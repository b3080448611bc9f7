"""Alarms about the service itself. Each is an event when it is raised and when it clears."""

from survd.control.state.messages import WHOLE_PLANT, Event, EventKind


class Alarms:
    def __init__(self) -> None:
        self.by_subject: dict[str, tuple[EventKind, str]] = {}  # those that stand
        self._waiting: list[tuple[EventKind, str, bool]] = []

    def set(self, subject: str, kind: EventKind, problem: str | None) -> None:
        was = self.by_subject.pop(subject, None)
        if problem:
            self.by_subject[subject] = kind, problem
            if was != (kind, problem):
                self._waiting.append((kind, problem, True))
        elif was:
            self._waiting.append((kind, f"{subject} is in order again", False))

    def announce(self, kind: EventKind, text: str, *, alarm: bool = False) -> None:
        self._waiting.append((kind, text, alarm))

    def standing(self) -> list[dict[str, str]]:
        return [{"kind": kind.value, "text": text} for kind, text in self.by_subject.values()]

    def events(self, now: float) -> list[Event]:
        waiting, self._waiting = self._waiting, []
        return [Event(now, WHOLE_PLANT, *item) for item in waiting]
