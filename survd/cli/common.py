"""Arguments and output that several subcommands share."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from survd.errors import InputError
from survd.plant.quantities import format_duration

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

T = TypeVar("T")

PlantPath = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
PlotPath = Annotated[Path | None, typer.Option("--plot", help="Draw to a .png, .svg or .pdf file.")]

ABSENT = "–"


def console(*, stderr: bool = False) -> "Console":
    """Users' names pass through it, so nothing in them is read as markup."""
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = max(made.width, 120)
    return made


def table(*headings: str, right: tuple[str, ...] = ()) -> "Table":
    from rich import box
    from rich.table import Table

    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        made.add_column(heading, justify="right" if heading in right else "left", overflow="fold")
    return made


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def parse_option(flag: str, written: str, parse: Callable[[str], T]) -> T:
    try:
        return parse(written)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def check_output(flag: str, path: Path | None, *inputs: Path) -> None:
    """Refuse, before any long work, an output that cannot be written or would destroy an input."""
    if path is None:
        return
    if not path.parent.is_dir():
        raise InputError(f"{flag}: there is no folder {path.parent}; create it first")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{flag}: {path} is an input of this command; choose another name")


def check_plot(path: Path | None, *inputs: Path) -> None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot: {path} must end in .png, .svg or .pdf")
    check_output("--plot", path, *inputs)


def duration(seconds: float | None) -> str:
    return ABSENT if seconds is None else format_duration(seconds)


def percent(share: float | None) -> str:
    return ABSENT if share is None else f"{share:.1%}"


def plural(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def printable(text: str) -> str:
    return text if text.isprintable() else repr(text)
