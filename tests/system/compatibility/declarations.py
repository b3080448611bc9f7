"""Print, as JSON, what the survd that runs this script declares.

    python declarations.py MODEL_FILE PLACES

PLACES is JSON, and gives the `module:name` of what may move between releases. For each kind of
name, `offers` has a line for each thing that users may rely on, and `needs` has, by command,
function or table, what they must give.
"""

import dataclasses
import inspect
import json
import sys
from pkgutil import resolve_name
from typing import Annotated, Literal, get_args, get_origin

from pydantic import BaseModel
from typer.main import get_command

import survd


class Declared:
    def __init__(self):
        self.offers, self.needs = set(), {}

    def owner(self, name):
        self.offers.add(name)
        self.needs[name] = []

    def setting(self, owner, name, *, required, default, annotation):
        self.offers |= {f"{owner} {name}", *(f"{owner} {name} = {c}" for c in choices(annotation))}
        if required:
            self.needs[owner].append(name)
        elif isinstance(default, int | float | str | tuple) and default != ():
            self.offers.add(f"{owner} {name} is {default} by default")

    def command(self, name, command):
        self.owner(name)
        signature = inspect.signature(command.callback).parameters if command.callback else {}
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for one in command.params:
            flags = [*one.opts, *one.secondary_opts]
            for flag in [f"argument {arguments.index(one) + 1}"] if one in arguments else flags:
                hint = signature[one.name].annotation if one.name in signature else None
                self.setting(
                    name, flag, required=one.required, default=one.default, annotation=hint
                )
                if one.multiple or one.nargs < 0:
                    self.offers.add(f"{name} {flag} may be repeated")
                takes = "no value" if getattr(one, "is_flag", False) else "a value"
                self.offers.add(f"{name} {flag} takes {takes}")
        for word, subcommand in getattr(command, "commands", {}).items():
            self.command(f"{name} {word}", subcommand)

    def table(self, name, schema):
        self.owner(name)
        for key, field in schema.model_fields.items():
            key, hint = field.alias or key, field.annotation
            self.setting(
                name, key, required=field.is_required(), default=field.default, annotation=hint
            )
            for inner in tables_in(hint):
                self.table(f"{name}.{key}", inner)

    def function(self, name, function):
        self.owner(name)
        for place, (key, one) in enumerate(inspect.signature(function).parameters.items(), 1):
            takes_any = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
            required = one.default is one.empty and not takes_any
            self.setting(
                name, key, required=required, default=one.default, annotation=one.annotation
            )
            if one.kind is one.POSITIONAL_OR_KEYWORD:
                self.offers.add(f"{name} {key} may be argument {place}")

    def export(self, name, thing):
        self.offers.add(name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            self.offers |= {f"{name} is a kind of {base.__name__}" for base in thing.__mro__}
        elif callable(thing):
            self.function(name, thing)
            for key in public(vars(thing)):
                self.export(f"{name}.{key}", getattr(thing, key))

    def result(self, name, value):
        self.offers.add(name)
        if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
            self.offers.add(f"{name} is a {'tuple' if isinstance(value, tuple) else 'dataclass'}")
            for key in public(dir(value)):
                self.result(f"{name}.{key}", getattr(value, key))
        elif isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                self.result(f"{name}[]", item)


def public(names):
    return [name for name in names if not name.startswith("_")]


def parts(annotation):
    """The annotation and all that it is made of."""
    yield annotation
    inner = get_args(annotation)
    for part in inner[:1] if get_origin(annotation) is Annotated else inner:
        yield from parts(part)


def choices(annotation):
    return [c for part in parts(annotation) if get_origin(part) is Literal for c in get_args(part)]


def tables_in(annotation):
    return [part for part in parts(annotation) if isinstance(part, type(BaseModel))]


def main(model_file, places):
    at = {what: resolve_name(place) for what, place in json.loads(places).items()}
    flags, keys, words, python = Declared(), Declared(), Declared(), Declared()
    for program in ("survd", "survd-sim"):
        flags.command(program, get_command(at[program]))

    for file in ("plant", "model", "scenario"):
        keys.table(file, at[file])
    for name, body in at["actions"].items():
        keys.table(f"POST /api/{name}", body)

    for vocabulary in ("event kind", "reason", "unit state"):
        words.offers |= {f"{vocabulary} {word}" for word in at[vocabulary]}

    for name in survd.__all__:
        python.export(f"survd.{name}", getattr(survd, name))
    lifetimes = survd.Lifetimes.of([100, 250, 400, 700], censored=[700] * 6)
    python.result("analyze()", survd.analyze(model_file))
    python.result("spares()", survd.spares(model_file, target=1e-3))
    python.result("analyze_life()", survd.analyze_life(lifetimes))

    found = {"flags": flags, "keys": keys, "words": words, "python": python}
    print(json.dumps({kind: vars(declared) for kind, declared in found.items()}, default=sorted))


if __name__ == "__main__":
    main(*sys.argv[1:])
