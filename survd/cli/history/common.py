"""What backtest, fit and tune have in common."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import console, duration, percent, plural, printable, table
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.plant.schema import Plant
    from survd.study.endings import Endings
    from survd.study.lives import Life

EndsInFailure = Annotated[
    bool,
    typer.Option(
        "--ends-in-failure", help="A record that reaches no limit failed at its last row."
    ),
]


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, to be told the share that is done."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.progress import Progress

    with Progress(console=console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)


def warning_in_words(warning: float, switch_time: float) -> str:
    return (
        f"in half of the lives, the readings left their usual level no more than "
        f"{duration(warning)} before the failure, and a switch takes {duration(switch_time)}"
    )


def extrapolations(endings: "Endings") -> list[dict[str, object]]:
    return [
        {"unit": life.unit, "age": end.seen, "end": end.expected, "share": end.extrapolated}
        for life, end in zip(endings.lives, endings.ends, strict=True)
        if end
    ]


def print_extrapolations(endings: "Endings") -> None:
    figures = "last seen at", "estimated end", "extrapolated"
    rows = table("life", *figures, right=figures)
    for life, end in zip(endings.lives, endings.ends, strict=True):
        if end:
            ages = duration(end.seen), duration(end.expected)
            rows.add_row(printable(life.unit), *ages, percent(end.extrapolated))
    if rows.row_count:
        print("These lives never failed, so each is continued along its own trend to the limit:\n")
        console().print(rows)
        print()
    if sudden := int(endings.sudden.sum()):
        print(
            f"{plural(sudden, 'life', 'lives')} failed suddenly, which no setting prevents, and "
            "count only up to then.\n"
        )


def by_block(plant: "Plant", lives: "list[Life]", chosen: str | None) -> "dict[str, list[Life]]":
    """The lives of each block that has any, or of the `chosen` one alone."""
    from survd.plant.errors import suggest

    found: dict[str, list[Life]] = {}
    for life in lives:
        found.setdefault(life.block, []).append(life)
    if chosen is None:
        return found
    if chosen not in plant.blocks:
        raise InputError(f"--block: there is no block {chosen!r}; {suggest(chosen, plant.blocks)}")
    if chosen not in found:
        raise InputError(f"--block: the history has no life of {chosen!r}")
    return {chosen: found[chosen]}
