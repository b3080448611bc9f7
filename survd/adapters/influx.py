"""Write points to InfluxDB from a thread of its own, so that it never delays a decision."""

import base64
import logging
import threading
from collections import deque
from collections.abc import Iterable

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from survd.adapters.plant_file import PlantFile
from survd.plant.model import Influx

log = logging.getLogger(__name__)

_LINES_KEPT = 100_000
_BATCH = 5000
_TIMEOUT_MS = 10_000
_FIRST_RETRY, _SLOWEST_RETRY = 0.5, 10.0
_LAST_CHANCE = 2.0


class InfluxWriter:
    def __init__(self, file: PlantFile, settings: Influx) -> None:
        self._settings = settings
        self._client = InfluxDBClient(settings.url, timeout=_TIMEOUT_MS)
        self._headers = _authorization(file, settings)
        self._lines: deque[str] = deque(maxlen=_LINES_KEPT)
        self._changed = threading.Condition()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="influx", daemon=True)
        self._batch: list[str] = []
        self._overflowed = self._refused = 0
        self.problem: str | None = None

    def health(self) -> dict[str, object]:
        return {
            "problem": self.problem,
            "waiting": len(self._lines) + len(self._batch),
            "dropped": self._overflowed + self._refused,
        }

    def start(self) -> None:
        self._thread.start()

    def write(self, lines: Iterable[str]) -> None:
        """Queue the lines and return at once. When the queue is full the oldest go."""
        lines = list(lines)
        with self._changed:
            self._overflowed += max(0, len(self._lines) + len(lines) - _LINES_KEPT)
            self._lines.extend(lines)
            self._changed.notify()

    def close(self) -> None:
        self._stopping.set()
        self.write([])
        self._thread.join(_LAST_CHANCE)
        if waiting := self.health()["waiting"]:
            log.warning("%s points were never written to InfluxDB", waiting)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._lines or self._stopping.is_set())
                self._batch = [self._lines.popleft() for _ in range(min(_BATCH, len(self._lines)))]
            if not self._batch or not self._deliver_patiently():
                return

    def _deliver_patiently(self) -> bool:
        """Retry until the batch is in. A point that is sent twice only overwrites itself."""
        delay = _FIRST_RETRY
        while True:
            last_try, pause = self._stopping.is_set(), delay
            try:
                self._deliver(self._batch)
            except ApiException as error:
                self._note(f"it answered {error.status} {error.reason}")
                if str(error.retry_after).isdecimal():
                    pause = max(delay, min(int(error.retry_after), 3600))
            except (HTTPError, OSError, ValueError) as error:
                self._note(f"it cannot be reached ({type(error).__name__})")
            else:
                self._batch = []
                self._note(None)
                return True
            if last_try:
                return False
            self._stopping.wait(pause)
            delay = min(2 * delay, _SLOWEST_RETRY)

    def _deliver(self, lines: list[str]) -> None:
        try:
            self._post_lines(lines)
        except ApiException as error:
            partial = "partial write" in str(error.body)
            if error.status == 404 and "database not found" in str(error.body):
                quoted = self._settings.database.replace("\\", "\\\\").replace('"', r"\"")
                self._post("/query", {"q": f'CREATE DATABASE "{quoted}"'})
                self._post_lines(lines)
            elif not partial and error.status not in (400, 413, 422):
                raise
            elif partial or len(lines) == 1:
                if not self._refused:
                    log.warning("InfluxDB refused a point: %.300r", error.message)
                self._refused += 1
            else:
                # The whole batch was refused, so halve it until the bad line stands alone.
                self._deliver(lines[: len(lines) // 2])
                self._deliver(lines[len(lines) // 2 :])

    def _post_lines(self, lines: list[str]) -> None:
        settings, body = self._settings, "\n".join(lines).encode()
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

    def _note(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("InfluxDB at %s: %s; points wait in memory", self._settings.url, problem)
        elif self.problem and not problem:
            log.info("InfluxDB at %s is taking points", self._settings.url)
        self.problem = problem


def _authorization(file: PlantFile, settings: Influx) -> dict[str, str]:
    if token := file.secret(settings.token_file):
        return {"Authorization": f"Token {token.strip()}"}
    if password := file.secret(settings.password_file):
        pair = base64.b64encode(f"{settings.username}:{password}".encode())
        return {"Authorization": f"Basic {pair.decode()}"}
    return {}
