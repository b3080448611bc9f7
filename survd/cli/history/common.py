"""What backtest, fit and tune have in common."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import console, duration
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.plant.schema import Plant
    from survd.study.lives import Life

LIFE_SHARES = (0.5, 0.7, 0.9)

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
    from rich.progress import Progress

    hidden = not sys.stderr.isatty()
    with Progress(console=console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)


def warning_in_words(warning: float, switch_time: float) -> str:
    return (
        f"in half of the lives, the readings left their usual level no more than "
        f"{duration(warning)} before the failure, and a switch takes {duration(switch_time)}"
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
