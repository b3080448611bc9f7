"""Change settings in a plant file, and leave everything else in it as it was."""

import codecs
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Table

from survd.errors import InputError
from survd.files.reading import read_text
from survd.files.writing import replace_file
from survd.plant.parse import parse_plant, parse_toml

Settings = Mapping[str, Mapping[str, str | float]]  # by block, then by key

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def write_settings(path: Path, settings: Settings) -> None:
    text = read_text(path)
    windows = "\r\n" in text
    edited = _edited(text.replace("\r\n", "\n"), settings)

    wanted = parse_toml(text, str(path))
    for name, values in settings.items():
        wanted["blocks"][name].update(values)
    if edited is None or parse_toml(edited, str(path)) != wanted:
        raise InputError(f"{path} is laid out in a way that cannot be edited; set d and kp by hand")
    parse_plant(edited, str(path))

    original = path.read_bytes()
    mark = next((mark for mark in _MARKS if original.startswith(mark)), b"")
    edited = edited.replace("\n", "\r\n") if windows else edited
    replace_file(path, mark + edited.encode(_MARKS.get(mark, "utf-8")))


def _edited(text: str, settings: Settings) -> str | None:
    try:
        document: MutableMapping[str, Any] = tomlkit.parse(text)
        for name, values in settings.items():
            for key, value in values.items():
                _put(document["blocks"][name], key, value)
        edited = tomlkit.dumps(document)
        tomlkit.parse(edited)
    except tomlkit.exceptions.TOMLKitError:
        return None
    return edited


def _put(block: Any, key: str, value: str | float) -> None:
    if key in block or not isinstance(block, Table) or block.is_super_table():
        block[key] = value
    else:
        # At the table's end, a new key would part the next table from the comment above it.
        units = block["units"].trivia
        units.trail = (units.trail or "\n") + units.indent + tomlkit.dumps({key: value})
