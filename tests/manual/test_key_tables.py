"""The reference's tables of keys agree with the schemas.

A row is `| keys | defaults | meaning |`. One default holds for all the row's keys, or each has its
own, after a comma. A default is `required`, a TOML value, or words for a key that is left unset.
"""

import re
import tomllib
from typing import Annotated, get_args

import pytest
from pydantic import TypeAdapter

from survd.plant import schema as plant
from survd.plant.fault_tree import Gate
from survd.plant.parameter import Parameter, Source
from survd.plant.relay import Relay
from survd.plant.signals import RunningWhen
from survd.plant.toml_table import Table
from survd.reliability.model import schema as model
from tests.support import ROOT

# By page, the schema of each heading's table. The first is the file's top level.
PAGES = {
    "plant-file.md": {
        "Top level": plant.Plant,
        "`[mqtt]`": plant.Mqtt,
        "`[influx]`": plant.Influx,
        "`[etcd]`": plant.Etcd,
        "`[http]`": plant.Http,
        "`[notify]`": plant.Notify,
        "`[blocks.NAME]`": plant.Block,
        "`[defaults]`": plant.BlockSettings,
        "`[blocks.NAME.parameters.NAME]`": Parameter,
        "Sources": Source,
        "Signals": RunningWhen,
        "`[blocks.NAME.relays.UNIT]`": Relay,
        "`[gates.NAME]`": Gate,
    },
    "model-file.md": {
        "Top level": model.ModelFile,
        "`[gates.NAME]`": model.ModelGate,
        "`[elements.NAME]`": model.ElementTable,
        "`[types.NAME]`": model.TypeTable,
        "`[common_causes.NAME]`": model.CommonCause,
        "`[markov]`": model.Markov,
    },
}


def keys_of(table):
    return {field.alias or name: field for name, field in table.model_fields.items()}


def declared(table, key):
    """The class that brings a key in, so that one which tables share needs only one row."""
    bases = [base for base in table.__mro__ if issubclass(base, Table) and key in keys_of(base)]
    return bases[-1], key


def tables_in(kind):
    if isinstance(kind, type) and issubclass(kind, Table):
        yield kind
        inner = [field.annotation for field in kind.model_fields.values()]
    else:
        inner = get_args(kind)
    for each in inner:
        yield from tables_in(each)


def rows(text):
    """The heading, key and default of each key in the page's tables."""
    for section in re.split(r"^#+ ", text, flags=re.M):
        heading = section.partition("\n")[0]
        for body in re.findall(r"^\| Key \| Default \|.*\n.*\n((?:\|.*\n)+)", section, re.M):
            for line in body.splitlines():
                names, stated = (cell.strip() for cell in line.split("|")[1:3])
                keys = re.findall(r"`(.+?)`", names)
                defaults = stated.split(", ") if len(keys) > 1 else [stated]
                defaults *= len(keys) if len(defaults) == 1 else 1
                yield from ((heading, *pair) for pair in zip(keys, defaults, strict=True))


def is_default(stated, field):
    if field.is_required() or stated == "required":
        return field.is_required() and stated == "required"
    if written := re.fullmatch(r"`([^`]+)`|([0-9.]+)", stated):
        value = tomllib.loads(f"value = {written[1] or written[2]}")["value"]
        kind = Annotated[field.annotation, None, *field.metadata]
        return TypeAdapter(kind).validate_python(value) == field.default
    return field.default in (None, "", [], {})


def faults(text, sections):
    described = set()
    for heading, key, stated in rows(text):
        if key not in keys_of(table := sections[heading]):
            yield f"{heading} has no {key}"
            continue
        described.add(declared(table, key))
        if not is_default(stated, keys_of(table)[key]):
            yield f"{key} does not default to {stated}"

    in_headings = re.findall(r"\w+", " ".join(re.findall(r"^#+ `\[(.*)\]`", text, re.M)))
    in_code = re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`.+?`", text, re.S)))
    for table in dict.fromkeys(tables_in(sections["Top level"])):
        has_rows = any(issubclass(each, table) for each in sections.values())
        for key, field in keys_of(table).items():
            if not has_rows:  # a small table within a value, which an example may describe
                is_there = key in in_code
            else:
                is_section = key in in_headings and any(tables_in(field.annotation))
                is_there = is_section or declared(table, key) in described
            if not is_there:
                yield f"{key} is left out"


def page(name):
    return (ROOT / "docs/reference" / name).read_text()


@pytest.mark.parametrize("name", PAGES)
def test_the_tables_have_every_key_and_its_default(name):
    assert list(faults(page(name), PAGES[name])) == []


@pytest.mark.parametrize(
    ("right", "wrong", "found"),
    [
        ('| `tick` | `"1s"`', '| `tick` | `"2s"`', ['tick does not default to `"2s"`']),
        ("| `kp` | `0.9`", "| `kp` | most", ["kp does not default to most"]),
        ("| `units` | required", "| `units` | none", ["units does not default to none"]),
        ("| `top` |", "| `top` | required |", ["top does not default to required"]),
        ("| `lease` |", "| `listen` |", ["`[etcd]` has no listen", "lease is left out"]),
        ("slope", "power", ["slope is left out"]),
    ],
)
def test_a_wrong_table_is_noticed(right, wrong, found):
    text = page("plant-file.md").replace(right, wrong)
    assert list(faults(text, PAGES["plant-file.md"])) == found
