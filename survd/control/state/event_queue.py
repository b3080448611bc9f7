"""Events on their way out of the controller."""

from survd.control.state.messages import Event, EventKind


class EventQueue:
    def __init__(self) -> None:
        self._waiting: list[Event] = []
        self.standing: dict[str, EventKind] = {}  # by block

    def add(self, *events: Event) -> None:
        self._waiting += events

    def add_once(self, event: Event) -> None:
        """Report a lasting condition, unless it is the one that its block last reported."""
        if self.standing.get(event.block) != event.kind:
            self.standing[event.block] = event.kind
            self.add(event)

    def rearm(self, block: str) -> None:
        self.standing.pop(block, None)

    def drain(self) -> list[Event]:
        events, self._waiting = self._waiting, []
        return events
