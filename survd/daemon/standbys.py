"""The leader's watch on its standbys. Without one, a plant is a single failure from unguarded."""

from survd.control.state.messages import EventKind
from survd.daemon.alarms import Alarms

_FIRST_WAIT = 60.0  # seconds for the first node that starts, as the others have yet to


class Standbys:
    def __init__(self, alarms: Alarms, patience: float, now: float) -> None:
        self._alarms, self._patience = alarms, patience
        self._seen: dict[str, float] = {}  # when each was last ready
        self._alone_from, self._lost = now + _FIRST_WAIT, ""

    def follow(self, leader: str, now: float) -> None:
        """While another node leads. Its return as a standby is awaited, should it go."""
        self._seen = {leader: now}
        self._alarms.set("the standby", EventKind.STANDBY, None)

    def review(self, ready: list[str], now: float) -> None:
        self._seen |= dict.fromkeys(ready, now)
        for node in [node for node, seen in self._seen.items() if now - seen > self._patience]:
            del self._seen[node]
            self._lost, self._alone_from = f", as {node} has gone", now
            if self._seen:
                text = f"the standby {node} has gone; {', '.join(self._seen)} can still take over"
                self._alarms.announce(EventKind.STANDBY, text, alarm=True)
        problem = f"no node stands by{self._lost}; if this one fails, nothing guards the plant"
        is_alone = not self._seen and now >= self._alone_from
        self._alarms.set("the standby", EventKind.STANDBY, problem if is_alone else None)
