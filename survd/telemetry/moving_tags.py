"""Notice when a path by position, such as `values.0.v`, has come to lead to another tag."""

from survd.telemetry.payload_paths import list_and_place

ID_KEYS = "id", "name", "tag", "Id", "Name", "Tag", "NodeId", "nodeId", "tagName", "TagName", "key"
_MOST_IDS = 1000


def id_of(entry: object) -> tuple[str, str | int] | None:
    """The key that names an entry of a list, and that name."""
    if isinstance(entry, dict):
        for key in ID_KEYS:
            if isinstance(name := entry.get(key), str | int):
                return key, name
    return None


class Position:
    """A gateway that sends only what has changed closes up its list, and the tags move."""

    def __init__(self, path: str) -> None:
        self._path, self._longest = path, 1
        self._others: set[tuple[str, str | int] | None] = set()  # elsewhere in the longest list

    def has_other_tag(self, record: object) -> bool:
        entries, place = list_and_place(record, self._path)
        if len(entries) > self._longest:
            self._longest = len(entries)
            self._others = set(map(id_of, entries[:_MOST_IDS])) - {id_of(entries[place]), None}
        return bool(entries) and id_of(entries[place]) in self._others
