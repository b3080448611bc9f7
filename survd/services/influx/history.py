"""Read history straight from InfluxDB, a page at a time, in InfluxQL: 1.x, 2.x and 3.x speak it."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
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
from survd.services.influx.authorization import authorization
from survd.study.lives import Life

OWN_MEASUREMENT = "survd_parameter"
PAGE = 20_000  # rows

_LARGEST_PAGE = 640_000
_TIMEOUT = urllib3.Timeout(connect=5, read=120)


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
    for flag, text, test in (("--since", options.since, ">="), ("--until", options.until, "<")):
        if text:
            nanoseconds = round(read_time_option(flag, text, None, options) * 1e6) * 1000
            tests.append(f"time {test} {max(-(2**62), min(nanoseconds, 2**63 - 2))}")

    server = _Server(file, database)
    source = f"measurement {measurement!r} of {server.database!r}"
    rows = _rows(server, measurement, tests)
    if (first := next(rows, None)) is None:
        raise InputError(
            f"{source} has no points{' that the flags select' * bool(tests)}; {server.holdings()}"
        )
    dialect = replace(options.dialect, time_unit="s", decimal=".")
    options = replace(options, dialect=dialect, where=(), since=None, until=None)
    # A page may have other columns than the one before it, and then begins with a header.
    tables = collect(Table(source, first[1], 0), rows, Expected(lambda _: True), dialect)
    return to_lives(source, tables, Labels(file.plant, options))


class _Server:
    def __init__(self, file: PlantFile, database: str | None) -> None:
        if (settings := file.plant.influx) is None:
            raise InputError("the plant file has no [influx] table; add one with the server's url")
        self.url, self._headers = settings.url.rstrip("/"), authorization(file, settings)
        self.database = database or settings.bucket or settings.database
        retries = urllib3.Retry(3, backoff_factor=0.3, status_forcelist=(429, 503), redirect=False)
        self._pool = urllib3.PoolManager(timeout=_TIMEOUT, retries=retries)

    def ask(self, query: str) -> dict[str, Any]:
        """The one series that answers the query; empty if there is none."""
        fields = {"db": self.database, "q": query, "epoch": "ns"}
        try:
            reply = self._pool.request(
                "GET", f"{self.url}/query", fields=fields, headers=self._headers, redirect=False
            )
        except urllib3.exceptions.HTTPError as error:
            cause = type(getattr(error, "reason", error)).__name__
            raise SurvdError(f"InfluxDB at {self.url} cannot be reached ({cause})") from None
        if reply.status in (401, 403):
            raise InputError(
                f"InfluxDB at {self.url} refuses to let this login read {self.database!r}"
            )
        try:
            document = json.loads(reply.data)
            result = document.get("results", [document])[0]
            problem = result.get("error") or result.get("message")
            series: dict[str, Any] = (result.get("series") or [{}])[0]
        except (ValueError, LookupError, AttributeError, TypeError):
            raise SurvdError(
                f"{self.url} answered {reply.status}, but not as InfluxDB does"
            ) from None
        if problem or reply.status != 200:
            kind = InputError if "not found" in str(problem) else SurvdError
            raise kind(f"InfluxDB at {self.url} answered {problem or reply.status!r:.300}")
        return series

    def holdings(self) -> str:
        names = [repr(row[0]) for row in self.ask("SHOW MEASUREMENTS LIMIT 20").get("values", [])]
        return f"the database has {', '.join(names)}" if names else "choose another with --database"


def _rows(server: _Server, measurement: str, tests: list[str]) -> Iterator[Row]:
    """A header and then the points. Each page starts at the last time of the one before."""
    header, number, size = None, 0, PAGE
    cursor: list[str] = []
    while True:
        where = " AND ".join(chain(tests, cursor))
        query = f"SELECT * FROM {_name(measurement)}{where and ' WHERE '}{where}"
        query += f" ORDER BY time LIMIT {size}"
        if not (points := (page := server.ask(query)).get("values")):
            return
        if page["columns"] != header:
            yield number, (header := page["columns"])
        # Points of several series share a time, so a page may end among those of its last time.
        is_last, last_time = len(points) < size and not page.get("partial"), points[-1][0]
        whole = points if is_last else [point for point in points if point[0] < last_time]
        for time, *cells in whole:
            number += 1
            yield number, [exact(time / 10**9), *map(_cell, cells)]
        if is_last:
            return
        if not whole and ((size := 2 * size) > _LARGEST_PAGE or page.get("partial")):
            raise InputError(
                f"{measurement!r} has too many points at one time; choose with --where"
            )
        cursor = [f"time >= {last_time}"]


def _cell(value: Any) -> str:
    return "" if value is None else repr(value) if isinstance(value, float) else str(value)


def _escaped(text: str, mark: str) -> str:
    return mark + text.replace("\\", "\\\\").replace(mark, f"\\{mark}").replace("\n", "\\n") + mark


def _name(text: str) -> str:
    return _escaped(text, '"')


def _text(text: str) -> str:
    return _escaped(text, "'")
