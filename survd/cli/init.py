import os
import re
import shlex
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from survd.cli.common import AsJson, parse_option, plural, print_json
from survd.cli.table_options import TableOptions
from survd.errors import InputError
from survd.files.writing import writing
from survd.plant.quantities import parse_positive_duration

if TYPE_CHECKING:
    from survd.cli.init_draft import Draft


def _listening(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Listening", show_default=False)


def init(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("plant.toml"),
    *,
    discover: Annotated[
        str | None, typer.Option(metavar="URL", help="Draft it from what this broker carries.")
    ] = None,
    export: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Draft it from a history file.")
    ] = None,
    duration: Annotated[
        str | None, _listening("TIME", "How long; 1min unless given. Ctrl-C ends it early.")
    ] = None,
    topic: Annotated[
        list[str] | None, _listening("FILTER", "Only these topics, as in 'plant/#'; repeatable.")
    ] = None,
    username: Annotated[str | None, _listening("NAME", "The broker's user.")] = None,
    password_file: Annotated[Path | None, _listening("FILE", "Holds the password alone.")] = None,
    ca_file: Annotated[
        Path | None, _listening("FILE", "The authority that signed the broker's certificate.")
    ] = None,
    table: TableOptions,
    as_json: AsJson = False,
) -> None:
    """Write a plant file: a starter, or a draft from a broker or a history file.

    Example: survd init plant.toml --discover mqtt://127.0.0.1:1883
    """
    # Such a URL may hold a password, which an error about a file would repeat.
    if any(re.match(r"(?i)(mqtt|tcp|ssl|ws)s?:/", str(each)) for each in (path, export)):
        raise InputError("a broker's URL is no file; give it after --discover")
    if discover is not None and export:
        raise InputError("--discover and --from each make a whole draft; keep one")
    if discover is None and any((duration, topic, username, password_file, ca_file)):
        raise InputError("the flags for listening need a broker; add --discover mqtt://HOST")
    if not export and table != TableOptions():
        raise InputError("the flags for reading a file need one; add --from FILE")
    if path.is_dir():
        path /= "plant.toml"
    if os.path.lexists(path):
        raise InputError(f"{path} already exists; name another file")
    if discover is None and not export:
        return _write_starter(path, as_json)

    from survd.cli import init_draft

    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):  # before the long wait
        raise InputError(f"cannot write {path}: its folder is missing or read-only")
    if export:
        then = f"survd backtest {shlex.join([str(path), str(export), *_as_flags(table)])}"
        return _write_draft(path, init_draft.from_export(export, table), then, as_json)
    seconds = parse_option("--duration", duration or "1min", parse_positive_duration)
    mqtt = init_draft.broker_settings(discover or "", username, password_file, ca_file)
    draft = init_draft.from_broker(mqtt, topic or ["#"], seconds)
    return _write_draft(path, draft, f"survd run {shlex.quote(str(path))}", as_json)


def _as_flags(table: TableOptions) -> list[str]:
    return [
        word
        for name, given in vars(table).items()
        for each in ([given] if isinstance(given, str) else given or ())
        for word in (f"--{name.replace('_', '-')}", each)
    ]


def _create(path: Path, content: bytes) -> None:
    with writing(path), path.open("xb") as file:
        file.write(content)


def _write_starter(path: Path, as_json: bool) -> None:
    _create(path, resources.files(__package__).joinpath("starter.toml").read_bytes())
    if as_json:
        print_json({"path": str(path)})
    else:
        print(f"Wrote {path}. Describe your equipment in it, then run: survd check {path}")


def _write_draft(path: Path, draft: "Draft", then: str, as_json: bool) -> None:
    from survd.draft.inert import listed, to_name
    from survd.draft.plant_text import to_text

    outline, top = draft.outline, {"name": to_name(path.stem, "-") or "plant"}
    _create(path, to_text(outline, top, draft.mqtt, draft.origin).encode())
    if as_json:
        blocks = {
            name: {"units": block.units, "parameters": list(block.parameters)}
            for name, block in outline.blocks.items()
        }
        return print_json({"path": str(path), "blocks": blocks, "left_out": outline.left_out})
    print(f"Wrote {path}, in shadow mode, from {draft.origin}.")
    for name, block in outline.blocks.items():
        size = plural(len(block.parameters), "parameter")
        print(f"  {name}: {size} of {listed(block.units)}")
    if outline.left_out:
        print("The end of the file says what was left out.")
    print("It has no limits yet. Settle each DECIDE in it, then run:")
    return print(f"  survd check {shlex.quote(str(path))}\n  {then}")
