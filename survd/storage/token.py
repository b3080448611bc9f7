"""The token that a request must bear to change anything. Only the service's user can read it."""

import contextlib
import secrets
from pathlib import Path

from survd.errors import StorageError

_SHORTEST = 16


def read_token(path: Path) -> str | None:
    with contextlib.suppress(OSError, UnicodeError):
        token = path.read_text("ascii").strip()
        if len(token) >= _SHORTEST and token.isprintable():
            return token
    return None


def ensure_token(path: Path) -> str:
    """A token that others could read is no secret, and is replaced."""
    try:
        if (token := read_token(path)) and not path.stat().st_mode & 0o077:
            return token
        path.unlink(missing_ok=True)
        token = secrets.token_urlsafe(32)
        path.touch(0o600, exist_ok=False)
        path.write_text(f"{token}\n")
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None
    return token
