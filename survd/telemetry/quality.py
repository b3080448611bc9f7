"""Whether a payload marks a value as bad."""

from survd.plant.parameter import Source
from survd.telemetry.payload_paths import MISSING, containers, look_up
from survd.text.quality import OPC_GOOD, code_of, in_words, is_bad_status


def _spellings(*names: str) -> frozenset[str]:
    words = [name.split() for name in names]
    joined = ("".join(map(str.title, each)) for each in words)
    forms = [*joined, *(glue.join(each) for each in words for glue in ("", "_"))]
    return frozenset(s for f in forms for s in (f, f.upper(), f[0].lower() + f[1:]))


_QUALITY = _spellings(
    "q", "quality", "data quality", "opc quality", "validity", "valid", "is valid"
)
_STATUS = _spellings("status code", "status")
MARKS = _QUALITY | _STATUS


def is_marked_bad(record: object, path: str, marks: frozenset[str]) -> bool:
    """By a mark beside the value, or around it, that can mean nothing else.

    A number may be a flow or a percentage, and `"status": false` a relay's state.
    """
    for held in containers(record, path):
        for key in marks.intersection(held):
            mark = held[key]
            if key in _QUALITY and in_words(mark) is False:
                return True
            if (key in _STATUS or isinstance(mark, dict)) and _status_is_bad(mark):
                return True
    return False


def fails_quality_path(mark: object, source: Source) -> bool:
    """A mark that is left out says nothing against the value; OPC UA leaves out Good."""
    if mark is MISSING:
        return False
    if source.good_quality:
        return not any(
            mark == good or _spelled(mark) == _spelled(good) for good in source.good_quality
        )
    if isinstance(mark, dict):
        return _status_is_bad(mark)
    if (code := code_of(mark)) is None:
        return in_words(mark) is not True
    if any(word in str(source.quality_path).lower() for word in ("status", "error")):
        return code != 0 and code not in OPC_GOOD and (code < 2**16 or is_bad_status(code))
    return code != 1 and code not in OPC_GOOD


def _spelled(mark: object) -> str:
    return str(mark if (code := code_of(mark)) is None else code).casefold()


def _status_is_bad(status: object) -> bool:
    parts = [status]
    if isinstance(status, dict):
        parts = [look_up(status, key) for key in ("Symbol", "Code", "symbol", "code")]
    return any(
        is_bad_status(code)
        if (code := code_of(part)) is not None
        else isinstance(part, str)
        and part.lower().startswith(("bad", "unc"))
        and in_words(part) is False
        for part in parts
    )
