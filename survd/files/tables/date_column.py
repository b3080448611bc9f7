"""A column of dates, as Unix seconds."""

from datetime import UTC, datetime, tzinfo

import numpy as np

from survd.arrays import Floats, Ints
from survd.files.tables.table import Dialect, Table, Texts, distinct, first_row, quote
from survd.text.dates import ORDERS, Order, to_datetime
from survd.text.time_zones import to_zone

_HOUR = 3600
_MANY_YEARS = 20


def read_dates(table: Table, cells: Texts, dialect: Dialect, series: Ints | None = None) -> Floats:
    """NaN for an empty cell. `series` numbers the rows that follow one another in time."""
    words, codes = distinct(cells)
    order = dialect.date_order or _find_order(table, cells, words)
    zone = to_zone(dialect.timezone) if dialect.timezone else UTC
    readings = np.full((len(words), 2), np.nan)  # they differ in the hour that comes twice
    styles: dict[bool, str] = {}
    for at, word in enumerate(words):
        if not word:
            continue
        if (moment := to_datetime(word, order)) is None:
            example = f"a date in the order {order}" if order else "2026-01-31T12:00:00Z"
            raise table.error(
                f"{quote(word)} is not a time; write {example}", first_row(cells, word)
            )
        styles.setdefault(moment.tzinfo is None, word)
        if len(styles) > 1 and not dialect.timezone:
            raise table.error(
                f"time {quote(styles[False])} has a zone, but {quote(styles[True])} has none; "
                "use one form, or give --timezone",
                first_row(cells, word),
            )
        readings[at] = first, second = both_instants(moment, zone)
        if first > second:
            raise table.error(
                f"{quote(word)} never was in {dialect.timezone}, whose clocks skip that hour; "
                "give the right --timezone, such as UTC or +01:00",
                first_row(cells, word),
            )
    times, later = readings[codes].T
    return _unfold(times, later, np.zeros(len(times), np.int64) if series is None else series)


def both_instants(moment: datetime, zone: tzinfo) -> tuple[float, float]:
    if moment.tzinfo is None and zone is not UTC and 1 < moment.year < 9999:
        local = moment.replace(tzinfo=zone)
        return local.timestamp(), local.replace(fold=1).timestamp()
    instant = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    return instant, instant


def _find_order(table: Table, cells: Texts, words: list[str]) -> Order | None:
    """The one order of day, month and year in which every cell is a date."""
    needy = [word for word in words if word and not word[:4].isdigit() and not to_datetime(word)]
    if not (needy := [word for word in needy if any(to_datetime(word, each) for each in ORDERS)]):
        return None
    days: dict[Order, set[tuple[int, int, int]]] = {}
    misfits: dict[Order, str] = {}
    for order in ORDERS:
        days[order] = set()
        for word in needy:
            if (moment := to_datetime(word, order)) is None:
                misfits[order] = word
                del days[order]
                break
            days[order].add((moment.year, moment.month, moment.day))
    if not days:
        raise table.error(
            f"{quote(misfits['mdy'])} has the day first, but {quote(misfits['dmy'])} has the month "
            "first; use one form",
            max(first_row(cells, misfits[order]) for order in ORDERS[:2]),
        )
    # With two-digit years, the part that changes more often is the day. But in monthly readings
    # the day stands still, so the rare year-first order wins only if the others span decades.
    years = {order: len({day[0] for day in found}) for order, found in days.items()}
    fitting = [
        order
        for order in days
        if years[order] == min(years.values()) or (order != "ymd" and years[order] < _MANY_YEARS)
    ]
    if "." in needy[0][:3] and "dmy" in fitting:  # nobody writes the month first with dots
        year_first = "ymd" in fitting and years["ymd"] < years["dmy"]
        fitting = ["dmy", "ymd"] if year_first else ["dmy"]
    # All on one day, the order changes no age.
    if len(fitting) == 1 or len(days[fitting[0]]) == 1:
        return fitting[0]
    word = next((w for w in needy if len({to_datetime(w, o) for o in fitting}) > 1), needy[-1])
    meanings = " or ".join(f"{to_datetime(word, order):%-d %B %Y}" for order in fitting)
    raise table.error(
        f"day and month are ambiguous: {quote(word)} is {meanings}; "
        f"give --date-order {' or '.join(fitting)}",
        first_row(cells, word),
    )


def _unfold(times: Floats, later: Floats, series: Ints) -> Floats:
    """In the hour that comes twice, the second pass begins where a series' times turn back."""
    twice = np.flatnonzero(later > times)
    if not len(twice):
        return times
    known = np.flatnonzero(~np.isnan(times))
    known = known[np.argsort(series[known], kind="stable")]
    if np.sign(np.diff(times[known])).sum() < 0:  # the newest row comes first
        twice = twice[::-1]
    last: dict[int, tuple[float, bool]] = {}
    for row in twice.tolist():
        before, turned = last.get(series[row], (-np.inf, False))
        same_night = abs(times[row] - before) < 2 * _HOUR
        turned = same_night and (turned or times[row] <= before)
        last[series[row]] = times[row], turned
        if turned:
            times[row] = later[row]
    return times
