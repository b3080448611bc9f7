"""Requests to InfluxDB: the login, TLS, and the reason in words when there is no answer."""

import base64
import json
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import urllib3

from survd.errors import SurvdError
from survd.files.plant import PlantFile
from survd.plant.schema import Influx
from survd.services.tls import tls_context, with_cure

_PORT_OF_1_AND_2, _PORT_OF_3 = 8086, 8181


class UnreachableError(SurvdError):
    """The message says only why."""


class Answer(NamedTuple):
    status: int
    body: str
    is_page: bool  # HTML, which is what a login screen or a wrong path gives
    retry_after: int

    @property
    def in_words(self) -> str:
        if "HTTP request to an HTTPS server" in self.body or "sent to HTTPS port" in self.body:
            return f"{self.status}, as that port speaks TLS; write https:// in influx.url"
        if self.body.strip() == "404 page not found":
            return "404 for that path; check influx.url, and for 1.x set database and not bucket"
        if self.is_page:
            return f"{self.status} with a web page, not as InfluxDB does; check influx.url"
        try:
            document = json.loads(self.body)
            message = str(document.get("error") or document["message"])
        except (ValueError, LookupError, AttributeError):
            message = self.body.strip()
        return f"{self.status} {message[:300]!r}" if message else str(self.status)


class Server:
    def __init__(
        self, file: PlantFile, settings: Influx, timeout: float, retries: urllib3.Retry | bool
    ) -> None:
        self.url, self._settings = settings.url.strip().rstrip("/"), settings
        self._headers = {"Content-Type": "text/plain; charset=utf-8"}
        if token := file.secret(settings.token_file):
            self._headers["Authorization"] = f"Token {token.strip()}"
        elif password := file.secret(settings.password_file):
            pair = base64.b64encode(f"{settings.username}:{password}".encode())
            self._headers["Authorization"] = f"Basic {pair.decode()}"
        self._pool = urllib3.PoolManager(
            timeout=urllib3.Timeout(connect=5, read=timeout),
            retries=retries,
            ssl_context=tls_context(file, "influx", settings) if settings.uses_tls else None,
        )

    def request(
        self, method: str, path: str, query: dict[str, str | None], body: bytes | None = None
    ) -> Answer:
        url = f"{self.url}{path}?{urlencode({k: v for k, v in query.items() if v})}"
        try:
            reply = self._pool.request(
                method, url, body=body, headers=self._headers, redirect=False
            )
        except (urllib3.exceptions.HTTPError, OSError, ValueError) as error:
            raise UnreachableError(self._why(getattr(error, "reason", None) or error)) from None
        wait = reply.headers.get("Retry-After", "")
        return Answer(
            reply.status,
            reply.data.decode(errors="replace"),
            "html" in reply.headers.get("Content-Type", "") and bool(reply.data),
            int(wait) if wait.isdecimal() and len(wait) < 10 else 0,
        )

    def _why(self, error: object) -> str:
        """In words that stay the same from one try to the next, and that quote no header."""
        if isinstance(error, urllib3.exceptions.SSLError):
            return with_cure(error)
        if not isinstance(error, urllib3.exceptions.NewConnectionError):
            if isinstance(error, urllib3.exceptions.TimeoutError):
                return "it does not answer in time"
            hint = "; if that port speaks TLS, write https:// in influx.url"
            return "the connection was broken" + ("" if self._settings.uses_tls else hint)
        cause = getattr(error.__cause__, "strerror", None) or "no connection"
        if self._settings.bucket and urlsplit(self.url).port == _PORT_OF_1_AND_2:
            return f"{cause}; InfluxDB 3 listens on port {_PORT_OF_3}"
        return cause
