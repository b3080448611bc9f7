"""How many units each row stands for, and whether they failed or were last seen working."""

from dataclasses import replace

import numpy as np

from survd.arrays import Floats
from survd.files.lifetimes.ages import Ages
from survd.files.lifetimes.columns import Columns
from survd.files.tables import Dialect, Table
from survd.files.tables.collect_rows import is_value
from survd.files.tables.headers import find, key
from survd.files.tables.number_column import read_numbers
from survd.files.tables.table import distinct, first_row, quote

_MOST_UNITS = 1e15
_FAILED = (
    *("f", "failed", "failure", "fail", "broken", "dead", "exact", "event"),
    *("ausfall", "ausgefallen"),
)
_WORKING = (
    *("s", "c", "suspended", "suspension", "censored", "rightcensored", "running", "stillrunning"),
    *("working", "ok", "survived", "alive", "inservice", "operating", "withdrawn", "notfailed"),
)
_OUTCOMES = dict.fromkeys(_FAILED, True) | dict.fromkeys(_WORKING, False)
_ANSWERS = {
    **dict.fromkeys(("1", "true", "yes", "y", "x", "ja", "wahr"), True),
    **dict.fromkeys(("0", "false", "no", "n", "nein", "falsch"), False),
}


def read_outcomes(columns: Columns, ages: Ages, entry: Floats, dialect: Dialect) -> Floats:
    """The arguments of Lifetimes, a row for each."""
    table, at = columns.table, columns.at
    size = (
        _counts(table, at["count"], dialect, blank=None) if "count" in at else np.ones(len(table))
    )
    failed, working = _failed_and_working(columns, ages, dialect)
    if not at.keys() & {"failed", "censored", "count"} and (ages.lower < ages.upper).any():
        _suspect_counts(table, ages, dialect)
    if "from" in at and "entry" not in at and not ages.are_dated:
        _suspect_entries(columns, ages, working, dialect)
    if (ageless := np.isnan(ages.lower)).any():
        row = int(ageless.argmax())
        dialect.warn(
            f"{table.place(row)}: there is no age; {ageless.sum():,} such rows are left out"
        )
    # Units that leave a group unfailed were last seen at its end.
    lower = np.concatenate([ages.lower, ages.last_seen])
    upper = np.concatenate([ages.upper, np.full(len(table), np.inf)])
    count = np.concatenate([failed * size, working * size])
    kept = ~np.isnan(lower) & ((count > 0) | ((lower < upper) & np.isfinite(upper)))
    return np.array([lower, upper, count, np.tile(entry, 2)])[:, kept]


def _failed_and_working(columns: Columns, ages: Ages, dialect: Dialect) -> tuple[Floats, Floats]:
    table, at = columns.table, columns.at
    counted = [role for role in ("failed", "censored") if role in at and _is_count(table, at[role])]
    grouped = bool(((ages.lower < ages.upper) & np.isfinite(ages.upper)).any())
    are_flags = "count" in at and "status" not in at
    if are_flags and any((_counts(table, at[role], dialect) > 1).any() for role in counted):
        raise table.error(
            f"both {quote(table.header[at['count']])} and {quote(table.header[at[counted[0]]])} "
            "are counts; keep one, and give the number of units on test with --units"
        )
    if "failed" in counted and "count" not in at:
        failed = _counts(table, at["failed"], dialect)
        if "censored" in counted:
            columns.set_aside("status")
            return failed, _counts(table, at["censored"], dialect)
        if failed.max() > 1 or (grouped and _in_a_row(ages)):
            if (blank := table.columns[at["failed"]] == "").any():
                dialect.warn(f"{table.place(int(blank.argmax()))}: took no count for no failure")
            if not grouped:
                dialect.warn(
                    f"{table.source}: each row's failures are taken to be at exactly its age; if "
                    "they are those since the row before, give --column to=NAME for the ages"
                )
            columns.set_aside("status", "censored")
            return failed, np.zeros(len(table))
    role = next((role for role in ("status", "failed", "censored") if role in at), None)
    columns.set_aside(*{"status", "failed", "censored"} - {role or ""})
    column = at[role] if role else _unnamed_status(columns, dialect)
    if column is None:
        failed = np.ones(len(table))
    else:
        failed = _flags(table, column, role or "status", ages, dialect)
    if ages.open_ended is not None:
        failed[ages.open_ended] = 0
    return failed, 1 - failed


def _is_count(table: Table, column: int) -> bool:
    cells = [cell for cell in table.columns[column][:100] if cell.strip("-")]
    return 2 * sum(map(is_value, cells)) >= len(cells)


def _counts(table: Table, column: int, dialect: Dialect, blank: int | None = 0) -> Floats:
    """A count has no decimals, so 1,000 and 1.000 are a thousand."""
    cells = table.columns[column].copy()
    for row in np.flatnonzero(~np.strings.isdigit(cells)).tolist():
        parts = cells[row].replace(",", ".").split(".")
        if len(parts) > 1 and len(parts[-1]) == 3 and parts[0] != "0":
            cells[row] = "".join(parts)
    own = replace(table, header=[table.header[column]], columns=[cells])
    counts = read_numbers(own, 0, dialect, fix="write a whole number")
    if blank is not None:
        counts[np.strings.strip(cells, "-–") == ""] = blank
    if (wrong := ~((counts >= 0) & (counts < _MOST_UNITS) & (counts == np.round(counts)))).any():
        row = int(wrong.argmax())
        problem = f"{quote(table.columns[column][row])} is no count of units; write a whole number"
        raise table.error(problem, row)
    return counts


def _flags(table: Table, column: int, role: str, ages: Ages, dialect: Dialect) -> Floats:
    """1 for failed. A yes or a 1 means what the column's name says."""
    cells, name = table.columns[column], table.header[column]
    words, codes = distinct(cells)
    plain = [key(word.removesuffix(".0").removesuffix(",0")) for word in words]
    answers = dict(_ANSWERS)
    if set(plain) <= {"t", "f", ""} and (role != "status" or "t" in plain):  # as PostgreSQL writes
        answers |= {"t": True, "f": False}
    if role == "status":
        if set(plain) & answers.keys() and (
            key(name).startswith("censor") or set(plain) - {"0", "1"}
        ):
            raise table.error(
                f"it is not clear which value of {quote(name)} is a failure; give --column "
                "failed=NAME if 1 or yes is, and --column censored=NAME if it is not"
            )
        if set(plain) & answers.keys():
            dialect.warn(
                f"{table.source}: took 1 in {quote(name)} for a failure; "
                "if it is none, give --column censored=NAME"
            )
    elif set(plain) <= {"", *(word for word in answers if answers[word])}:
        answers[""] = False  # only the one kind is marked
    meanings = _OUTCOMES | {word: yes != (role == "censored") for word, yes in answers.items()}
    failed = np.array([meanings.get(word, np.nan) for word in plain], dtype=float)[codes]
    unsaid = (
        np.isnan(ages.lower)
        | np.isinf(ages.upper)
        | (False if ages.open_ended is None else ages.open_ended)
    )
    failed[(cells == "") & unsaid] = 0
    if (unknown := np.isnan(failed)).any():
        word = cells[unknown.argmax()]
        problem = f"{quote(name)} is {quote(word)}; write failed or censored, or F or S"
        raise table.error(problem, first_row(cells, word) if word else int(unknown.argmax()))
    if (outlived := np.isinf(ages.upper) & (failed == 1)).any():
        dialect.warn(
            f"{table.place(int(outlived.argmax()))}: the unit outlived its age, but {quote(name)} "
            "says that it failed; it is taken to have failed at some later age"
        )
    return failed


def _unnamed_status(columns: Columns, dialect: Dialect) -> int | None:
    """With no such column every unit has failed, so look for one under another name."""
    table = columns.table
    for column in columns.unused:
        words, name = distinct(table.columns[column])[0], quote(table.header[column])
        if set(map(key, words)) <= _OUTCOMES.keys():
            dialect.warn(f"{table.source}: took the column {name} to say which units failed")
            columns.unused.remove(column)
            return column
        if len(words) == 2 < len(table):
            dialect.warn(
                f"{table.source}: every row is taken for a failure; if {name} says which failed, "
                "give --column failed=NAME or censored=NAME"
            )
    unit = find(table, ["unit"], columns.at.values())
    if unit is not None and len(distinct(table.columns[unit])[0]) < len(table) / 2:
        dialect.warn(f"{table.source}: units have several rows, and each is taken for a whole life")
    return None


def _suspect_counts(table: Table, ages: Ages, dialect: Dialect) -> None:
    if _in_a_row(ages):
        dialect.warn(
            f"{table.source}: each group is taken to hold one failure; name the column that "
            "counts them with --column failed=NAME"
        )


def _suspect_entries(columns: Columns, ages: Ages, working: Floats, dialect: Dialect) -> None:
    """Statistics packages write a unit that was watched from start to end in just this way."""
    table, is_span = columns.table, (ages.lower < ages.upper) & np.isfinite(ages.upper)
    if working[is_span].any() and not _in_a_row(ages) and working.max() == 1:
        start, end = (table.header[columns.at[role]] for role in ("from", "to"))
        dialect.warn(
            f"{table.source}: each failure is taken to lie between its two ages; if the first is "
            f"when the unit came under watch, give --column {quote(f'entry={start}')} "
            f"--column {quote(f'life={end}')}"
        )


def _in_a_row(ages: Ages) -> bool:
    """Whether the rows are groups, each beginning where the last one ends."""
    return len(ages.lower) > 1 and bool((ages.upper[:-1] == ages.lower[1:]).all())
