"""Tell survd of a repair, over its HTTP API."""

import http.client
import json
import sys
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

from survd_sim.scenario import SimulatorError

_TRY_AGAIN = (409, 503)  # a switch is under way, or the state could not be stored


class RepairNotices:
    def __init__(self, api: str, token_file: Path | None) -> None:
        """With no token, it asks the user to pass each notice on."""
        try:
            url = urlsplit(api)
            usable = url.scheme == "http" and url.hostname and url.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise SimulatorError("--api must be given as http://host:port")
        self._url, self._token_file = f"{api.rstrip('/')}/api/repaired", token_file
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self._problem = ""

    def send(self, unit: str) -> bool:
        """False if it is to be tried again later."""
        if self._token_file is None:
            _say(f"{unit} is as new; tell survd with `survd repaired PLANT {unit}`")
            return True
        body = json.dumps({"unit": unit, "reason": "the simulated crew"}).encode()
        headers = {"Authorization": f"Bearer {_read_token(self._token_file)}"}
        try:
            self._opener.open(urllib.request.Request(self._url, body, headers), timeout=5).close()
        except urllib.error.HTTPError as refusal:
            if refusal.code in _TRY_AGAIN:
                return False
            hint = "check --api, --token-file and the names of the units"
            raise SimulatorError(f"{self._url} answers for {unit}: {refusal}; {hint}") from None
        except (OSError, http.client.HTTPException) as error:
            if self._problem != (problem := f"cannot reach {self._url}: {error}; trying again"):
                self._problem = problem
                _say(problem)
            return False
        return True


def _read_token(path: Path) -> str:
    """Only when it is needed, as a daemon that starts with the simulator has yet to write it."""
    try:
        token = path.read_text(encoding="ascii").strip()
    except (OSError, ValueError) as error:
        raise SimulatorError(f"cannot read the token in {path}: {error}") from None
    if not token.isprintable():
        raise SimulatorError(f"{path} holds no token")
    return token


def _say(text: str) -> None:
    print(f"survd-sim: {text}", file=sys.stderr)
