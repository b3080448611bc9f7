"""Read users' files, with errors that name them."""

import gzip
import io
import logging
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from survd.errors import InputError
from survd.text.encodings import legacy_encoding, wide_encoding

log = logging.getLogger(__name__)

LARGEST_FILE = 512 * 2**20  # after decompression
LARGEST_TEXT = 128 * 2**20  # of a file that is read whole

_CHUNK = 2**20


class Content:
    """A file's bytes, unzipped as they are read, and as often as need be. A pipe will do."""

    def __init__(self, path: Path, limit: int = LARGEST_FILE) -> None:
        self.path, self._limit = path, limit
        self._piped: bytes | None = None
        with self._errors():
            if not path.is_file():
                with path.open("rb") as pipe:
                    self._piped = b"".join(self._within_limit(pipe))
            elif path.stat().st_size > limit:
                raise self.too_large()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self._errors(), self._open_raw() as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if zipped else file

    def chunks(self) -> Iterator[bytes]:
        with self.open() as file:
            yield from self._within_limit(file)

    def too_large(self) -> InputError:
        return InputError(
            f"{self.path} holds over {self._limit >> 20} MiB, which is the limit; split or thin it"
        )

    def _open_raw(self) -> IO[bytes]:
        return self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)

    def _within_limit(self, file: IO[bytes]) -> Iterator[bytes]:
        size = 0
        while chunk := file.read(_CHUNK):
            if (size := size + len(chunk)) > self._limit:
                raise self.too_large()
            yield chunk

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (gzip.BadGzipFile, EOFError, zlib.error):
            problem = "is a damaged or incomplete gzip file; copy it again"
            raise InputError(f"{self.path} {problem}") from None
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or a Windows code page; gzipped or not."""
    data = b"".join(Content(path, LARGEST_TEXT).chunks())
    wide = wide_encoding(data)
    if not wide and b"\0" in data:
        raise InputError(f"{path} holds NUL bytes, so it is not text; save it as UTF-8")
    try:
        return data.decode(wide or "utf-8-sig")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(f"{path} is damaged {wide.upper()} text; save it as UTF-8") from None
        return _read_legacy(path, data, error.start)


def _read_legacy(path: Path, data: bytes, first_stray: int) -> str:
    # A wrong guess does no harm in a comment.
    meant = re.sub(rb"(?m)#[^\"'\n]*+$|^[ \t]*+#.*", b"", data[: first_stray + _CHUNK])
    encoding = legacy_encoding(meant[-2 * _CHUNK :])
    if not meant.isascii():
        line = next(n for n, text in enumerate(meant.split(b"\n"), 1) if not text.isascii())
        if encoding.uncertainty == "unknown":
            raise InputError(f"{path}, line {line}: this is not UTF-8 text; save it as UTF-8")
        log.warning(
            "warning: %s is not UTF-8, and was read as %s; if names look wrong, save it as UTF-8",
            *(path, encoding.name.replace("utf-8-sig", "cp1252")),
        )
    return data.removeprefix(b"\xef\xbb\xbf").decode(encoding.name, encoding.errors)
