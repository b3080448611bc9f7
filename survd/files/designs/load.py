"""Open a design: a model file, a plant file, or Open-PSA XML."""

import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from survd.errors import InputError
from survd.files.designs.open_psa import read_open_psa
from survd.files.designs.psa_document import Incomplete
from survd.files.reading import read_text
from survd.plant.parse import parse_plant
from survd.reliability.model.checks import validate
from survd.reliability.model.design import Model, from_file
from survd.reliability.model.from_plant import design_of_plant


def load_designs(paths: Sequence[Path]) -> list[Model]:
    """A model for each file; but XML files that are not each complete make one model together."""
    texts = {path: read_text(path) for path in paths}
    xml = [path for path, text in texts.items() if text.lstrip().startswith("<")]
    trees = {}
    if len(xml) > 1:
        with suppress(Incomplete):
            trees = {path: read_open_psa([path], must_be_complete=True) for path in xml}
    if xml and not trees:
        trees = {xml[0]: read_open_psa(xml)}
    return [
        trees[path] if path in trees else _from_toml(texts[path], path)
        for path in paths
        if path in trees or path not in xml
    ]


def is_model(path: Path) -> bool:
    """Whether it is a reliability model, in either format, and so no plant file."""
    if (text := read_text(path)).lstrip().startswith("<"):
        return True
    with suppress(ValueError, RecursionError):
        tables = tomllib.loads(text)
        return "blocks" not in tables and ("elements" in tables or "markov" in tables)
    return False


def _from_toml(text: str, path: Path) -> Model:
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    if "blocks" in tables:
        return design_of_plant(parse_plant(text, str(path)))
    return from_file(validate(tables, str(path)), path.stem)
