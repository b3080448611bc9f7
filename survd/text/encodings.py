"""Which encoding a file is in: by its mark, by names that it should hold, or by its look."""

import codecs
import re
from collections.abc import Iterable
from typing import NamedTuple

STRAYS = "survd-strays"  # an error handler: a byte that is not UTF-8 is read as Windows-1252

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gbk", "cp932", "cp949", "cp950", "cp850", "cp866", "koi8-r", "iso8859-2", "mac-roman"),
)
_FOREIGN_WORD = re.compile(r"[A-Za-z]*+[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*+|[A-Za-z]++")
_WESTERN_WORD = re.compile(r"[A-Za-zÀ-ɏ°µ²³§±€£‰–—’‘“”„«»…·\xa0ªº]+")  # noqa: RUF001
_RUSSIAN_WORD = re.compile(
    r"[°№«]?(?:[\u0410-\u042f\u0401]+|[\u0410-\u042f]?[\u0430-\u044f\u0451]+)»?|[°№–]C?"
)


class Encoding(NamedTuple):
    name: str
    uncertainty: str = ""  # "guessed", or "unknown" if text beyond ASCII is surely garbled

    @property
    def errors(self) -> str:
        return STRAYS if self.name == "utf-8-sig" or self.uncertainty else "strict"


def _read_stray(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.start + 1].decode("cp1252", "replace"), error.start + 1


codecs.register_error(STRAYS, _read_stray)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32. With no mark, UTF-16 shows by the NUL in every ASCII character."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    even, odd, pairs = head[:2000:2].count(0), head[1:2000:2].count(0), len(head[:2000]) // 2
    if max(even, odd) > pairs / 2 and min(even, odd) < pairs / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def legacy_encoding(sample: bytes, names: Iterable[str] = ()) -> Encoding:
    """For text that is not UTF-8. `names` are expected in it, and settle the matter if found."""
    foreign = {name.casefold() for name in names if not name.isascii()}
    texts = {page: _decoded(sample, page) for page in _CODE_PAGES}
    found = {page: sum(name in text.casefold() for name in foreign) for page, text in texts.items()}
    western = _words(sample.decode("utf-8-sig", STRAYS))
    looks_western = all(map(_is_western, western))
    partly_utf8 = not sample.decode("utf-8", "ignore").isascii()
    if looks_western and partly_utf8 and max(found.values()) <= found["cp1252"]:
        return Encoding("utf-8-sig", "guessed")
    if found[best := max(found, key=found.__getitem__)]:
        return Encoding(best)
    if looks_western:
        return Encoding("cp1252", "guessed")
    if texts["cp1251"] and all(map(_RUSSIAN_WORD.fullmatch, _words(texts["cp1251"]))):
        return Encoding("cp1251", "guessed")
    return Encoding("cp1252", "unknown")


def _decoded(sample: bytes, page: str) -> str:
    try:
        return sample.decode(page)
    except UnicodeDecodeError:
        return ""


def _words(text: str) -> set[str]:
    return {word for word in _FOREIGN_WORD.findall(text) if not word.isascii()}


def _is_western(word: str) -> bool:
    """Accents come one or two at a time among plain letters; other scripts come in runs."""
    in_runs = re.search(r"[^\x00-\x7f]{4}" if re.search("[A-Za-z]", word) else "..", word)
    return not in_runs and bool(_WESTERN_WORD.fullmatch(word))
