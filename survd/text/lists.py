"""Lists of names in a message."""

from collections.abc import Iterable


def first_few(names: Iterable[str], most: int = 5) -> str:
    """As in "a, b, c and 4 more"."""
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more
