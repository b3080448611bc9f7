"""A plant's two keys in etcd, through the JSON gateway that every member serves.

survd/<plant>/leader   the name of the leading node; it goes when that node's lease does
survd/<plant>/roster   the shared state, which only the holder of the first key can write
"""

import base64
import math
from typing import Any, NamedTuple

import aiohttp

from survd.errors import SurvdError
from survd.files.plant import PlantFile
from survd.plant.schema import Etcd
from survd.services.tls import tls_context

_TIMEOUT = 1.0  # for each member, so that one which hangs leaves time to try the others
_NO_GATEWAY = {"message": "404; set enable-grpc-gateway in etcd's configuration file"}

Json = dict[str, Any]


class EtcdError(SurvdError):
    """No member could answer. A write may or may not have been made."""


class View(NamedTuple):
    leader: str | None
    lease: str | None  # the leader's
    revision: int  # of the roster; 0 if there is none
    roster: bytes | None  # None also if its revision was known already


class EtcdKeys:
    def __init__(self, file: PlantFile, settings: Etcd) -> None:
        self._members = [url.rstrip("/") for url in settings.endpoints]
        self._tls = tls_context(file, "etcd", settings)
        self._leader, self._roster = (
            _encode(f"survd/{file.plant.name}/{key}".encode()) for key in ("leader", "roster")
        )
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
        request = {"compare": [same], "success": [leader], "failure": [leader, roster]}
        answer = await self._call("kv/txn", request)
        held, *stored = (r["response_range"].get("kvs", [{}])[0] for r in answer["responses"])
        name = base64.b64decode(held["value"]).decode(errors="replace") if held else None
        if not stored:
            return View(name, held.get("lease"), known_revision, None)
        value = base64.b64decode(stored[0].get("value", "")) if stored[0] else None
        return View(name, held.get("lease"), int(stored[0].get("mod_revision", 0)), value)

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

    async def _call(self, path: str, body: Json) -> Json:
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=self._tls), timeout=aiohttp.ClientTimeout(_TIMEOUT)
        )
        problem = ""
        for member in list(self._members):
            try:
                url = f"{member}/v3/{path}"
                async with self._session.post(url, json=body, allow_redirects=False) as response:
                    is_missing = response.content_type == "text/plain" and response.status == 404
                    answer = _NO_GATEWAY if is_missing else await response.json(content_type=None)
                if response.ok and ("header" in answer or "result" in answer):
                    return dict(answer)
                # A stream has only `error`, and since 3.6 any other call has only `message`.
                why = answer.get("message") or answer.get("error") or response.status
                problem = f"it answered {str(why)[:200]!r}"
            except (
                aiohttp.ClientError,
                TimeoutError,
                ValueError,
                TypeError,
                AttributeError,
            ) as error:
                problem = (
                    str(error) if isinstance(error, aiohttp.ClientSSLError) else "no quorum answers"
                )
            self._members.remove(member)
            self._members.append(member)
        raise EtcdError(f"etcd: {problem}")


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode()
