"""Write users' files, with errors that name them."""

import contextlib
import csv
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from survd.errors import InputError


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def csv_rows(path: Path) -> Iterator[Callable[[Iterable[Iterable[object]]], None]]:
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        yield csv.writer(file).writerows


def inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def replace_file(path: Path, content: bytes) -> None:
    """For a file that a running daemon may read, and must never see half written.

    A link is followed, and an existing file keeps its mode and, where allowed, its owner.
    """
    with writing(path):
        target = path.resolve()
        if target.exists() and not target.is_file():
            target.write_bytes(content)  # a device or a pipe must not be replaced by a file
            return
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            with draft.open("wb") as file:
                if target.exists():
                    target.open("ab").close()  # renaming would get round a read-only file
                    old = target.stat()
                    draft.chmod(old.st_mode)
                    with contextlib.suppress(PermissionError):
                        os.chown(draft, old.st_uid, old.st_gid)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
