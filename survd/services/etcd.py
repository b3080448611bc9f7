"""A plant's keys in etcd, through the JSON gateway that every member serves.

survd/<plant>/leader   the name of the leading node; it goes when that node's lease does
survd/<plant>/roster   the shared state, which only the holder of the first key can write
survd/<plant>/standby/<lease>   the name of each node that is ready to take over
"""

import base64
import contextlib
import json
import math
import re
from typing import Any, NamedTuple

import aiohttp

from survd.errors import SurvdError
from survd.files.plant import PlantFile
from survd.plant.schema import Etcd
from survd.services.tls import tls_context, with_cure

_TIMEOUT = 1.0  # for each member, so that one which hangs leaves time to try the others
_LOGIN_TIMEOUT = 3.0  # as passwords are slow to check, by design
_SILENCE = "no quorum answers"
_STALE_TOKEN = "invalid auth token", "revision of auth store is old"
_GATEWAY_CUT_OFF = re.compile(
    "bad certificate|connection (closed|error|reset)|transport|broken pipe"
)
_CLIENT_AUTH = (
    "its gateway logs in with the server's own certificate, so with client-cert-auth that "
    "certificate needs clientAuth in its extended key usage"
)
_CURES = {
    "404 page not found": "set enable-grpc-gateway in etcd's configuration file",
    "user name is empty": "etcd has authentication on; set etcd.username and password_file",
    "authentication failed": "correct etcd.username or password_file",
    "authentication is not enabled": "remove etcd.username and password_file",
    "permission denied": "grant survd's user readwrite on the prefix survd/",
    "CommonName": "with authentication on, cert_file must have no common name",
    "HTTPS server": "write https:// in etcd.endpoints",
    "too large": "raise etcd's --max-request-bytes, or split the plant",
    "larger than max": "raise etcd's --max-request-bytes, or split the plant",
    "space exceeded": "compact and defragment etcd, and set its auto-compaction-retention",
}

Json = dict[str, Any]


class EtcdError(SurvdError):
    """No member could answer. A write may or may not have been made."""


class _TokenError(EtcdError):
    """The login has run out."""


class View(NamedTuple):
    leader: str | None
    lease: str | None  # the leader's
    revision: int  # of the roster; 0 if there is none
    roster: bytes | None  # None also if its revision was known already
    standbys: tuple[str, ...] = ()


class EtcdKeys:
    def __init__(self, file: PlantFile, settings: Etcd) -> None:
        self._members = [url.rstrip("/") for url in settings.endpoints]
        self._tls = tls_context(file, "etcd", settings)
        self._root = f"survd/{file.plant.name}"
        self._leader, self._roster = self._key("leader"), self._key("roster")
        password, self._token = file.secret(settings.password_file), ""
        self._login = {"name": settings.username, "password": password} if password else None
        self._session: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def grant(self, seconds: float) -> str:
        return str((await self._call("lease/grant", {"TTL": math.ceil(seconds)}))["ID"])

    async def renew(self, lease: str) -> bool:
        answer = await self._call("lease/keepalive", {"ID": lease})
        return int(answer.get("result", {}).get("TTL", 0)) > 0

    async def revoke(self, lease: str) -> None:
        await self._call("kv/lease/revoke", {"ID": lease})

    async def look(self, known_revision: int) -> View:
        """A linearizable read, so an answer proves that there is a quorum."""
        leader, roster = ({"request_range": {"key": key}} for key in (self._leader, self._roster))
        same = {"key": self._roster, "target": "MOD", "mod_revision": known_revision}
        prefix = {"key": self._key("standby/"), "range_end": self._key("standby0")}
        nodes = [leader, {"request_range": prefix}]
        request = {"compare": [same], "success": nodes, "failure": [*nodes, roster]}
        answer = await self._call("kv/txn", request)
        leaders, ready, *stored = (r["response_range"].get("kvs", []) for r in answer["responses"])
        name, lease = (_name(leaders[0]), leaders[0].get("lease")) if leaders else (None, None)
        view = View(name, lease, 0 if stored else known_revision, None, tuple(map(_name, ready)))
        for found in stored[0] if stored else ():
            packed = base64.b64decode(found.get("value", ""))
            view = view._replace(revision=int(found["mod_revision"]), roster=packed)
        return view

    async def stand_by(self, lease: str, node: str) -> None:
        """Say, for as long as the lease lasts, that this node is ready to take over."""
        key, value = self._key(f"standby/{lease}"), _encode(node.encode())
        await self._call("kv/put", {"key": key, "value": value, "lease": lease})

    async def claim(self, lease: str, node: str) -> None:
        """Become the leader if there is none. `look` tells whether that worked."""
        vacant = {"key": self._leader, "target": "CREATE", "create_revision": 0}
        put = {
            "request_put": {"key": self._leader, "value": _encode(node.encode()), "lease": lease}
        }
        await self._call("kv/txn", {"compare": [vacant], "success": [put]})

    async def write(self, lease: str, revision: int, roster: bytes) -> int | None:
        """The new revision; None unless `lease` still leads and the roster is at `revision`.

        The second test keeps a write that was held up on its way from undoing a later one.
        """
        compare = [
            {"key": self._leader, "target": "LEASE", "lease": lease},
            {"key": self._roster, "target": "MOD", "mod_revision": revision},
        ]
        put = {"request_put": {"key": self._roster, "value": _encode(roster)}}
        answer = await self._call("kv/txn", {"compare": compare, "success": [put]})
        return int(answer["header"]["revision"]) if answer.get("succeeded") else None

    def _key(self, name: str) -> str:
        return _encode(f"{self._root}/{name}".encode())

    async def _call(self, path: str, body: Json) -> Json:
        refusal = None
        for member in list(self._members):
            try:
                return await self._ask(member, path, body)
            except EtcdError as error:
                # One member's reason says more than another's silence.
                refusal = refusal if refusal and str(error) == _SILENCE else error
            self._members.remove(member)
            self._members.append(member)
        raise EtcdError(f"etcd: {refusal}")

    async def _ask(self, member: str, path: str, body: Json) -> Json:
        if self._token:
            with contextlib.suppress(_TokenError):
                return await self._post(member, path, body, {"Authorization": self._token})
        if not self._login:
            return await self._post(member, path, body, {})
        answer = await self._post(member, "auth/authenticate", self._login, {}, _LOGIN_TIMEOUT)
        self._token = str(answer.get("token", ""))
        return await self._post(member, path, body, {"Authorization": self._token})

    async def _post(
        self, member: str, path: str, body: Json, headers: dict[str, str], seconds: float = _TIMEOUT
    ) -> Json:
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=self._tls)
        )
        try:
            async with self._session.post(
                f"{member}/v3/{path}",
                json=body,
                headers=headers,
                allow_redirects=False,
                timeout=aiohttp.ClientTimeout(seconds),
            ) as response:
                text = await response.text(errors="replace")
        except (aiohttp.ClientError, TimeoutError) as error:
            raise EtcdError(_unanswered(member, error)) from None
        with contextlib.suppress(ValueError, TypeError, AttributeError):
            answer = json.loads(text)
            if response.ok and ("header" in answer or "result" in answer):
                return dict(answer)
            # A stream has only `error`, and since 3.6 any other call has only `message`.
            text = str(answer.get("message") or answer.get("error") or response.status)
        kind = _TokenError if any(words in text for words in _STALE_TOKEN) else EtcdError
        cure = next((f"; {cure}" for words, cure in _CURES.items() if words in text), "")
        if member.lower().startswith("https") and _GATEWAY_CUT_OFF.search(text):
            raise EtcdError(f"a member cannot reach itself; {_CLIENT_AUTH}")
        raise kind(f"it answered {text.strip()[:200]!r}{cure}")


def _unanswered(member: str, error: Exception) -> str:
    if "[SSL" in str(error):
        return with_cure(error)
    if isinstance(error, aiohttp.ClientConnectorError | TimeoutError):
        return _SILENCE
    if member.lower().startswith("https"):
        return "a member hung up; it may want a client certificate, as cert_file and key_file"
    return "a member hung up; if it speaks TLS, write https:// in etcd.endpoints"


def _name(entry: Json) -> str:
    return base64.b64decode(entry.get("value", "")).decode(errors="replace")


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode()
