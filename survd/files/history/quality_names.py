"""What the name of a column or series says about its being one of quality."""

import re
from enum import Enum, auto
from typing import NamedTuple

from survd.files.tables.headers import key


class Kind(Enum):
    QUALITY = auto()  # 0 is bad in classic OPC and as a flag, but good in IEC 61850
    STATUS_CODE = auto()  # 0 is good
    YES_IS_GOOD = auto()
    YES_IS_BAD = auto()
    STATUS = auto()  # may be the machine's own
    DOUBTFUL = auto()  # may be anything; q is also a flow


_NAMES = {
    Kind.QUALITY: (
        *("quality", "data quality", "quality code", "quality flag"),
        *("qual", "validity", "qualität"),
    ),
    Kind.STATUS_CODE: ("status code", "opc status", "ua status"),
    Kind.YES_IS_GOOD: ("valid", "is valid", "good", "is good"),
    Kind.YES_IS_BAD: ("invalid", "is invalid", "is bad", "bad quality", "questionable"),
    Kind.STATUS: ("status", "flag", "flags", "error", "error code"),
    Kind.DOUBTFUL: ("q", "qc", "qc flag"),
}
_KINDS = {key(name): kind for kind, names in _NAMES.items() for name in names}
_OF_ANY_READING = re.compile(r"(?:data|opc|ua|da|value|sensor|signal|tag|point|reading|sample)*")
_WORD = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[^\W\d_][^\W\d_A-Z]*|\d+")


class QualityName(NamedTuple):
    kind: Kind
    subject: str  # `temp` of `temp_quality`; empty if it is of every reading

    @property
    def is_explicit(self) -> bool:
        """Whether it says quality or status code in so many words."""
        return self.kind in (Kind.QUALITY, Kind.STATUS_CODE)


def unnumbered(text: str) -> str:
    """pandas calls a second column of one name `quality.1`."""
    return re.sub(r"\.\d{1,4}$", "", text)


def quality_name(text: str) -> QualityName | None:
    name, brace, tags = unnumbered(text[:500]).partition("{")
    words = list(_WORD.finditer(name))
    cuts = [(name[word.start() :], name[: word.start()]) for word in words[-3:]]
    cuts += [(name[: word.end()], name[word.end() :]) for word in reversed(words[:3])]
    for own, rest in cuts:
        if kind := _KINDS.get(key(own)):
            rest = rest.strip(" _-./:([")
            rest = "" if _OF_ANY_READING.fullmatch(key(rest)) else rest
            return QualityName(kind, f"{rest} {brace}{tags}".strip())
    return None
