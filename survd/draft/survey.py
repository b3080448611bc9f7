"""Gather what a broker carries, within bounds however busy it is."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

from survd.draft.documents import Found, Unreadable, values_in
from survd.draft.inert import listed
from survd.draft.meanings import is_bookkeeping, is_state
from survd.draft.place import Place
from survd.draft.series import Series
from survd.draft.sparkplug import Nodes
from survd.plant.topics import unit_of_own_topic
from survd.telemetry.parser import is_too_large, parse
from survd.telemetry.payload_paths import look_up
from survd.telemetry.sparkplug.payloads import NAMESPACE
from survd.text.numbers import to_number

MOST_SERIES, _MOST_OF_A_TOPIC, _MOST_OF_A_MESSAGE = 10_000, 2000, 10_000
_MOST_NOTES, _LONGEST_PLACE = 30, 500


class Survey:
    def __init__(self) -> None:
        self.series: dict[Place, Series] = {}
        self.nodes = Nodes()
        self.messages = 0
        self._tried: Counter[str] = Counter()  # places, by topic
        self._refused: set[Place] = set()
        self._notes: dict[str, None] = {}
        self._has_more_notes = False
        self._own = self._beyond = 0

    def receive(self, topic: str, payload: bytes, retained: bool, arrival: float) -> None:
        self.messages += 1
        if topic.startswith("survd/") and not unit_of_own_topic(topic):
            self._own += 1
            return
        has_any = topic.startswith(f"{NAMESPACE}/")
        values = self._values(topic, payload, retained)
        for found in islice(values, _MOST_OF_A_MESSAGE):
            if isinstance(found, Unreadable):
                self._leave_out(*found)
                has_any = True
            elif to_number(found.value) is not None or is_state(found.value):
                self._take(found, None if retained else arrival)
                has_any = True
        if next(values, None):
            self._leave_out(Place(topic), f"it has over {_MOST_OF_A_MESSAGE:,} values")
        if not has_any and topic not in self._tried:
            self._leave_out(Place(topic), "a message had no reading")

    def left_out(self) -> Iterator[str]:
        if self._beyond:
            yield (
                f"{self._beyond:,} readings, as only {MOST_SERIES:,} sensors are followed, and "
                f"{_MOST_OF_A_TOPIC:,} on one topic; narrow it with --topic"
            )
        if unborn := self.nodes.unborn:
            yield f"Sparkplug nodes that sent no birth, though asked: {listed(unborn)}"
        if self._own:
            yield f"survd's own topics, other than telemetry (messages: {self._own:,})"
        yield from self._notes
        if self._has_more_notes:
            yield "more of the same kinds"

    def _values(self, topic: str, payload: bytes, retained: bool) -> Iterator[Found | Unreadable]:
        if len(topic) > _LONGEST_PLACE or is_too_large(payload):
            yield Unreadable(Place(topic), "its topic or its payload is too large")
        elif not topic.startswith(f"{NAMESPACE}/"):
            yield from values_in(topic, parse(payload))
        elif not retained:  # its aliases may be those of an earlier session
            yield from self.nodes.values_in(topic, payload)

    def _take(self, found: Found, arrival: float | None) -> None:
        place = found.place
        if place not in self.series and (place in self._refused or not self._admit(found)):
            return
        # Dots in keys can give two values one path, which leads to only one of them.
        if place.path and look_up(found.record, place.path) is not found.value:
            self._leave_out(place, "a value there has a key that no path leads to")
        else:
            self.series[place].add(found, arrival)

    def _admit(self, found: Found) -> bool:
        place = found.place
        if not place.path and is_bookkeeping(place.topic.rpartition("/")[2], found.value):
            return False
        if sum(map(len, [*place.texts, *dict(place.match)])) > _LONGEST_PLACE:
            self._leave_out(place, "its name is too long")
            return False
        sender = place.topic or "/".join(place.metric[:3])
        is_full = len(self.series) + len(self._refused) >= MOST_SERIES
        if is_full or self._tried[sender] >= _MOST_OF_A_TOPIC:
            self._beyond += 1
            return False
        self._tried[sender] += 1
        if place.can_be_written():
            self.series[place] = Series(found.message_ids)
            return True
        self._refused.add(place)
        self._leave_out(place, "a plant file cannot name it")
        return False

    def _leave_out(self, place: Place, why: str) -> None:
        if len(self._notes) < _MOST_NOTES:
            self._notes[f"{place}: {why}"] = None
        elif not self._has_more_notes:
            self._has_more_notes = f"{place}: {why}" not in self._notes
