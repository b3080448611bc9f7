"""Read history straight from InfluxDB, a page at a time, in InfluxQL: 1.x, 2.x and 3.x speak it."""

import json
import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import urllib3

from survd.errors import InputError, SurvdError
from survd.files.history.assemble import to_lives
from survd.files.history.options import ReadOptions
from survd.files.history.series_labels import Labels
from survd.files.history.split_lives import read_time_option
from survd.files.plant import PlantFile
from survd.files.tables import Expected, Table
from survd.files.tables.collect_rows import collect
from survd.files.tables.table import Row, exact
from survd.services.influx.server import Server, UnreachableError
from survd.study.lives import Life

OWN_MEASUREMENT = "survd_parameter"
PAGE = 20_000  # rows

_LARGEST_PAGE = 640_000
_TIMEOUT = 120.0
_EARLIEST, _LATEST = -(2**62), 2**63 - 2  # nanoseconds
_SHORTEST_SPAN, _A_YEAR = 10**9, 366 * 86400 * 10**9
_FILE_LIMIT = re.compile("file limit|parquet files", re.IGNORECASE)

_Page = tuple[list[str], list[list[Any]]]  # columns and points


def read_influx(
    file: PlantFile, measurement: str, options: ReadOptions, database: str | None = None
) -> list[Life]:
    """With no `measurement`, read the means that the daemon has recorded for this plant."""
    options = options.for_plant(file.plant)
    tests = [f"{_name(tag)} = {_text(value)}" for tag, value in options.where]
    if (measurement := measurement or OWN_MEASUREMENT) == OWN_MEASUREMENT:
        tests.append(f'"plant" = {_text(file.plant.name)}')
        if options.raw:
            raise InputError(f"--raw: the means in {OWN_MEASUREMENT} are already scaled")
        options = replace(options, raw=False)
        options.warn(
            f"{OWN_MEASUREMENT} holds the daemon's means, which are smoother than readings"
        )
    start = _instant("--since", options.since, options) if options.since else _EARLIEST
    end = _instant("--until", options.until, options) if options.until else _LATEST

    store = _Database(file, database)
    source = f"measurement {measurement!r} of {store.name!r}"
    rows = _rows(_pages(store, measurement, tests, start, end))
    if (first := next(rows, None)) is None:
        selected = " that the flags select" * bool(tests or options.since or options.until)
        raise InputError(f"{source} has no points{selected}; {store.holdings()}")
    dialect = replace(options.dialect, time_unit="s", decimal=".")
    options = replace(options, dialect=dialect, where=(), since=None, until=None)
    # A page may have other columns than the one before it, and then begins with a header.
    tables = collect(Table(source, first[1], 0), rows, Expected(lambda _: True), dialect)
    return to_lives(source, tables, Labels(file.plant, options))


def _instant(flag: str, text: str, options: ReadOptions) -> int:
    nanoseconds = round(read_time_option(flag, text, None, options) * 1e6) * 1000
    return max(_EARLIEST, min(nanoseconds, _LATEST))


class _TooManyFilesError(SurvdError):
    """InfluxDB 3 Core lets one query touch about three days of its files."""


class _Database:
    def __init__(self, file: PlantFile, name: str | None) -> None:
        if (settings := file.plant.influx) is None:
            raise InputError("the plant file has no [influx] table; add one with the server's url")
        self.name = name or settings.bucket or settings.database
        retries = urllib3.Retry(
            3, backoff_factor=0.3, status_forcelist=(429, 503), raise_on_status=False
        )
        self._server = Server(file, settings, _TIMEOUT, retries)

    def ask(self, query: str) -> dict[str, Any]:
        """The one series that answers the query; empty if there is none."""
        fields: dict[str, str | None] = {"db": self.name, "q": query, "epoch": "ns"}
        influx = f"InfluxDB at {self._server.url}"
        try:
            answer = self._server.request("GET", "/query", fields)
        except UnreachableError as error:
            raise SurvdError(f"{influx} cannot be reached ({error})") from None
        if answer.status in (401, 403):
            raise InputError(f"{influx} refuses to let this login read {self.name!r}")
        try:
            document = json.loads(answer.body)
            result = document.get("results", [document])[0]
            problem = result.get("error") or result.get("message")
            series: dict[str, Any] = (result.get("series") or [{}])[0]
        except (ValueError, LookupError, AttributeError, TypeError):
            problem = answer.in_words + ", but not as InfluxDB does" * (answer.body[:1] in "{[")
        if problem or answer.status != 200:
            kind = InputError if "not found" in str(problem) else SurvdError
            kind = _TooManyFilesError if _FILE_LIMIT.search(str(problem)) else kind
            raise kind(f"{influx} answered {problem or answer.status!s:.300}")
        return series

    def holdings(self) -> str:
        names = [repr(row[0]) for row in self.ask("SHOW MEASUREMENTS LIMIT 20").get("values", [])]
        return f"the database has {', '.join(names)}" if names else "choose another with --database"


def _rows(pages: Iterable[_Page]) -> Iterator[Row]:
    """The points, after a header wherever the columns change."""
    header, number = None, 0
    for columns, points in pages:
        if columns != header:
            yield number, (header := columns)
        for nanoseconds, *cells in points:
            number += 1
            yield number, [exact(nanoseconds / 10**9), *map(_cell, cells)]


def _pages(
    database: _Database, measurement: str, tests: list[str], start: int, end: int
) -> Iterator[_Page]:
    """Bounded in rows, and in time as far as the server demands. Times are in nanoseconds."""
    size, span = PAGE, end - start
    while start < end:
        stop = min(start + span, end)
        where = " AND ".join([*tests, f"time >= {start}", f"time < {stop}"])
        query = f"SELECT * FROM {_name(measurement)} WHERE {where} ORDER BY time LIMIT {size}"
        try:
            page = database.ask(query)
        except _TooManyFilesError:
            if (span := (stop - start) // 2) < _SHORTEST_SPAN:
                raise
            if end == _LATEST:  # spare it the centuries
                start, end = max(start, 0), time.time_ns() + _A_YEAR
            continue
        points = page.get("values", [])
        if len(points) < size and not page.get("partial"):
            start, span = stop, span + span // 4
        else:
            # Points of several series share a time, so a page may end among those of its last.
            start = points[-1][0]
            points = [point for point in points if point[0] < start]
            if not points and ((size := 2 * size) > _LARGEST_PAGE or page.get("partial")):
                raise InputError(
                    f"{measurement!r} has too many points at one time; choose with --where"
                )
        if points:
            yield page["columns"], points


def _cell(value: Any) -> str:
    return "" if value is None else repr(value) if isinstance(value, float) else str(value)


def _escaped(text: str, mark: str) -> str:
    return mark + text.replace("\\", "\\\\").replace(mark, f"\\{mark}").replace("\n", "\\n") + mark


def _name(text: str) -> str:
    return _escaped(text, '"')


def _text(text: str) -> str:
    return _escaped(text, "'")
