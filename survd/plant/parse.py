"""From the text of a plant file to a Plant, or to every fault in it at once."""

import copy
import tomllib
from collections.abc import Callable, Iterable
from typing import Any

from pydantic import ValidationError

from survd.errors import InputError
from survd.plant.checks import find_faults
from survd.plant.faults import Fault, Key, PlantError, from_schema_error
from survd.plant.fields import ANY_NAME
from survd.plant.model import Plant

Check = Callable[[Plant], Iterable[Fault]]


def parse_plant(text: str, source: str = "the plant", checks: Iterable[Check] = ()) -> Plant:
    """`source` names the file in errors; `checks` are run along with the built-in ones."""
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None

    faults: list[Fault] = []
    try:
        plant: Plant | None = Plant.model_validate(table)
    except ValidationError as invalid:
        faults = [from_schema_error(error) for error in invalid.errors()]
        plant = _salvage(table, invalid)
    if plant:
        for check in (find_faults, *checks):
            faults += [_where_written(fault, table) for fault in check(plant)]
    if faults or not plant:
        raise PlantError(source, list(dict.fromkeys(faults)))
    return plant


def _salvage(table: dict[str, Any], invalid: ValidationError) -> Plant | None:
    """The plant without its faulty keys, so that the checks between keys can still run."""
    table = copy.deepcopy(table)
    for error in invalid.errors():
        if error["loc"][-1] != "[key]":  # a table with a bad name stays, to be checked inside
            _remove(table, error["loc"])
    table.setdefault("name", "plant")
    for number, block in enumerate(table.get("blocks", {}).values()):
        block.setdefault("units", [f"stand-in {number}"])
    try:
        return Plant.model_validate(table, context=ANY_NAME)
    except ValidationError:
        return None


def _remove(table: dict[str, Any], key: Key) -> None:
    *parents, last = (part for part in key if isinstance(part, str))
    for parent in parents:
        table = table.get(parent, {})
    table.pop(last, None)


def _where_written(fault: Fault, table: dict[str, Any]) -> Fault:
    """Point at [defaults] when that is where a block's faulty setting comes from."""
    match fault.key, table.get("defaults"):
        case ("blocks", block, key), dict(defaults) if key in defaults:
            if key not in table["blocks"][block]:
                return fault._replace(key=("defaults", key))
    return fault
