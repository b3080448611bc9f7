"""The receivers in `notify.urls_file`. Each is named by its line, and never by its URL."""

import asyncio
import hashlib
import re
import socket
from dataclasses import dataclass, field

from survd.errors import InputError, SurvdError
from survd.files.plant import PlantFile
from survd.files.urls import read_urls
from survd.notify.digest import Message
from survd.plant.schema import Plant
from survd.services.child_process import run_module

_SENDER = "survd.services.notify.sender"
_PATIENCE = 120.0  # seconds, of which a small box may need many to load Apprise


@dataclass(frozen=True)
class Receiver:
    name: str
    url: str = field(repr=False)

    @property
    def key(self) -> str:
        """Fit to be stored."""
        return hashlib.sha256(self.url.encode(errors="replace")).hexdigest()[:16]

    async def send(self, message: Message | None) -> str | None:
        """Why it failed, if it did. With no message, only the URL is checked."""
        job = self.url, message and (message.title, message.body, message.tone.value)
        try:
            async with asyncio.timeout(_PATIENCE):
                problem = await run_module(_SENDER, job)
        except TimeoutError:
            return "it does not answer in time"
        except SurvdError:  # whose words might quote the URL
            return "the process that sends has failed"
        return str(problem) if problem else None


def page_url(plant: Plant) -> str:
    if plant.notify and plant.notify.page_url:
        return plant.notify.page_url
    address = plant.http.listen
    if address.host in ("0.0.0.0", "::"):
        address = address._replace(host=socket.gethostname())
    return f"http://{address}/"


def read_receivers(file: PlantFile, written: str) -> list[Receiver]:
    found: dict[str, Receiver] = {}
    for number, url in read_urls(file.path(written)).items():
        scheme = re.match(r"([a-z0-9]{1,20})://", url)
        name = f"line {number} of {written}" + (f" ({scheme[1]})" if scheme else "")
        found.setdefault(url, Receiver(name, url))
    if not found:
        raise InputError(f"{file.path(written)} has no URL; write one Apprise URL a line")
    return list(found.values())
