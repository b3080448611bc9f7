"""Column names, whatever their case, padding and punctuation, and the units written in them."""

import re
import unicodedata
from collections.abc import Iterable

from survd.files.tables.table import Table, quote
from survd.files.tables.units_of_measure import seconds_in

_BRACKETED = re.compile(r"(.*?\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])\s*", re.DOTALL)
_LONGEST = 500


def key(name: str) -> str:
    """`Pressure Drop`, `pressure_drop` and `PressureDrop` are one name."""
    folded = unicodedata.normalize("NFKC", name[:_LONGEST]).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded


def split_unit(name: str) -> tuple[str, str]:
    """`Pressure (kPa)` is Pressure in kPa."""
    match = _BRACKETED.fullmatch(unicodedata.normalize("NFKC", name[:_LONGEST]))
    return (match[1], (match[2] or match[3] or "").strip()) if match else (name, "")


def without_time_unit(name: str, others: Iterable[str] = ()) -> str:
    """`life_h` and `Time in hours` are known by their other words."""
    words = re.findall(r"[^\W_]+", split_unit(name)[0])
    rest = [word for word in words if not seconds_in(word) and word.lower() not in ("in", *others)]
    return " ".join(rest) if 0 < len(rest) < len(words) else name


def is_named(cell: str, keys: Iterable[str]) -> bool:
    return key(cell) in keys or key(split_unit(cell)[0]) in keys


def unit_of(table: Table, column: int) -> str:
    return split_unit(table.header[column])[1] or unit_below(table, column)


def unit_below(table: Table, column: int) -> str:
    """From a row of units."""
    return table.units[column].strip("[]()-– ") if column < len(table.units) else ""


def select_where(table: Table, where: Iterable[tuple[str, str]]) -> Table:
    for name, wanted in where:
        if (at := find(table, [name])) is None:
            raise table.error(
                f"there is no column {name!r}, which --where names ({table.listing()})"
            )
        table = table.select(table.columns[at] == wanted)
    return table


def find(table: Table, names: Iterable[str], taken: Iterable[int | None] = ()) -> int | None:
    """The column with the first of these names that the table has. The closest spelling wins."""
    free = {at: cell for at, cell in enumerate(table.header) if cell and at not in taken}
    for name in names:
        for spell in (str, str.lower, key, lambda cell: key(split_unit(cell)[0])):
            wanted = spell(name) if spell in (str, str.lower) else key(name)
            found = [at for at, cell in free.items() if spell(cell) == wanted]
            if len(found) > 1:
                raise table.error(
                    f"the header has {len(found)} columns named {quote(name)}; keep one"
                )
            if found:
                return found[0]
    return None
