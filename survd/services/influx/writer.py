"""Write the spool's points to InfluxDB from a thread of its own, so that no decision waits."""

import logging
import re
import threading
from collections.abc import Iterable

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from survd.errors import StorageError
from survd.files.plant import PlantFile
from survd.plant.schema import Influx
from survd.services.influx.authorization import authorization
from survd.storage.spool import Spool

log = logging.getLogger(__name__)

_TIMEOUT_MS = 10_000
_FIRST_RETRY, _SLOWEST_RETRY = 0.5, 10.0
_LAST_CHANCE = 2.0
_GATHER = 0.25  # seconds; every request costs InfluxDB a write to its disk


class InfluxWriter:
    def __init__(self, file: PlantFile, settings: Influx) -> None:
        self._settings = settings
        self._client = InfluxDBClient(settings.url, timeout=_TIMEOUT_MS)
        self._headers = authorization(file, settings)
        self.spool = Spool(file.state_path("spool"), settings.spool_megabytes * 1e6)
        self._work, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="influx", daemon=True)
        self.refused = self._dropped_when_last_empty = 0
        self.problem: str | None = None

    def health(self) -> dict[str, object]:
        return {
            "problem": self.problem,
            "waiting": len(self.spool),
            "spooled": self.spool.on_disk,
            "dropped": self.spool.dropped + self.refused,
        }

    @property
    def overflowing(self) -> bool:
        return self.spool.dropped > self._dropped_when_last_empty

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
        except ApiException as error:
            self.problem = f"it answered {error.status} {error.reason}"
            if str(error.retry_after).isdecimal():
                return max(delay, min(int(error.retry_after), 3600))
            return _SLOWEST_RETRY if error.status in (401, 403, 404) else delay
        except (HTTPError, OSError, ValueError) as error:
            self.problem = f"it cannot be reached ({type(error).__name__})"
            return delay
        except StorageError as error:
            self.problem = str(error)
            return _FIRST_RETRY
        self._dropped_when_last_empty = self.spool.dropped
        return 0

    def _deliver(self, lines: list[str], *, may_create: bool = True) -> None:
        try:
            self._post_lines(lines)
        except ApiException as error:
            partial = "partial write" in str(error.body)
            if may_create and error.status == 404 and "database not found" in str(error.body):
                quoted = self._settings.database.replace("\\", "\\\\").replace('"', r"\"")
                self._post("/query", {"q": f'CREATE DATABASE "{quoted}"'})
                self._deliver(lines, may_create=False)
            elif not partial and error.status not in (400, 413, 422):
                raise
            elif partial or len(lines) == 1:
                if not self.refused:
                    log.warning("InfluxDB refused a point: %.300r", error.message)
                self.refused += _count_refused(str(error.body))
            else:
                # The whole batch was refused, so halve it until the bad line stands alone.
                self._deliver(lines[: len(lines) // 2])
                self._deliver(lines[len(lines) // 2 :])

    def _post_lines(self, lines: list[str]) -> None:
        settings, body = self._settings, "\n".join(lines).encode(errors="replace")
        if settings.bucket:
            self._post("/api/v2/write", {"org": settings.org, "bucket": settings.bucket}, body)
        else:
            self._post("/write", {"db": settings.database}, body)

    def _post(self, path: str, query: dict[str, str | None], body: bytes = b"") -> None:
        self._client.api_client.call_api(
            path,
            "POST",
            query_params=[(key, value) for key, value in query.items() if value],
            header_params={"Content-Type": "text/plain; charset=utf-8", **self._headers},
            body=body,
        )


def _count_refused(answer: str) -> int:
    dropped = sum(map(int, re.findall(r"dropped=([0-9]{1,9})", answer)))
    return max(1, dropped + answer.count("unable to parse"))
