"""What systemd asks of a service: notifications, a fed watchdog, and log lines with priorities."""

import logging
import os
import socket
import sys
import time
from typing import Self

log = logging.getLogger(__name__)

_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_LONGEST_STEP = 90  # seconds, as systemd allows by default for a whole start
_TELL_EVERY = 5  # seconds


def notify(message: str) -> None:
    """One datagram to the socket that systemd names."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto(message.encode(), socket.MSG_DONTWAIT, address)
    except OSError as error:
        log.warning("cannot notify systemd: %s", error)


class StartProgress:
    """Gives a start more time at each step, so that a slow one lives and a hung one does not.

    Loading libraries takes nearly all the time, so within `with` each import is a step.
    """

    def __init__(self) -> None:
        self._told = float("-inf")

    def __enter__(self) -> Self:
        sys.meta_path.insert(0, self)
        return self

    def __exit__(self, *_: object) -> None:
        sys.meta_path.remove(self)
        self.step()

    def find_spec(self, *_: object) -> None:
        """Python asks this for each new module, and then asks the next finder."""
        self.step()

    def step(self) -> None:
        if (now := time.monotonic()) - self._told >= _TELL_EVERY:
            self._told = now
            notify(f"EXTEND_TIMEOUT_USEC={_LONGEST_STEP * 10**6}")


class Watchdog:
    def __init__(self) -> None:
        micros, ours = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
        wanted = micros.isdecimal() and int(micros) and os.environ.get("WATCHDOG_PID", ours) == ours
        self.interval = int(micros) / 4e6 if wanted else float("inf")
        self._fed = float("-inf")

    def feed(self, now: float) -> None:
        if now - self._fed > self.interval / 2:
            self._fed = now
            notify("WATCHDOG=1")


class LogFormat(logging.Formatter):
    """One line for each record, whatever a name holds. The journal adds the time itself."""

    def __init__(self) -> None:
        stream = os.fstat(sys.stderr.fileno())
        self._to_journal = os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
        super().__init__(
            "%(message)s" if self._to_journal else "%(asctime)s %(levelname)s %(message)s"
        )

    def formatMessage(self, record: logging.LogRecord) -> str:
        line = "".join(
            c if c.isprintable() else repr(c)[1:-1] for c in super().formatMessage(record)
        )
        return f"<{_PRIORITIES.get(record.levelno, 7)}>{line}" if self._to_journal else line
