"""What `learn = true` keeps for a block: the model in use, the one before it, and how they did."""

import contextlib
import zlib
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import quote

from pydantic import BaseModel, ValidationError

from survd.control.state.recommendation import Recommendation
from survd.errors import InputError
from survd.files.learned_model import read_model
from survd.files.writing import replace_file, writing
from survd.plant.schema import Block, Plant
from survd.prognosis.learned.model import Input, Model

_LONGEST_NAME = 200  # bytes


class Progress(BaseModel):
    version: Literal[1] = 1
    basis: int = 0  # of the settings that it was learned under
    newest_end: float = 0.0  # Unix time, of the lives that have been gone through
    adopted: bool = False  # whether a learned model is in use
    instead_of: str | None = None  # the `model` that it has beaten
    errors: dict[int, float] = {}  # of the model in use, out of fold, by each life's fingerprint
    recommendation: Recommendation | None = None


class Job(NamedTuple):
    """For the process that learns. `plant` has the one block, with the d and kp in force."""

    plant: Plant
    lives: Path
    folder: "LearningFolder"
    in_use: Model | None
    errors: dict[int, float]


class Result(NamedTuple):
    text: str
    model: Model | None = None  # if it is better; its file is then the folder's `candidate`
    errors: dict[int, float] = {}
    recommendation: Recommendation | None = None


def basis_of(block: Block) -> int:
    inputs = [Input.of(block, name) for name in block.parameters]
    return zlib.crc32(repr((inputs, block.switch_time, block.policy, block.model)).encode())


class LearningFolder:
    def __init__(self, path: Path, block: str) -> None:
        stem = quote(block, safe="")
        if len(stem) > _LONGEST_NAME:
            stem = f"{stem[:_LONGEST_NAME]}-{zlib.crc32(stem.encode()):08x}"
        stem = stem.replace(".", "%2E")
        self.path, self._progress = path, path / f"{stem}.json"
        self.model, self.previous, self.candidate = (
            path / f"{stem}{kind}.model" for kind in ("", ".previous", ".new")
        )

    def progress(self) -> Progress:
        """If that is lost, it is all learned again."""
        with contextlib.suppress(OSError, ValidationError):
            return Progress.model_validate_json(self._progress.read_bytes())
        return Progress()

    def create(self) -> None:
        with writing(self.path):
            self.path.mkdir(exist_ok=True)

    def save(self, progress: Progress, *, adopt: bool) -> None:
        self.create()
        if adopt:
            with writing(self.model):
                with contextlib.suppress(InputError):  # a damaged one is nothing to go back to
                    read_model(self.model)
                    self.model.replace(self.previous)
                self.candidate.replace(self.model)
        replace_file(self._progress, progress.model_dump_json(indent=2).encode())
