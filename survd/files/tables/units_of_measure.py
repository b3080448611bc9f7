"""Units of measure as they are written in headers and cells."""

import unicodedata

_SECONDS = {
    1e-9: "ns nanosecond",
    1e-6: "us μs microsecond",
    1e-3: "ms msec millis millisecond",
    1.0: "s sec second sek sekunde sekunden",
    60.0: "min minute minuten",
    3600.0: "h hr hour std stunde stunden heure hora ч",
    86400.0: "d day tag tage jour",
    7 * 86400.0: "wk week",
    365 * 86400.0 / 12: "month",
    365 * 86400.0: "y yr year jahr jahre",
}
_TIME_UNITS = {word: seconds for seconds, words in _SECONDS.items() for word in words.split()}
_PREFIXES = {"": 1.0, "G": 1e9, "M": 1e6, "k": 1e3, "h": 1e2, "c": 1e-2, "m": 1e-3, "μ": 1e-6}
_BASES = (
    *("Pa", "bar", "A", "V", "W", "VA", "Wh", "Ah", "Hz", "Ω"),
    *("N", "Nm", "m", "m/s", "g", "l", "s"),
)
# In a header of one letter case, KPA and kpa can only be kPa; MPA might be mPa.
_IN_ANY_CASE = {f"{prefix}{base}".casefold(): prefix + base for prefix in "kh" for base in _BASES}
_ALIASES = {"°c": "c", "degc": "c", "celsius": "c", "°f": "f", "degf": "f", "percent": "%"}


def seconds_in(unit: str) -> float | None:
    word = unicodedata.normalize("NFKC", unit).strip(" .").casefold()
    return _TIME_UNITS.get(word) or _TIME_UNITS.get(word.removesuffix("s") if len(word) > 2 else "")


def conversion(written: str, wanted: str) -> float | None:
    """What a value in one unit is multiplied by to be in the other; None if that is not known."""
    written, wanted = (unicodedata.normalize("NFKC", u).replace(" ", "") for u in (written, wanted))
    written, wanted = (_IN_ANY_CASE.get(unit.casefold(), unit) for unit in (written, wanted))
    for base in _BASES:
        sizes = [_PREFIXES.get(u.removesuffix(base)) for u in (written, wanted) if u.endswith(base)]
        if len(sizes) == 2 and sizes[0] and sizes[1]:
            return sizes[0] / sizes[1]
    first, second = (_ALIASES.get(unit.casefold(), unit.casefold()) for unit in (written, wanted))
    return 1.0 if first == second else None
