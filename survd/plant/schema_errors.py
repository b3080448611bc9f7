"""Pydantic's errors, as faults that name the key and the fix."""

import json
from collections.abc import Iterator, Mapping
from typing import get_args, get_origin

from pydantic_core import ErrorDetails

from survd.plant import schema
from survd.plant.errors import Fault, Key, suggest
from survd.plant.toml_table import Table

_EXAMPLES: dict[str | int, str] = {
    "name": 'name = "station"',
    "blocks": "a table such as [blocks.pump]",
    "units": 'units = ["pump-a", "pump-b"], the unit in service first',
}
_WRONG_VALUE = {
    "float_type": "must be a number; write it without quotes or a unit",
    "finite_number": "must be a finite number",
    "greater_than": "must be a finite number of ordinary size",
    "less_than": "must be a finite number of ordinary size",
    "string_type": "must be text; put it in quotes",
    "string_too_short": "is empty; fill it in or remove the key",
    "string_pattern_mismatch": "holds a control character; remove it",
    "int_type": "must be a whole number; write it without quotes",
    "bool_type": "must be true or false, without quotes",
    "list_type": 'must be a list; write it in square brackets, as in ["a", "b"] or [85, -127]',
    "dict_type": "must be a table; give it a [heading] of its own",
    "model_type": "must be a table; give it a [heading] of its own",
}

Hints = Mapping[type[Table], Mapping[str, str]]  # by table and key: where that key belongs instead


def from_schema_error(
    error: ErrorDetails, root: type[Table] = schema.Plant, hints: Hints | None = None
) -> Fault:
    key = tuple(part for part in error["loc"] if part != "[key]")
    kind, context = error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return Fault(key, f"unknown key; {_right_key(root, key, hints or {})}")
    if kind in ("missing", "too_short"):
        state = "missing" if kind == "missing" else "empty"
        return Fault(key, f"is {state}; write {_example(root, key)}")
    if kind == "literal_error":
        return Fault(key, f"{error['input']!r} is not a choice; write {context['expected']}")
    if kind == "value_error":
        return Fault(key, str(context["error"]))
    return Fault(key, _WRONG_VALUE.get(kind, error["msg"]))


def _right_key(root: type[Table], key: Key, hints: Hints) -> str:
    table = _table_at(root, key[:-1])
    if table and (hint := hints.get(table, {}).get(str(key[-1]))):
        return hint
    if (
        root is schema.Plant
        and table is not schema.Block
        and key[-1] in schema.BlockSettings.model_fields
    ):
        return "it is a block setting, so move it under [blocks.NAME] or [defaults]"
    keys = (field.alias or name for name, field in table.model_fields.items()) if table else ()
    return suggest(str(key[-1]), keys)


def _example(root: type[Table], key: Key) -> str:
    """A field's own `examples`, if it has any."""
    table = _table_at(root, key[:-1])
    if (field := table and table.model_fields.get(str(key[-1]))) and field.examples:
        return f"{key[-1]} = {json.dumps(field.examples[0])}"
    return _EXAMPLES.get(key[-1], "a value for it")


def _table_at(kind: object, key: Key) -> type[Table] | None:
    """The table that `key` leads to, through tables, dicts, lists and unions."""
    for choice in _choices(kind):
        inner: object = None
        if isinstance(choice, type) and issubclass(choice, Table):
            if not key:
                return choice
            fields = {field.alias or name: field for name, field in choice.model_fields.items()}
            inner = fields[str(key[0])].annotation if key[0] in fields else None
        elif key and get_origin(choice) in (dict, list):
            inner = get_args(choice)[-1]
        if inner and (table := _table_at(inner, key[1:])):
            return table
    return None


def _choices(kind: object) -> Iterator[object]:
    if get_origin(kind) in (None, dict, list):
        yield kind
    else:
        for argument in get_args(kind):
            yield from _choices(argument)
