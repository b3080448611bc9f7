"""Which column of a table of lifetimes is what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from survd.arrays import Bools
from survd.errors import InputError
from survd.files.tables import Dialect, Expected, Table
from survd.files.tables.collect_rows import is_value
from survd.files.tables.headers import find, is_named, key, select_where, without_time_unit
from survd.files.tables.number_column import NO_READING
from survd.files.tables.table import Texts, distinct, quote, texts
from survd.files.tables.time_column import holds_dates
from survd.files.tables.units_of_measure import seconds_in
from survd.plant.errors import suggest

RANGE = re.compile(
    r"(.*?[\d.])\s*(?:[–—\u2012−…]|(?<![eE])-|\.\.+|\bto\b)\s*([\d.∞].*|inf)?", re.DOTALL
)
COUNTED_UNITS = ("cycles", "km", "miles", "operations", "starts", "revolutions")

_NAMES = {
    "entry": (
        *("entry", "entry age", "age at entry", "entry time", "entry date", "entered"),
        *("truncation", "left truncation", "truncated at", "tl", "observed from", "initial age"),
    ),
    "from": (
        *("from", "start", "lower", "begin", "left", "interval start", "start time", "start date"),
        *("installed", "install date", "installation date", "in service", "commissioned"),
    ),
    "to": (
        *("to", "end", "upper", "until", "right", "interval end", "end time", "end date"),
        *("failure date", "failed on", "failed at", "removal date", "removed on", "replaced"),
    ),
    "life": (
        *("life", "lifetime", "time to failure", "ttf", "failure age", "failure time", "age"),
        *("operating time", "running time", "run time", "runtime", "operating", "running", "run"),
        *("duration", "lebensdauer", "laufzeit", "exit", "exit age", "exit time", "age at exit"),
        *("hours", "days", "minutes", "seconds", "weeks", "months", "years", "h", *COUNTED_UNITS),
        *("time", "interval", "range", "t", "stop"),
    ),
    "failed": (
        *("failed", "failures", "number failed", "n failed"),
        *("failure", "fail", "event", "observed"),
    ),
    "censored": (
        *("censored", "suspended", "suspensions", "removed", "withdrawn", "survived"),
        *("is censored", "right censored", "number censored", "n censored", "still running"),
    ),
    "status": ("status", "state", "outcome", "result", "condition", "censoring", "censor", "f/s"),
    "count": (
        *("count", "quantity", "qty", "frequency", "freq"),
        *("number in state", "number of units"),
    ),
}
_COUNTS_OR_IDS = ("n", "number", "units")


@dataclass
class Columns:
    table: Table
    at: dict[str, int]  # by role
    unused: list[int]

    def set_aside(self, *roles: str) -> None:
        """Another column has settled what these would say."""
        filled = (self.at.pop(role) for role in roles if role in self.at)
        self.unused += [column for column in filled if (self.table.columns[column] != "").any()]

    def name_unused(self, dialect: Dialect) -> None:
        header = self.table.header
        if names := [
            quote(header[n]) if header[n] else f"no. {n + 1}" for n in sorted(self.unused)
        ]:
            which = "column {} is" if len(names) == 1 else "columns {} are"
            dialect.warn(f"{self.table.source}: the {which.format(', '.join(names))} not used")


def expected(mapped: Mapping[str, str]) -> Expected:
    for role in mapped:
        if role not in _NAMES:
            raise InputError(
                f"--column: {role!r} is no column of life data; {suggest(role, _NAMES)}"
            )
    keys = {key(name) for names in (*_NAMES.values(), mapped.values(), ["unit"]) for name in names}
    return Expected(
        lambda cell: is_named(cell, keys) or is_named(_without_unit(cell), keys), mapped.values()
    )


def find_columns(
    table: Table, mapped: Mapping[str, str], where: Sequence[tuple[str, str]], dialect: Dialect
) -> Columns:
    whole = _upright(table)
    table = select_where(whole, where)
    bare = replace(table, header=list(map(_without_unit, table.header)))
    at: dict[str, int] = {}
    for role, name in mapped.items():
        if (column := find(table, [name])) is None:
            raise table.error(
                f"there is no column {name!r}, which --column names ({table.listing()})"
            )
        at[role] = column
    for role, names in _NAMES.items():
        if role not in at and (role != "life" or not {"from", "to"} <= mapped.keys()):
            column = find(table, names, at.values())
            if (column := find(bare, names, at.values()) if column is None else column) is not None:
                at[role] = column
    if "entry" in at and "entry" not in mapped and not _holds_entries(whole, at):
        del at["entry"]
    _settle_end_dates(table, at, dialect)
    _settle_roles(table, at, mapped)
    filled = [number for number, cells in enumerate(table.columns) if (cells != "").any()]
    free = [column for column in filled if column not in at.values()]
    numeric = [column for column in free if any(map(is_value, table.columns[column][:100]))]
    if not at.keys() & {"life", "to"} and len(free) == len(numeric) == 1:
        at["life"] = free[0]
    if not at.keys() & {"life", "to"} and len(table):
        raise table.error(
            "there is no column of lifetimes; name it life or hours, or from and to, or give "
            f"--column life=NAME ({table.listing()})"
        )
    # n may count units, or merely number the rows.
    if "count" not in at and (column := find(table, _COUNTS_OR_IDS, at.values())) is not None:
        cells = table.columns[column]
        if np.strings.isdigit(cells).all() and not _numbers_the_rows(cells):
            dialect.warn(f"{table.source}: took {table.header[column]!r} for a count of units")
            at["count"] = column
    chosen = [find(table, [name]) for name, _ in where]
    return Columns(
        table, at, [number for number in filled if number not in (*at.values(), *chosen)]
    )


def _numbers_the_rows(cells: Texts) -> bool:
    numbering = [str(row + 1) for row in range(len(cells))]
    return sorted(cells, key=lambda n: (len(n), n)) == numbering


def _holds_entries(table: Table, at: dict[str, int]) -> bool:
    """A logbook has entries too, each with a number, a date or a text."""
    cells = table.columns[at["entry"]]
    if holds_dates(cells):
        return "from" in at and holds_dates(table.columns[at["from"]])
    is_numbering = len(cells) > 2 and _numbers_the_rows(cells)
    return any(map(is_value, cells[cells != ""][:100])) and not is_numbering


def lacks_date(cells: Texts) -> Bools:
    """Empty, or with a mark that says so, such as a dash."""
    return np.isin(np.strings.lower(cells), texts(NO_READING))


def _settle_end_dates(table: Table, at: dict[str, int], dialect: Dialect) -> None:
    """The date of a failure ends a life, and by being there it also says that the unit failed."""

    def is_filled(role: str) -> Bools:
        return ~lacks_date(table.columns[at[role]])

    def is_dated(role: str) -> bool:
        return role in at and holds_dates(table.columns[at[role]][is_filled(role)])

    dated = list(filter(is_dated, ("failed", "censored")))
    if dated and "from" in at and "to" not in at:
        cells = [table.columns[at[role]] for role in dated]
        table.columns[at[dated[-1]]] = np.where(is_filled(dated[0]), cells[0], cells[-1])
        at["to"] = at.pop(dated[-1])
    has_outcomes = at.keys() & {"status", "failed", "censored"}
    if "life" in at and not has_outcomes and is_dated("to") and not is_filled("to").all():
        at["failed"] = at.pop("to")
    if is_dated("failed"):
        name = quote(table.header[at["failed"]])
        dialect.warn(f"{table.source}: only the units with a date in {name} are taken as failed")
        table.columns[at["failed"]] = texts("yes" if one else "no" for one in is_filled("failed"))


def _settle_roles(table: Table, at: dict[str, int], mapped: Mapping[str, str]) -> None:
    """Some names have two meanings, and the cells or the other columns tell which."""
    guessed = {"from", "to", "life"} <= at.keys() and "life" not in mapped
    if guessed and key(table.header[at["life"]]) in ("interval", "range"):
        del at["life"]  # it only numbers the groups
    is_exit = "entry" in at and "to" in at and not at.keys() & {"from", "life"}
    if is_exit and "to" not in mapped and key(table.header[at["to"]]).startswith("end"):
        at["life"] = at.pop("to")
    # Each row may name its unit of time.
    column = find(table, ["time unit", "unit", "units"], at.values())
    if (
        column is not None
        and len(table)
        and all(map(seconds_in, distinct(table.columns[column])[0]))
    ):
        for ages in (at[role] for role in ("life", "from", "to", "entry") if role in at):
            cells = table.columns[ages]
            table.columns[ages] = np.where(cells == "", "", cells + " " + table.columns[column])
        table.columns[column] = texts([""] * len(table))


def _without_unit(name: str) -> str:
    rest = without_time_unit(name, COUNTED_UNITS)
    return "ttf" if key(rest) in ("tofailure", "atfailure", "service") else rest


def _upright(table: Table) -> Table:
    """Textbooks lay a grouped table on its side, with the groups along the top."""
    named = [at for at, name in enumerate(table.header) if name]
    groups = [table.header[at] for at in named[1:]]
    if len(groups) < 2 or not all(RANGE.fullmatch(name) for name in groups[:-1]) or len(table) > 5:
        return table
    header = [table.header[named[0]], *table.columns[named[0]]]
    rows = [texts(table.columns[at][row] for at in named[1:]) for row in range(len(table))]
    lines = np.full(len(groups), table.header_line)
    return replace(table, header=header, columns=[texts(groups), *rows], lines=lines, units=[])
