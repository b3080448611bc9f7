"""Spell names from outside so that they can do nothing in a TOML file or on a terminal."""

import re
import unicodedata
from collections.abc import Container
from itertools import count

import tomlkit

from survd.text.lists import first_few

_LONGEST_NAME, _LONGEST_SHOWN = 60, 80


def escaped(text: str) -> str:
    """On one line, and with nothing invisible. tomlkit would let a change of direction through."""
    return "".join(
        c if c.isprintable() else f"\\u{ord(c):04X}" if ord(c) < 2**16 else f"\\U{ord(c):08X}"
        for c in text
    )


def to_toml(value: object) -> str:
    if isinstance(value, str):
        return '"' + escaped(re.sub(r'["\\]', r"\\\g<0>", value)) + '"'
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{to_key(k)} = {to_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(to_toml, value))}]"
    return str(tomlkit.item(value).as_string())


def to_key(text: str) -> str:
    return text if re.fullmatch(r"[\w-]+", text, re.ASCII) else to_toml(text)


def shown(text: object) -> str:
    """For a comment or a message."""
    text = str(text)
    return to_toml(text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…")


def listed(names: list[str], most: int = 5) -> str:
    return first_few(map(shown, names), most)


def to_name(text: str, glue: str = "_") -> str:
    """Its letters and digits alone; it may be empty."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", text.lower()))
    return glue.join(words)[:_LONGEST_NAME].strip(glue)


def unused(name: str, taken: Container[str], glue: str = "_") -> str:
    numbered = (f"{name}{glue}{number}" if number > 1 else name for number in count(1))
    return next(each for each in numbered if each not in taken)
