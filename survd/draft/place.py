"""Where in MQTT a value was found."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic import ValidationError

from survd.draft.inert import shown
from survd.plant.parameter import Source, has_filter

Match = tuple[tuple[str, str | int], ...]

_METRIC_KEYS = "group", "node", "device", "metric"


class Place(NamedTuple):
    """What does not apply is empty."""

    topic: str = ""
    records: str = ""
    match: Match = ()
    path: str = ""
    metric: tuple[str, ...] = ()  # Sparkplug's group, node, device and metric

    @property
    def texts(self) -> list[str]:
        """From the outermost in. The last is the path."""
        tags = (str(value) for _, value in self.match)
        return [*self.metric, self.topic, self.records, *tags, self.path]

    @property
    def has_key_twice(self) -> bool:
        """In an entry and in the message around it, where `match` sees only the entry's."""
        return len(dict(self.match)) < len(self.match)

    def rewritten(self, change: Callable[[str], str]) -> "Place":
        match = tuple((k, change(v) if isinstance(v, str) else v) for k, v in self.match)
        metric = tuple(map(change, self.metric))
        return Place(change(self.topic), change(self.records), match, change(self.path), metric)

    def source(self) -> dict[str, Any]:
        """As the plant file has it."""
        if self.metric:
            return {
                "sparkplug": {k: v for k, v in zip(_METRIC_KEYS, self.metric, strict=True) if v}
            }
        keys = {"topic": self.topic, "records": self.records, "match": dict(self.match)}
        return {key: value for key, value in (keys | {"path": self.path}).items() if value}

    def can_be_written(self) -> bool:
        if not all(map(is_literal, [*self.texts, *dict(self.match)])):
            return False
        try:
            Source.model_validate(self.source())
        except ValidationError:
            return False
        return all(map(is_path, filter(None, (self.records, self.path))))

    def __str__(self) -> str:
        return " ".join(map(shown, filter(None, self.texts)))


def is_literal(text: str) -> bool:
    """`{unit}` has no escape, and TOML has none for half a surrogate pair."""
    return "{unit}" not in text and not re.search("[\ud800-\udfff]", text)


def is_path(text: str) -> bool:
    """A plant file refuses control characters, and what looks like a JSONPath filter."""
    return is_literal(text) and not (has_filter(text) or re.search(r"[\x00-\x1f\x7f]", text))
