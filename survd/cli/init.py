from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from survd.cli.common import AsJson, print_json
from survd.errors import InputError
from survd.files.writing import writing


def init(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("plant.toml"),
    as_json: AsJson = False,
) -> None:
    """Write a starter plant file.

    Example: survd init plant.toml
    """
    if path.is_dir():
        path /= "plant.toml"
    if path.exists():
        raise InputError(f"{path} already exists; name another file")
    with writing(path), path.open("xb") as file:
        file.write(resources.files(__package__).joinpath("starter.toml").read_bytes())
    if as_json:
        print_json({"path": str(path)})
    else:
        print(f"Wrote {path}. Describe your equipment in it, then run: survd check {path}")
