"""A learned model on disk: one JSON document of names and numbers, checked as it is read."""

import json
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from survd.errors import InputError
from survd.files.reading import read_text
from survd.files.writing import replace_file
from survd.prognosis.learned.alarm import Alarm
from survd.prognosis.learned.fusion import Fusion
from survd.prognosis.learned.life_summary import COLUMNS
from survd.prognosis.learned.model import Calibration, Estimator, Input, Model
from survd.prognosis.learned.regressors import Forest, Smoother
from survd.prognosis.load.fitted_law import FittedLaw, KnownPoints
from survd.version import __version__

_FORMAT, _VERSION = "survd-model", 2  # version 1 has no `law`, `alarm` or `corrected`

Number = Annotated[float, Field(gt=-1e100, lt=1e100)]
Positive = Annotated[float, Field(gt=0, lt=1e100)]
Index = Annotated[int, Field(ge=-1, lt=2**31)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class LifeLearnedFrom(_Part):
    unit: str
    samples: int
    duration: float
    failure_age: float | None
    fingerprint: int


class Provenance(_Part):
    plant: str
    block: str
    history: str
    learned_at: str
    survd: str = __version__
    ends_in_failure: bool
    ignored: dict[str, str]
    lives: list[LifeLearnedFrom]


class _Input(_Part):
    name: str
    unit: str
    low: float | str | None
    high: float | str | None
    corrected: str = ""


class _KnownPoints(_Part):
    usual: list[Number]
    width: list[Positive]
    seen: list[list[Number]] = Field(min_length=1)
    reach: Positive
    are_fixed: bool


class _Law(_Part):
    conditions: list[str] = Field(min_length=1)
    reference: list[Number]
    points: _KnownPoints
    parameters: list[str] = Field(min_length=1)
    gains: list[list[Number]]
    offsets: list[list[Number]]

    def law(self) -> FittedLaw:
        points = self.points
        usual, width, seen = map(np.array, (points.usual, points.width, points.seen))
        return FittedLaw(
            tuple(self.conditions),
            np.array(self.reference),
            KnownPoints(usual, width, seen, points.reach, points.are_fixed),
            tuple(self.parameters),
            np.array(self.gains),
            np.array(self.offsets),
        )

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        law, count = self.law(), len(self.parameters)
        sizes = {len(self.conditions), len(self.reference), len(self.points.usual)}
        if len(sizes) > 1 or not len(self.gains) == len(self.offsets) == count:
            raise ValueError("the law's lists differ in length")
        law.effect(np.zeros(1, dtype=np.int64), law.reference[None])
        return self


class _Alarm(_Part):
    weights: list[Number]
    level: Positive


class _Fusion(_Part):
    centre: list[Number]
    wear: list[Annotated[list[Number], Field(min_length=1)]]
    modes: list[list[Number]]
    usual_change: list[Positive]


class _Smoother(_Part):
    scale: list[Positive]
    landmarks: list[list[Number]] = Field(min_length=1)
    weights: list[Number]
    mean: Number


class _Forest(_Part):
    roots: list[Index] = Field(min_length=1)
    feature: list[Index]
    value: list[Number]
    right: list[Index]


class _Calibration(_Part):
    shares: list[Positive] = Field(min_length=1)
    early: list[Positive]
    late: list[Positive]
    strangest: list[Number]


class LearnedModelFile(_Part):
    format: str = _FORMAT
    version: int = _VERSION
    learned_from: Provenance
    inputs: list[_Input] = Field(min_length=1)
    shortest: Number
    longest: Number
    alarm: _Alarm | None = None
    law: _Law | None = None
    calibration: _Calibration
    fusion: _Fusion
    smoother: _Smoother
    forest: _Forest

    @classmethod
    def of(cls, model: Model, learned_from: Provenance) -> Self:
        def plain(part: object) -> dict[str, Any]:
            return {
                key: plain(value) if is_dataclass(value) else np.asarray(value).tolist()
                for key, value in vars(part).items()
                if not key.startswith("_")
            }

        return cls.model_validate(
            {
                "learned_from": learned_from,
                "inputs": [one._asdict() for one in model.inputs],
                "shortest": model.shortest,
                "longest": model.longest,
                "alarm": model.alarm and plain(model.alarm),
                "law": model.law and plain(model.law),
                "calibration": plain(model.calibration),
                **{key: plain(part) for key, part in vars(model.estimator).items()},
            }
        )

    def model(self) -> Model:
        def arrays(part: _Part) -> dict[str, Any]:
            return {key: np.array(value) for key, value in part}

        estimator = Estimator(
            Fusion(**arrays(self.fusion)),
            Forest(**arrays(self.forest)),
            Smoother(**arrays(self.smoother)),
        )
        inputs = tuple(Input(**dict(one)) for one in self.inputs)
        calibration = Calibration(**arrays(self.calibration))
        record = self.learned_from
        known = frozenset(life.fingerprint for life in record.lives), record.ends_in_failure
        law = self.law.law() if self.law else None
        alarm = Alarm(np.array(self.alarm.weights), self.alarm.level) if self.alarm else None
        return Model(
            inputs, estimator, calibration, self.shortest, self.longest, *known, law, alarm
        )

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        """Whatever passes can be evaluated, and every walk down a tree ends at a leaf."""
        model = self.model()
        forest, nodes = model.estimator.forest, len(self.forest.value)
        if not len(forest.feature) == len(forest.right) == nodes:
            raise ValueError("the forest's lists differ in length")
        inner = np.flatnonzero(forest.feature >= 0)
        reached = np.concatenate([forest.roots, forest.right[inner]])
        if (forest.right[inner] <= inner).any() or reached.min() < 0 or reached.max() >= nodes:
            raise ValueError("a tree points outside the forest")
        if forest.feature.max() >= len(self.smoother.scale):
            raise ValueError("a tree asks for a feature that there is not")
        if any(len(rows) != len(self.inputs) for _, rows in self.fusion):
            raise ValueError("the fusion is not of these inputs")
        if self.alarm and len(self.alarm.weights) != len(self.inputs):
            raise ValueError("the alarm is not of these inputs")
        with np.errstate(all="ignore"):  # NumPy raises ValueError for shapes that do not match
            model.predict(np.zeros((1, len(self.inputs), COLUMNS)), np.ones(1))
        return self


def read_model(path: Path) -> LearnedModelFile:
    again = "run `survd fit` again, or restore the file"
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(f"{path} is not a whole model written by `survd fit`; {again}")
    if (version := document.get("version")) not in range(1, _VERSION + 1):
        raise InputError(
            f"{path} has model format {version!r}, and this survd reads up to {_VERSION}; "
            "upgrade survd, or run `survd fit` again"
        )
    try:
        return LearnedModelFile.model_validate(document)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        place = ".".join(map(str, error["loc"]))
        cause = f"{place}: {error['msg']}" if place else error["msg"].removeprefix("Value error, ")
        raise InputError(f"{path} is damaged ({cause}); {again}") from None


def write_model(path: Path, file: LearnedModelFile) -> None:
    """A line per part, with what people may want to read first."""
    parts = (
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
        for key, value in file.model_dump().items()
    )
    replace_file(path, ("{\n" + ",\n".join(parts) + "\n}\n").encode())
