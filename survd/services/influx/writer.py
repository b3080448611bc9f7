"""Write the spool's points to InfluxDB from a thread of its own, so that no decision waits.

A point is given up only if the answer blames a line. Any other refusal is the server's own
trouble, or the settings', and the points wait until that is mended.
"""

import logging
import re
import threading
from collections.abc import Iterable

from survd.errors import StorageError
from survd.files.plant import PlantFile
from survd.plant.schema import Influx
from survd.services.influx.server import Answer, Server, UnreachableError
from survd.storage.spool import Spool

log = logging.getLogger(__name__)

_TIMEOUT = 10.0
_FIRST_RETRY, _SLOWEST_RETRY = 0.5, 10.0
_LAST_CHANCE = 2.0
_GATHER = 0.25  # seconds; every request costs InfluxDB a write to its disk
_TOO_LARGE = 413
# As 1.x, 2.x, 3.x and VictoriaMetrics word it.
_BLAMES_A_LINE = re.compile(
    r"partial write|(unable to|cannot) parse|parsing failed|line protocol|\bline(_number)?\W+\d"
    r"|(type|schema) conflict|invalid column type|(beyond|outside( of)?( the)?) retention",
    re.IGNORECASE,
)


class _NotTakenError(Exception):
    def __init__(self, answer: Answer) -> None:
        self.answer = answer


class InfluxWriter:
    def __init__(self, file: PlantFile, settings: Influx) -> None:
        self._settings, self._server = settings, Server(file, settings, _TIMEOUT, retries=False)
        self.spool = Spool(file.state_path("spool"), settings.spool_megabytes * 1e6)
        self._work, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="influx", daemon=True)
        self.refused, self.last_refusal = 0, ""
        self.problem: str | None = None

    def health(self) -> dict[str, object]:
        return {
            "problem": self.problem,
            "waiting": len(self.spool),
            "spooled": self.spool.on_disk,
            "dropped": self.spool.dropped + self.refused,
        }

    def start(self) -> None:
        self._thread.start()

    def write(self, lines: Iterable[str]) -> None:
        self.spool.add(list(lines))
        self._work.set()

    def spill(self) -> None:
        """Call every second or so, from any thread but the one that decides."""
        self.spool.spill(everything=self.problem is not None)
        self._work.set()

    def close(self) -> None:
        """What InfluxDB has not taken in a moment is left on disk for the next run."""
        self._stopping.set()
        self._work.set()
        if self._thread.is_alive():
            self._thread.join(_LAST_CHANCE)
        try:
            self.spool.spill(everything=True)
        except StorageError as error:
            log.warning("%s points are lost: %s", len(self.spool) - self.spool.on_disk, error)
        self.spool.close()

    def _run(self) -> None:
        delay = _FIRST_RETRY
        while True:
            last_try = self._stopping.is_set()
            self._work.clear()
            pause = self._drain(delay)
            if last_try:
                return
            if pause:
                self._stopping.wait(pause)
                delay = min(2 * delay, _SLOWEST_RETRY)
            elif not self._stopping.is_set():
                delay = _FIRST_RETRY
                self._work.wait()
                self._stopping.wait(_GATHER)

    def _drain(self, delay: float) -> float:
        """Deliver until the spool is empty. Return how long to pause, if something went wrong."""
        try:
            while len(self.spool):
                parcel = self.spool.oldest()
                if parcel.lines:
                    self._deliver(parcel.lines)
                self.problem = None
                self.spool.remove(parcel)
        except _NotTakenError as error:
            self.problem = f"it answered {error.answer.in_words}"
            if error.answer.retry_after:
                return max(delay, min(error.answer.retry_after, 3600))
            return _SLOWEST_RETRY if error.answer.status in (401, 403, 404) else delay
        except UnreachableError as error:
            self.problem = f"it cannot be reached ({error})"
            return delay
        except StorageError as error:
            self.problem = str(error)
            return _FIRST_RETRY
        return 0

    def _deliver(self, lines: list[str]) -> None:
        answer = self._post(lines)
        if answer.status == 404 and "database not found" in answer.body:
            quoted = self._settings.database.replace("\\", "\\\\").replace('"', r"\"")
            self._server.request("POST", "/query", {"q": f'CREATE DATABASE "{quoted}"'})
            answer = self._post(lines)
        if answer.status < 300 and not answer.is_page:
            return
        blames = answer.status in (400, 422) and _BLAMES_A_LINE.search(answer.body)
        if not blames and answer.status != _TOO_LARGE:
            raise _NotTakenError(answer)
        if "partial write" in answer.body or len(lines) == 1:
            self.last_refusal = answer.in_words
            self.refused += _count_refused(answer.body)
        else:
            # The whole batch was refused, so halve it until the bad line stands alone.
            self._deliver(lines[: len(lines) // 2])
            self._deliver(lines[len(lines) // 2 :])

    def _post(self, lines: list[str]) -> Answer:
        settings, body = self._settings, "\n".join(lines).encode(errors="replace")
        if settings.bucket:
            query = {"org": settings.org, "bucket": settings.bucket}
            return self._server.request("POST", "/api/v2/write", query, body)
        return self._server.request("POST", "/write", {"db": settings.database}, body)


def _count_refused(answer: str) -> int:
    dropped = sum(map(int, re.findall(r"dropped=([0-9]{1,9})", answer)))
    return max(1, dropped + answer.count("unable to parse") + answer.count('"line_number"'))
