"""From the text of a plant file to a Plant, or to every fault in it at once."""

import copy
import re
import tomllib
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from pydantic import ValidationError

from survd.errors import InputError
from survd.plant.checks import find_faults
from survd.plant.errors import MOST_FAULTS, Fault, Key, PlantError
from survd.plant.fields import ANY_NAME
from survd.plant.schema import Plant
from survd.plant.schema_errors import from_schema_error
from survd.plant.source_checks import find_source_faults

Check = Callable[[Plant], Iterable[Fault]]

MOST_BLOCKS = 50_000
MOST_CHANNELS = 200_000
_LONGEST_TEXT = 32 * 2**20
_LONGEST_DOTTED_KEY = re.compile(
    r"""^[\[ \t]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){50}""", re.M
)
_LOOK_ALIKES = {
    "[\u00a0\u2007\u202f\u200b\ufeff]": "a no-break or invisible space; type a plain one",
    "[“”„‘’]": 'typographic quotes; type straight ones (")',  # noqa: RUF001
    "^\\s*```": "a Markdown code fence; remove it",
    r"=\s*-?[0-9]+,[0-9]": "a decimal comma; write a point",
    r'"[^"]*\\': "a backslash between double quotes; write the text in single quotes",
    r"=\s*[0-9.]+ ?[a-zA-Z%]+\s*(#|$)": 'a quantity with no quotes; write it as "30s" or "90%"',
}


def parse_plant(text: str, source: str = "the plant", checks: Iterable[Check] = ()) -> Plant:
    """`source` names the file in errors; `checks` are run along with the built-in ones."""
    table = parse_toml(text, source)
    _refuse_oversize(table, source)

    faults: list[Fault] = []
    try:
        plant: Plant | None = Plant.model_validate(table)
    except ValidationError as invalid:
        faults = [from_schema_error(error) for error in invalid.errors()[:MOST_FAULTS]]
        plant = _salvage(table, invalid)
    if plant:
        for check in (find_faults, find_source_faults, *checks):
            faults += [_where_written(fault, table) for fault in islice(check(plant), MOST_FAULTS)]
    if faults or not plant:
        raise PlantError(source, list(dict.fromkeys(faults)))
    return plant


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Any TOML file that users write. A syntax error names what editors tend to slip in."""
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"{source} is over {_LONGEST_TEXT >> 20} MiB, which is the limit")
    text = re.sub(r"\r+\n?", "\n", text)
    try:
        if _LONGEST_DOTTED_KEY.search(text):  # tomllib's memory grows with its length squared
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be read") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1][:1000]
        hints = (
            f". The line has {it}" for sign, it in _LOOK_ALIKES.items() if re.search(sign, line)
        )
        raise InputError(f"{source} is not valid TOML: {error}{next(hints, '')}") from None


def _refuse_oversize(table: dict[str, Any], source: str) -> None:
    """Before validation, so that the refusal is quick."""

    def size(block: object, key: str) -> int:
        held = block.get(key) if isinstance(block, dict) else None
        return max(len(held), 1) if isinstance(held, list | dict) else 1

    blocks = table["blocks"].values() if isinstance(table.get("blocks"), dict) else ()
    channels = sum(size(block, "units") * size(block, "parameters") for block in blocks)
    if len(blocks) > MOST_BLOCKS or channels > MOST_CHANNELS:
        raise InputError(
            f"{source} has {len(blocks):,} blocks and {channels:,} parameters over all their "
            f"units; the limits are {MOST_BLOCKS:,} and {MOST_CHANNELS:,}, so split the plant"
        )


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
