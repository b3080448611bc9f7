"""The functions that `import survd` offers. They take what the commands take."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from survd.errors import InputError
from survd.files.designs.load import load_designs
from survd.plant.quantities import parse_positive_duration
from survd.reliability import analysis
from survd.reliability.model.checks import validate
from survd.reliability.model.design import Model, from_file
from survd.reliability.results import Analysis, Method, Settings
from survd.reliability.simulation.samplers import Measure
from survd.reliability.spares.optimise import Provision, optimise, pose
from survd.reliability.spares.problem import Goal
from survd.services.processes import Pool

File = str | PathLike[str]
Source = File | Sequence[File] | Mapping[str, Any]


def analyze(
    model: Source,
    *,
    top: str | None = None,
    mission: str | None = None,
    method: Method = "auto",
    relative_error: float = 0.02,
    confidence: float = 0.95,
    seed: int = 0,
    time_limit: str = "60s",
    cut_sets: float | None = None,
    max_order: int | None = None,
    processes: int = 1,
) -> Analysis:
    """The reliability of a design: a file, the XML files of one model, or a model file's tables.

    The result's attributes are the fields of `survd analyze --json`.
    """
    limit = _seconds("time_limit", time_limit)
    settings = Settings(method, relative_error, confidence, seed, limit, cut_sets, max_order)
    length = None if mission is None else _seconds("mission", mission)
    with Pool(processes) as pool:
        return analysis.analyze(_load(model), top, length, settings, pool)


def spares(
    model: Source,
    *,
    target: float | None = None,
    budget: float | None = None,
    measure: Measure = "probability",
    top: str | None = None,
    mission: str | None = None,
    method: Method = "auto",
    relative_error: float = 0.02,
    confidence: float = 0.95,
    seed: int = 0,
    time_limit: str = "90s",
    processes: int = 1,
) -> Provision:
    """The cheapest stock that meets `target`, or the best within `budget`.

    The result's attributes are the fields of `survd spares --json`; see `met` before the rest.
    """
    settings = Settings(
        method, relative_error, confidence, seed, _seconds("time_limit", time_limit)
    )
    length = None if mission is None else _seconds("mission", mission)
    problem = pose(_load(model), top, length, Goal(measure, target, budget))
    with Pool(processes) as pool:
        return optimise(problem, settings, pool)


def _load(source: Source) -> Model:
    if isinstance(source, Mapping):
        return from_file(validate(source, "the model"), "the model")
    files = [source] if isinstance(source, str | PathLike) else source
    if len(models := load_designs([Path(file) for file in files])) != 1:
        raise InputError(f"these files hold {len(models)} models; pass one model at a time")
    return models[0]


def _seconds(name: str, written: str) -> float:
    try:
        return parse_positive_duration(written)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
