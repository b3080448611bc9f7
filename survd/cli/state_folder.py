"""Find a daemon's state from an operator's shell."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from survd.errors import InputError, SurvdError
from survd.files.plant import PlantFile, load_plant

if TYPE_CHECKING:
    from survd.control.recording.life_record import RecordedLife


def folders(file: PlantFile, plant_path: Path) -> list[Path]:
    """Under systemd the daemon is told its folder, and an operator's shell is not."""
    of_units = [Path("/var/lib", unit) for unit in (f"survd-{plant_path.stem}", "survd")]
    return [file.state_folder, *([] if file.plant.state_dir else of_units)]


def load_with_state(plant_path: Path) -> PlantFile:
    """The plant, with the first of those folders that holds its state."""
    file = load_plant(plant_path)
    for folder in folders(file, plant_path):
        if os.access(folder / f"{file.plant.name}.sqlite", os.R_OK):
            return replace(file, found_state=folder)
    return file


def require_state(file: PlantFile) -> None:
    if file.found_state:
        return
    for folder in folders(file, Path(file.source)):
        if os.path.lexists(folder) and not os.access(folder, os.X_OK):
            raise SurvdError(f"cannot read {folder}; run this as the service's user or as root")
    raise InputError(
        f"nothing is recorded of {file.plant.name!r} in {file.state_folder}; "
        "`survd run` records it, in shadow mode too"
    )


def recorded_lives(file: PlantFile) -> "list[RecordedLife]":
    from survd.storage.lives import read_lives

    require_state(file)
    path = file.state_path("lives")
    return read_lives(path) if path.exists() else []
