"""A file with no header, whose columns the user names with --header."""

from survd.errors import InputError
from survd.files.tables.table import Dialect, quote


def given_header(place: str, width: int, above: list[str], dialect: Dialect) -> list[str]:
    """`place` and `width` are of the first row of data. `above` are the rows that it follows."""
    if len(dialect.header) != width:
        raise InputError(
            f"{place}: has {width} cells, but --header names {len(dialect.header)}; give a name "
            "for each column, or leave one empty as in a,,b"
        )
    if above:
        text = quote(above[-1].strip())
        more = f" and {len(above) - 1} more" * (len(above) > 1)
        dialect.warn(f"{place}: took this for the first row of data, and skipped {text}{more}")
    return [name or f"column {number}" for number, name in enumerate(dialect.header, 1)]
