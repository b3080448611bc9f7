"""Dates in their usual spellings. Where day and month could swap, the caller names the order."""

import re
import unicodedata
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal

from survd.text.time_zones import zone_offset

Order = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

_LONGEST = 100
# English, German, French, Spanish, Italian, Portuguese and Dutch. Three letters or more will do.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
# Abbreviations with two meanings, such as CST, IST and BST, are left out.
_ZONE_HOURS = {
    **{"wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_CLOCK = re.compile(
    r"""(?:(?<=[t\s_,-])|^) (?P<hour>\d\d?) : (?P<minute>\d\d) (?: : (?P<second>\d\d)
    (?: [.,](?P<fraction>\d+) | :(?P<millis>\d{3}) )? )? \s* (?: (?P<half>[ap])\.?\s?m\b\.? )?
    \s* (?P<zone> (?:utc|gmt)?[+-]\d\d?(?::?\d\d)? | [a-z]{1,4}\b )?""",
    re.VERBOSE | re.ASCII,
)
# Beyond this, fromisoformat takes any character for the T, and reads 10.30 as 10:00:00.3.
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:$|[T ](?!\d\d[.,-]|\d\d:\d\d[.,]))|\d{8}T|\d{4}-W")
_OTHER_CLOCK = re.compile(
    r"^(\d++[-./_][^\W_]++[-./_]\d++)[ t_:.-](\d\d?)([.:_-])(\d\d)(?:\3(\d\d)(?!\d)|$)"
)
# As in the names of files: 20040212_103239.
_PACKED_DAY = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?=[ _-](?:\d{6}|\d\d[.:-]\d\d))")
_PACKED_CLOCK = re.compile(r"^(\d{4}[-._]\d\d[-._]\d\d)[ _.-](\d\d)(\d\d)(\d\d)(?!\d)")
_ZONE_NAME = re.compile(r"^\s*(?:\(.*\)|\[.*\]|[a-z]{3,4}$)")  # a remark after an offset
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|t$)|\b(?:at|of|de)\b|[年月日년월일]"
)


def to_datetime(text: str, order: Order | None = None) -> datetime | None:
    """None if the text is no date, or if it needs an `order` and has none."""
    if len(text) > _LONGEST:
        return None
    try:
        if _ISO.match(text):
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    try:
        return _spelled_out(unicodedata.normalize("NFKC", text).strip().lower(), order)
    except (ValueError, OverflowError):
        return None


def _spelled_out(text: str, order: Order | None) -> datetime:
    text = _PACKED_CLOCK.sub(r"\1 \2:\3:\4", _PACKED_DAY.sub(r"\1-\2-\3", text))
    text = _OTHER_CLOCK.sub(lambda m: f"{m[1]} {m[2]}:{m[4]}:{m[5] or '00'}", text)
    if not (clock := _CLOCK.search(text)):
        return _day(text, order)
    zone, after = _zone(clock["zone"]), text[clock.end() :]
    day = _day(text[: clock.start()] + (_ZONE_NAME.sub("", after) if zone else after), order)
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"] or 0)
    if clock["half"]:
        if hour > 12:
            raise ValueError(text)
        hour = hour % 12 + 12 * (clock["half"] == "p")
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        raise ValueError(text)
    fraction = float(f"0.{clock['fraction'] or clock['millis'] or 0}")
    moment = day + timedelta(seconds=3600 * hour + 60 * minute + second + fraction)
    return moment.replace(tzinfo=zone)


def _zone(text: str | None) -> tzinfo | None:
    if text is None:
        return None
    offset = 3600 * _ZONE_HOURS[text] if text in _ZONE_HOURS else zone_offset(text.upper())
    if offset is None:
        raise ValueError(text)
    return timezone(timedelta(seconds=offset))


@lru_cache(maxsize=1024)
def _day(text: str, order: Order | None) -> datetime:
    first, second, third = re.findall(r"\d+|[^\W\d_]+|[^\s.,/_'-]", _FILLER.sub(" ", text.strip()))
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif first.isalpha():
        order = "mdy"
    elif second.isalpha() and (order != "ymd" or len(third) == 4):
        order = "dmy"
    if order is None:
        raise ValueError(text)
    parts = dict(zip(order, (first, second, third), strict=True))
    if len(parts["y"]) not in (2, 4):
        raise ValueError(text)
    year = int(parts["y"])
    year += 0 if len(parts["y"]) == 4 else 2000 if year < 70 else 1900
    return datetime(year, _month(parts["m"]), int(parts["d"]))


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    months = enumerate(_MONTH_NAMES, 1)
    (month,) = (number for number, names in months if len(word) > 2 and f" {word}" in f" {names}")
    return month
