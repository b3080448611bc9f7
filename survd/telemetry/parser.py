"""Parse what a device sent: JSON, nearly JSON, a bare value or line protocol."""

import codecs
import json
import re
from typing import Any

from pydantic_core import from_json

from survd.telemetry import telegraf
from survd.telemetry.payload_paths import MISSING, look_up
from survd.text.numbers import to_number

LARGEST_PAYLOAD = 8 * 2**20
MOST_RECORDS = 250_000
MOST_VALUES = 1_000_000

_TOKEN = re.compile(
    r"""(?P<kept>"(?:[^"\\]|\\.)*+"?
        | (?:-?(?:0|[1-9][0-9]{0,99})(?:\.[0-9]++)?(?:[eE][+-]?[0-9]++)?|true|false|null)
          (?![^\s,:\]}]))
    | '(?P<quoted>[^']*+)'?
    | (?P<comma>,)(?=\s*+[\]}])
    | (?P<empty>:)(?=\s*+[,}])
    | (?P<word>[^\s,:"\[\]{}]++)""",
    re.VERBOSE | re.DOTALL,
)
_LONGEST_MENDED = 2**18  # mending is slow, so longer text is only rid of nan and inf
_NOT_FINITE = re.compile(r": ?[-+]?(?:nan|inf)\b", re.IGNORECASE)
_SPACE = re.compile(r"\s*+")
_STRAY_BYTES = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}  # are read as Latin-1
_LENIENT = json.JSONDecoder(strict=False)


class Word(str):
    """A payload that is plain text, such as `ON`, and no JSON."""


def is_too_large(payload: bytes) -> bool:
    """Judged before parsing, which could take forty times the payload's size in memory."""
    return (
        len(payload) > LARGEST_PAYLOAD
        or max(payload.count(b"{") + payload.count(b"["), payload.count(b"\n")) > MOST_RECORDS
        or max(payload.count(b","), payload.count(b'"') // 4) > MOST_VALUES
    )


def parse(payload: bytes) -> Any:
    """The document. Several lines or documents give a list; whatever else, a Word."""
    try:
        return from_json(payload)
    except ValueError:
        text = _decode(payload)
    if (number := to_number(text)) is not None:
        return number
    if text.startswith(("{", "[", '"')):
        # A C buffer that is sent whole has a NUL after the JSON, and then leftovers.
        documents = _documents(text) or _documents(_mended(text.partition("\0")[0]))
        if documents:
            return documents[0] if len(documents) == 1 else documents
    elif "=" in text and any(lines := list(telegraf.from_lines(text))):
        return [Word() if line is None else line for line in lines]
    return Word(text)


def value_at(payload: bytes, path: str | None) -> object:
    """What a payload has at `path`, or with no path the whole of it. None if it has nothing."""
    if is_too_large(payload):
        return None
    document = parse(payload)
    if path is None:
        return document
    records = reversed(document) if isinstance(document, list) else ()
    found = (look_up(record, path) for record in (document, *records))
    return next((value for value in found if value is not MISSING), None)


def _decode(payload: bytes) -> str:
    if payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = payload.decode("utf-16", "replace")
    else:
        text = payload.decode("utf-8-sig", "surrogateescape")
    return (text if text.isascii() else text.translate(_STRAY_BYTES)).rstrip("\0 \t\r\n").lstrip()


def _documents(text: str) -> list[Any] | None:
    documents: list[Any] = []
    at = 0
    try:
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            document, at = _LENIENT.raw_decode(text, space.end())
            # Only objects come in a row: `"a" 1` is no batch.
            if documents and not isinstance(document, dict):
                return None
            documents.append(document)
    except (ValueError, RecursionError):
        return None
    return documents


def _mended(text: str) -> str:
    if len(text) > _LONGEST_MENDED:
        return _NOT_FINITE.sub(":null", text)
    return _TOKEN.sub(_mend, text)


def _mend(token: re.Match[str]) -> str:
    """Make JSON of what printf writes. `nan`, `ovf` or `020` become text, to be judged later."""
    match token.lastgroup:
        case "comma":
            return ""
        case "empty":
            return ":null"
        case "quoted" | "word" as kind:
            return json.dumps(token[kind])
    return token[0]
