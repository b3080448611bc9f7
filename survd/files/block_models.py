"""The models that a plant file names, each checked against the block that is to use it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from survd.errors import InputError
from survd.files.learned_model import read_model
from survd.files.learning_folder import LearningFolder
from survd.plant.errors import Fault, PlantError
from survd.plant.schema import Block, Plant
from survd.prognosis.learned.model import Input, Model


def load_block_models(plant: Plant, locate: Callable[[str], Path], source: str) -> dict[str, Model]:
    """Blocks that name the same file share one model. `source` names the plant file in errors."""
    by_file: dict[str, Model] = {}
    models, faults = {}, []
    for name, block in plant.blocks.items():
        if not block.model:
            continue
        key = ("blocks", name, "model")
        try:
            if block.model not in by_file:
                by_file[block.model] = read_model(_existing(locate(block.model))).model()
        except InputError as error:
            faults.append(Fault(key, str(error)))
        else:
            models[name] = by_file[block.model]
            fix = "restore the setting, or run `survd fit` again"
            faults += [Fault(key, f"{found}; {fix}") for found in _mismatches(models[name], block)]
    if faults:
        raise PlantError(source, faults)
    return models


def load_learned_models(plant: Plant, path: Path) -> dict[str, Model]:
    """Those of `learn = true`. One that cannot be used is passed over, and learned again."""
    models = {}
    for name, block in plant.blocks.items():
        if not block.learn:
            continue
        progress = (folder := LearningFolder(path, name)).progress()
        if progress.adopted and progress.instead_of == block.model:
            with suppress(InputError):
                if not any(_mismatches(model := read_model(folder.model).model(), block)):
                    models[name] = model
    return models


def _existing(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"there is no file {path}; write it with `survd fit`, or remove the key")
    return path


def _mismatches(model: Model, block: Block) -> Iterator[str]:
    """A model forecasts the crossing of the limits that it was learned with, and no others."""
    for name, unit, low, high, corrected in model.inputs:
        if (parameter := block.parameters.get(name)) is None:
            yield f"needs the parameter {name!r}, which the block lacks"
            continue
        if unit and parameter.unit and unit != parameter.unit:
            yield f"was learned with {name!r} in {unit!r}, not in {parameter.unit!r}"
        present = Input.of(block, name)
        for side, then, now in (("low", low, present.low), ("high", high, present.high)):
            if then is not None and then != now:
                limit = repr(then) if isinstance(then, str) else f"{then:g}"
                yield f"was learned with {side} = {limit} for {name!r}"
        if corrected != present.corrected:
            how = f"corrected to {corrected}" if corrected else "not corrected for load"
            yield f"was learned with {name!r} {how}"
    if model.alarm and block.has_limit:
        yield "was learned for a block with no limit"
