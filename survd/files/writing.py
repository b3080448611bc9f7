"""Overwrite a file that a running daemon may read, so that it is never seen half written."""

import contextlib
import os
from pathlib import Path

from survd.files.content import writing


def replace_file(path: Path, content: bytes) -> None:
    """A link is followed, and an existing file keeps its mode and, where allowed, its owner."""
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
