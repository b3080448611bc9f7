"""A table of text cells, and what a reader and a user may say about it beforehand."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Bools, Ints
from survd.errors import InputError
from survd.text.dates import Order

Texts = NDArray[Any]  # of NumPy's StringDType, which takes 16 bytes for a short cell
Row = tuple[int, list[str]]  # the line or row number, and the cells

MOST_ROWS = 10_000_000
MOST_COLUMNS = 5000
MOST_CELLS = 100_000_000


@dataclass(frozen=True)
class Dialect:
    """What a file cannot always tell of itself. Each is a flag of the same name."""

    encoding: str | None = None
    sheets: Sequence[str] = ()
    decimal: Literal[".", ","] | None = None
    date_order: Order | None = None
    timezone: str | None = None
    time_unit: str | None = None
    warn: Callable[[str], None] = lambda _: None
    header: Sequence[str] = ()


@dataclass(frozen=True)
class Expected:
    knows: Callable[[str], float]  # 1 if a cell names a column that is looked for; less if it may
    names: Iterable[str] = ()  # words likely to be in the file, which may tell its code page


@dataclass
class Table:
    source: str  # as errors name it
    header: list[str]
    header_line: int
    columns: list[Texts] = field(default_factory=list)
    lines: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    units: list[str] = field(default_factory=list)  # from a row of units below the header
    delimiter: str = ""
    sheet: str | None = None
    garbled: bool = False  # whether text beyond ASCII is in a code page that is not known

    def __len__(self) -> int:
        return len(self.lines)

    def select(self, rows: Bools | Ints) -> Self:
        return replace(
            self, columns=[cells[rows] for cells in self.columns], lines=self.lines[rows]
        )

    def place(self, row: int | None = None) -> str:
        """Of a row, or else of the header."""
        line = self.header_line if row is None else self.lines[row]
        return f"{self.source}, {'line' if self.delimiter else 'row'} {line}"

    def error(self, problem: str, row: int | None = None) -> InputError:
        return InputError(f"{self.place(row)}: {problem}")

    def listing(self) -> str:
        if not any(self.header):
            return "it has no header; name its columns in order with --header NAME,NAME"
        names = ", ".join(quote(name) if name else "one with no name" for name in self.header[:12])
        hint = ". The file is not UTF-8; name its code page with --encoding" if self.garbled else ""
        if not hint and any(name[:1].isdigit() for name in self.header):
            hint = ". If that is data, name the columns in order with --header NAME,NAME"
        return f"it has {names}{', …' if len(self.header) > 12 else ''}{hint}"


def texts(cells: Iterable[str]) -> Texts:
    return np.array(list(cells), dtype=np.dtypes.StringDType())


def distinct(cells: Texts) -> tuple[list[str], Ints]:
    """The different cells in the order met, and each cell's place among them."""
    places: dict[str, int] = {}
    codes = np.empty(len(cells), dtype=np.int64)
    for start in range(0, len(cells), 2**16):
        part = cells[start : start + 2**16].tolist()
        for cell in dict.fromkeys(part):
            places.setdefault(cell, len(places))
        codes[start : start + len(part)] = list(map(places.__getitem__, part))
    return list(places), codes


def first_row(cells: Texts, cell: str) -> int:
    return int(np.argmax(cells == cell))


def quote(cell: str) -> str:
    """For a message: short, and with no character that a terminal would act on."""
    return repr(cell if len(cell) <= 60 else f"{cell[:57]}…")


def exact(number: float) -> str:
    """A number that was never text, spelled so that its point cannot pass for a thousands mark."""
    text = repr(number).removesuffix(".0")
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
