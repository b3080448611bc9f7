"""CSV and its relatives: find the encoding, the separator and the header, and stream the rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO, NamedTuple, Self

from survd.errors import InputError
from survd.files.reading import Content
from survd.files.tables.collect_rows import (
    HEADER_WITHIN,
    collect,
    header_score,
    heads_data,
    is_value,
    too_long,
)
from survd.files.tables.given_header import given_header
from survd.files.tables.table import MOST_CELLS, MOST_ROWS, Dialect, Expected, Row, Table
from survd.text.encodings import Encoding, legacy_encoding, wide_encoding

_DELIMITERS = ";\t,| "  # in a tie the first wins, so a lone column may have decimal commas
_LONGEST_LINE = 2**20
_HEAD_SIZE = 2**20
_SAMPLE_SIZE = 2**16
_LONE_NUMBER = re.compile(r"\s*[-+]?[\d.]+,\d+\s*")
_SEP_LINE = re.compile(r'\s*"?sep=(.|\\t)"?[,;\t]*\s*', re.IGNORECASE)


def read_delimited(content: Content, expected: Expected, dialect: Dialect) -> list[Table]:
    source = str(content.path)
    encoding = _survey(content, expected, dialect)
    with content.open() as file:
        lines = _lines(source, file, encoding)
        head: list[str] = []
        size = 0
        while len(head) < HEADER_WITHIN and size < _HEAD_SIZE and (line := next(lines, "")):
            head.append(line)
            size += len(line)
        delimiter, start = (
            _find_data(source, head, dialect) if dialect.header else _find_header(head, expected)
        )
        rows = _rows(source, chain(head[start:], lines), delimiter, start)
        number, header = next(rows, (1, []))
        header = [cell.strip() for cell in header] or [""]
        if dialect.header:
            rows = chain([(number, header)], rows)
            above = [line for line in head[:start] if line.strip() and not _SEP_LINE.match(line)]
            header = given_header(f"{source}, line {number}", len(header), above, dialect)
        elif all(map(is_value, header)):  # there is no header
            rows, header = chain([(number, header)], rows), [""] * len(header)
        header[0] = header[0].removeprefix("# ").removeprefix("#") or header[0]
        garbled = encoding.uncertainty == "unknown"
        shown = delimiter if len(header) > 1 else "\n"  # a lone column shows no separator
        first = Table(source, header, number, delimiter=shown, garbled=garbled)
        return collect(first, rows, expected, dialect)


def _survey(content: Content, expected: Expected, dialect: Dialect) -> Encoding:
    """Pass over the bytes once, to refuse a file that is too large and to find its encoding."""
    utf8 = codecs.getincrementaldecoder("utf-8")()
    head, sample, is_utf8, lines, cells = b"", b"", True, 0, 0
    for chunk in chain(content.chunks(), [b""]):
        head = head or chunk
        lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
        cells += max(map(chunk.count, _DELIMITERS.strip(" ").encode()))
        if lines > MOST_ROWS or cells > MOST_CELLS:
            raise too_long(str(content.path))
        try:
            utf8.decode(chunk if is_utf8 else b"", final=is_utf8 and not chunk)
        except UnicodeDecodeError:
            is_utf8 = False
        if not is_utf8 and len(sample) < _SAMPLE_SIZE:
            whole = chunk.splitlines(keepends=True)[chunk is not head :]  # none that is cut in two
            foreign = (
                line[:_SAMPLE_SIZE] for line in whole if not line.isascii() and line[-1] < 128
            )
            sample += b"".join(islice(foreign, 1000))
    if wide := wide_encoding(head):
        return Encoding(wide)
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head[:2000])) > 20:
        raise InputError(f"{content.path} is not text; save it as CSV or .xlsx")
    if is_utf8 and (not dialect.encoding or head.startswith(codecs.BOM_UTF8)):
        return Encoding("utf-8-sig")
    if dialect.encoding:
        return Encoding(dialect.encoding)
    encoding = legacy_encoding(sample, expected.names)
    if encoding.uncertainty == "guessed":
        dialect.warn(
            f"{content.path} is not UTF-8, and was read as "
            f"{encoding.name.replace('utf-8-sig', 'cp1252')}; if names look wrong, give --encoding"
        )
    return encoding._replace(uncertainty=encoding.uncertainty or "guessed")


def _lines(source: str, file: IO[bytes], encoding: Encoding) -> Iterator[str]:
    text = io.TextIOWrapper(file, encoding.name, encoding.errors, newline="")
    number = 0
    try:
        while line := text.readline(_LONGEST_LINE):
            number += 1
            if len(line) == _LONGEST_LINE:
                raise InputError(f"{source}, line {number}: is over 1 MiB long, which is the limit")
            if "\0" in line or "\x1a" in line:  # padding, and the end mark of DOS
                if re.search(r'[^\0,;\t|" ]\0++[^\0,;\t|"\s]', line):
                    raise InputError(
                        f"{source}, line {number}: has NUL bytes in a cell; it is damaged"
                    )
                line = line.replace("\0", "").rstrip("\x1a")
            yield line.removeprefix("\ufeff") or "\n"  # files that were joined have a mark each
    except UnicodeError:
        raise InputError(
            f"{source} is not {encoding.name} text throughout; save it as UTF-8, or name its "
            "code page with --encoding"
        ) from None


def _find_header(head: list[str], expected: Expected) -> tuple[str, int]:
    """The separator, and the line that names the most columns that are looked for."""
    stated = _SEP_LINE.fullmatch(head[0]) if head else None
    delimiters = stated[1].replace("\\t", "\t") if stated and stated[1] != '"' else _DELIMITERS
    best, best_rank = (delimiters[0], 0), (-1.0, False, 0)
    for start in range(bool(stated), len(head)):
        if not head[start].strip():
            continue
        tries = [_Try.of(head[start:], delimiter, expected) for delimiter in delimiters]
        if not (tries := [each for each in tries if stated or each.is_plausible]):
            continue
        found = max(tries, key=lambda each: (*each.rank, each.delimiter != " " and len(each.cells)))
        if found.rank > best_rank:
            best, best_rank = (found.delimiter, start), found.rank
            if heads_data(found.score, found.cells, found.below):
                break
    return best


def _find_data(source: str, head: list[str], dialect: Dialect) -> tuple[str, int]:
    """With no header: the separator, and the first line of the shape that most lines have."""
    shapes: dict[int, tuple[str, int]] = {}
    for at, line in enumerate(head):
        splits = [(delimiter, _cells(line, delimiter)) for delimiter in _DELIMITERS]
        splits = [split for split in splits if len(split[1]) > 1] or splits
        fitting = [split for split in splits if len(split[1]) == len(dialect.header)]
        if len(dialect.header) == 1 and _LONE_NUMBER.fullmatch(line):
            fitting = [(_DELIMITERS[0], [line])]
        # A space may be within a date, so it separates only where nothing else does.
        delimiter, cells = next((split for split in fitting if split[0] != " "), splits[0])
        if not line.startswith("#") and any(is_value(cell.strip()) for cell in cells):
            shapes[at] = delimiter, len(cells)
    if not shapes:
        raise InputError(f"{source} has no row with a number or a date for --header to name")
    usual = Counter(shapes.values()).most_common(1)[0][0]
    return usual[0], next(at for at, shape in shapes.items() if shape == usual)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(_reader([line], delimiter), [])
    except csv.Error:
        return [line]


class _Try(NamedTuple):
    """A line as the header, with one separator."""

    delimiter: str
    cells: list[str]
    below: list[str]
    score: float

    @classmethod
    def of(cls, lines: list[str], delimiter: str, expected: Expected) -> Self:
        try:
            records = _reader(lines, delimiter)
            cells = next(records)
            below = next(filter(any, records), cells)
        except csv.Error:
            cells, below = lines[0].strip().split(delimiter), []
        return cls(delimiter, cells, below, header_score(cells, expected))

    @property
    def is_plausible(self) -> bool:
        if self.delimiter == " ":  # else they are the words of a title, or of one name
            return self.score >= 2 and len(self.below) == len(self.cells)
        return bool(self.score) or len(self.cells) < 2 or not all(map(is_value, self.cells))

    @property
    def rank(self) -> tuple[float, bool, int]:
        """Where no name is known, the widest line is the one to show in the error."""
        if self.score:
            return self.score, len(self.below) == len(self.cells), 0
        return 0, False, len(self.cells)


def _reader(lines: Iterable[str], delimiter: str) -> "csv.Reader":  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _rows(source: str, lines: Iterable[str], delimiter: str, skipped: int) -> Iterator[Row]:
    reader, begins = _reader(lines, delimiter), skipped + 1
    try:
        for cells in reader:
            yield begins, cells
            begins = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {begins}: a cell is too long, or its quotes do not pair up ({error})"
        ) from None
