"""The daemon that this one has stood aside for, so that a restart does not let it take over."""

import contextlib
import json
from pathlib import Path

from survd.errors import StorageError

FORMAT = 1


def read_lost_claim(path: Path, mode: str) -> str | None:
    """A change of mode is the operator's word that it may ask again."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        document = json.loads(path.read_bytes())
        if document["mode"] == mode:
            return str(document["holder"])
    return None


def write_lost_claim(path: Path, mode: str, holder: str | None) -> None:
    try:
        if holder:
            path.write_text(json.dumps({"format": FORMAT, "mode": mode, "holder": holder}))
        elif path.exists():
            path.unlink()
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None
