"""A plant together with its place on disk, against which its relative paths are resolved."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import ValidationError

from survd.errors import InputError
from survd.files.reading import read_text
from survd.plant.errors import Fault
from survd.plant.fault_tree import plant_tree_faults
from survd.plant.parse import parse_plant, parse_toml
from survd.plant.schema import Plant

if TYPE_CHECKING:
    from survd.control.sensing.learned_forecast import Models


@dataclass(frozen=True)
class PlantFile:
    plant: Plant
    folder: Path
    source: str = "the plant"  # its name in errors
    found_state: Path | None = None  # the daemon's folder, as found from an operator's shell

    def path(self, written: str) -> Path:
        """A systemd credential of this name comes first: the service cannot read the original."""
        credentials = os.environ.get("CREDENTIALS_DIRECTORY")
        if credentials and (credential := Path(credentials) / written).is_file():
            return credential
        return self.folder / written

    def secret(self, written: str | None) -> str | None:
        if written is None:
            return None
        path = self.path(written)
        secret = read_text(path).strip("\r\n")
        if not secret or not secret.isprintable():
            raise InputError(f"{path} must hold the secret alone, on one line")
        return secret

    @cached_property
    def models(self) -> "Models":
        """The model of each block that names one, or has learned one; read on first use."""
        from survd.files.block_models import load_block_models

        return {**load_block_models(self.plant, self.path, self.source), **self.learned}

    @cached_property
    def learned(self) -> "Models":
        from survd.files.block_models import load_learned_models

        return load_learned_models(self.plant, self.state_path("models"))

    def state_path(self, suffix: str) -> Path:
        return self.state_folder / f"{self.plant.name}.{suffix}"

    @property
    def state_folder(self) -> Path:
        if self.found_state:
            return self.found_state
        if self.plant.state_dir:
            return self.path(self.plant.state_dir)
        if from_systemd := os.environ.get("STATE_DIRECTORY"):
            return Path(from_systemd.split(":")[0])
        return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "survd"


def load_plant(path: Path, *, to_run: bool = False) -> PlantFile:
    """Only a plant that is loaded `to_run` needs its passwords, certificates and models."""

    def missing_files(plant: Plant) -> Iterator[Fault]:
        for section in ("mqtt", "influx", "etcd"):
            for key, written in getattr(plant, section) or ():
                if (
                    key.endswith("_file")
                    and written
                    and not os.access(PlantFile(plant, path.parent).path(written), os.R_OK)
                ):
                    problem = f"cannot read {path.parent / written}; check the name and permissions"
                    yield Fault((section, key), problem)

    plant = parse_plant(
        read_text(path), str(path), [missing_files, _tree_too_large] if to_run else []
    )
    file = PlantFile(plant, path.parent, str(path))
    if to_run:
        _ = file.models  # a fault in one is found now, before anything has started
    return file


def locate_plant(path: Path) -> PlantFile:
    """Only what it takes to find the daemon, which runs on while its file has a fault elsewhere."""
    table = parse_toml(read_text(path), str(path))
    kept = {key: table[key] for key in ("name", "state_dir", "http") if key in table}
    stand_in = {"blocks": {"any": {"units": ["any"]}}}
    try:
        return PlantFile(Plant.model_validate(kept | stand_in), path.parent)
    except ValidationError:
        return load_plant(path)


def _tree_too_large(plant: Plant) -> Iterator[Fault]:
    if plant.gates and not any(plant_tree_faults(plant.top, plant.gates, plant.blocks)):
        from survd.reliability.plant_risk import PlantRisk

        try:
            PlantRisk(plant.blocks, plant.top, plant.gates)
        except InputError as error:
            yield Fault(("gates",), str(error).removeprefix("gates: "))
