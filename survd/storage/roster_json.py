"""A roster as JSON: a record for each entry of each table, or one document for all."""

import gzip
import json
import zlib
from collections.abc import Iterable
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_json

from survd.control.state.roster import Roster
from survd.errors import InputError
from survd.storage.older_rosters import Tables, with_unit_clocks

Key = tuple[str, str]  # table, and the name of a block or unit

SHARED_FORMAT = 3

_COUNTERS = "counters"
_ROSTER = TypeAdapter(Roster)


def changes(before: Roster | None, after: Roster) -> dict[Key, str | None]:
    """The records to write, and None for those to delete."""
    found: dict[Key, str | None] = {}
    old_tables = _tables(before) if before else {}
    for table, new in _tables(after).items():
        if new != (old := old_tables.get(table, {})):
            found |= {(table, name): None for name in old.keys() - new.keys()}
            for name, value in new.items():
                if name not in old or (old[name] is not value and old[name] != value):
                    found[table, name] = to_json(value).decode()
    return found


def assemble(records: Iterable[tuple[str, str, str]]) -> Roster:
    return from_tables(to_tables(records))


def from_tables(tables: Tables) -> Roster:
    return _ROSTER.validate_python(tables)


def to_tables(records: Iterable[tuple[str, str, str]]) -> Tables:
    tables: dict[str, dict[str, object]] = {_COUNTERS: {}}
    for table, name, value in records:
        tables.setdefault(table, {})[name] = json.loads(value)
    return tables.pop(_COUNTERS) | tables


def pack(roster: Roster, skew: float) -> bytes:
    """For other nodes. `skew` turns its instants into Unix time."""
    head = to_json({"format": SHARED_FORMAT, "skew": skew})
    return gzip.compress(b'%b,"roster":%b}' % (head[:-1], _ROSTER.dump_json(roster)), 1)


def unpack(packed: bytes, skew: float) -> Roster:
    """With its instants on the clock that has this `skew`."""
    try:
        document = json.loads(gzip.decompress(packed))
        if document["format"] > SHARED_FORMAT:
            raise InputError(f"it has format {document['format']}, from a newer survd")
        tables = (
            with_unit_clocks(document["roster"]) if document["format"] == 1 else document["roster"]
        )
        return from_tables(tables).shifted(document["skew"] - skew)
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, AttributeError):
        raise InputError("it is damaged") from None


def _tables(roster: Roster) -> dict[str, dict[str, Any]]:
    tables = dict(vars(roster))
    return {
        _COUNTERS: {name: tables.pop(name) for name in ("epoch", "sequence", "shift")},
        **tables,
    }
