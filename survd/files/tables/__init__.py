"""Tables as people, spreadsheets and historians save them. History and life data share this.

A reader says how to know its header, and gets columns of text. Numbers and times are then read a
whole column at once, because one cell seldom settles what `1.234` or `01/02/2026` means.
"""

from pathlib import Path

from survd.errors import InputError
from survd.files.reading import Content
from survd.files.tables.delimited import read_delimited
from survd.files.tables.table import Dialect, Expected, Table

__all__ = ["Dialect", "Expected", "Table", "read_tables"]

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as .xlsx or CSV",
    b"PAR1": "a Parquet file; export it as CSV",
    b"SQLite format": "an SQLite database; export it as CSV",
    b'[{"': "JSON; export the data as CSV",
    b'{"': "JSON; export the data as CSV",
    b"%PDF": "a PDF file; export the data as CSV",
    b"BZh91": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
}


def read_tables(path: Path, expected: Expected, dialect: Dialect) -> list[Table]:
    """Usually one. There are more if the header changes part-way, or several sheets are chosen."""
    content = Content(path)
    with content.open() as file:
        head = file.read(16)
    if not head:
        raise InputError(f"{path} is empty")
    for mark, problem in _NOT_READ.items():
        if head.startswith(mark):
            raise InputError(f"{path} is {problem}")
    if head.startswith(b"PK\x03\x04"):
        from survd.files.tables.workbook import read_workbook

        return read_workbook(content, expected, dialect)
    if dialect.sheets:
        raise InputError(f"--sheet: {path} is no workbook, so it has no sheets")
    return read_delimited(content, expected, dialect)
