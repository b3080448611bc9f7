"""What `survd check` makes of `[notify]`: its URLs, and with `--notify` a trial message."""

import asyncio
from collections.abc import Awaitable, Iterator

from survd.errors import InputError
from survd.files.plant import PlantFile
from survd.notify.digest import Message
from survd.notify.item import Tone
from survd.plant.errors import Fault
from survd.plant.schema import Notify
from survd.services.notify.heartbeat import beat, read_heartbeat_url
from survd.services.notify.receivers import page_url, read_receivers
from survd.services.notify.sender import send


def notify_faults(file: PlantFile, settings: Notify) -> Iterator[Fault]:
    try:
        for receiver in read_receivers(file, settings.urls_file) if settings.urls_file else ():
            if problem := send(receiver.url, None):
                yield Fault(("notify", "urls_file"), f"{receiver.name}: {problem}")
    except InputError as error:
        yield Fault(("notify", "urls_file"), str(error))
    try:
        if settings.heartbeat_file:
            read_heartbeat_url(file, settings.heartbeat_file)
    except InputError as error:
        yield Fault(("notify", "heartbeat_file"), str(error))


async def send_trial(file: PlantFile, settings: Notify) -> dict[str, str | None]:
    """By receiver, why it failed, if it did."""
    body = (
        "This is a trial of survd's notifications. Nothing has happened at the plant.\n"
        f"To do: Nothing.\n\nPage: {page_url(file.plant)}"
    )
    message = Message(f"{file.plant.name}: a trial message", body, Tone.NOTICE)
    receivers = read_receivers(file, settings.urls_file) if settings.urls_file else []
    trials: dict[str, Awaitable[str | None]] = {one.name: one.send(message) for one in receivers}
    if settings.heartbeat_file:
        trials["the heartbeat"] = beat(read_heartbeat_url(file, settings.heartbeat_file))
    return dict(zip(trials, await asyncio.gather(*trials.values()), strict=True))
