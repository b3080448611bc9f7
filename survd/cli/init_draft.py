"""`survd init --discover` and `--from`: gather what there is, and make a draft of it."""

import asyncio
import sys
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from survd.cli.common import duration, parse_option, plural
from survd.cli.table_options import TableOptions, pairs
from survd.draft.inert import escaped, shown
from survd.draft.outline import Outline
from survd.errors import InputError, SurvdError
from survd.plant.fields import broker_url

_REASONS_SHOWN = 5


class Draft(NamedTuple):
    outline: Outline
    origin: str
    mqtt: dict[str, str]


def broker_settings(
    url: str, username: str | None, password_file: Path | None, ca_file: Path | None
) -> dict[str, str]:
    """The URL is not quoted until it is known to hold no password."""
    if "@" in url or "?" in url:
        raise InputError(
            "--discover: the URL must hold no login; use --username and --password-file"
        )
    parts = urlsplit(parse_option("--discover", url, broker_url))
    if parts.path.strip("/") or "#" in url or not url.isprintable():
        raise InputError("--discover: the URL must end at the port; give topics with --topic")
    if password_file and not username:
        raise InputError("--password-file needs a user; add --username")
    if ca_file and parts.scheme != "mqtts":
        raise InputError("--ca-file is for TLS; write mqtts:// in --discover")
    # A plant file's relative paths start at its own folder, which may be another.
    files = {"password_file": password_file, "ca_file": ca_file}
    settings = {"username": username} | {k: f and str(f.absolute()) for k, f in files.items()}
    for key, text in settings.items():
        if text and not text.isprintable():
            raise InputError(f"--{key.replace('_', '-')}: has a character that cannot be printed")
    return {"url": url} | {key: text for key, text in settings.items() if text}


def from_broker(mqtt: dict[str, str], filters: list[str], seconds: float) -> Draft:
    from aiomqtt import Wildcard

    from survd.draft.from_survey import outline_of
    from survd.draft.survey import Survey
    from survd.files.plant import PlantFile
    from survd.plant.schema import Plant
    from survd.services.mqtt.clients import Clients
    from survd.services.mqtt.discover import discover

    for text in filters:
        try:
            Wildcard(text if text.isprintable() else "")
        except ValueError:
            fix = "+ is one whole level and # the last, as in 'plant/+/pump/#'"
            raise InputError(f"--topic: {shown(text)} is not a topic filter; {fix}") from None
    stand_in = {"name": "any", "mqtt": mqtt, "blocks": {"any": {"units": ["any"]}}}
    clients = Clients(PlantFile(Plant.model_validate(stand_in), Path()))
    url, survey = mqtt["url"], Survey()

    def began() -> None:
        print(f"Listening at {url} for {duration(seconds)}; Ctrl-C ends it…", file=sys.stderr)

    try:
        took, held = asyncio.run(discover(clients, filters, survey, seconds, began))
    except SurvdError as error:
        raise SurvdError(f"cannot listen at {url}: {error}") from None
    if not held:
        print(f"warning: the link to the broker was lost after {duration(took)}", file=sys.stderr)
    origin = f"{plural(survey.messages, 'message')} in {duration(took)}"
    if not (outline := outline_of(survey)).blocks:
        fix = "listen longer with --duration, and check --topic and what this user may read"
        reasons = "".join(f"\n  left out: {escaped(n)}" for n in outline.left_out[:_REASONS_SHOWN])
        raise SurvdError(f"heard {origin} and no reading, so wrote nothing; {fix}{reasons}")
    return Draft(outline, origin, mqtt)


def from_export(path: Path, flags: TableOptions) -> Draft:
    from survd.files.history import ReadOptions
    from survd.files.history_outline import read_outline

    options = ReadOptions(flags.dialect(), flags.columns(), pairs("--where", flags.where))
    return Draft(read_outline(path, options), shown(path.name), {})
