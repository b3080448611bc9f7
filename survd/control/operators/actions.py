"""What an operator can ask for. Each is also the body of the HTTP route of its name."""

from typing import Annotated

from pydantic import Field

from survd.plant import fields
from survd.plant.toml_table import Table


class Action(Table):
    reason: Annotated[str, Field(max_length=500)] = ""


class Switch(Action):
    block: str
    to: str | None = None  # else the first fit reserve
    # The unit that the operator takes to be in service, so that asking twice switches once.
    source: str | None = Field(default=None, alias="from")
    force: bool = False


class Rotate(Action):
    block: str
    source: str | None = Field(default=None, alias="from")


class Settle(Action):
    block: str
    unit: str


class Pause(Action):
    block: str | None = None  # else the whole plant
    seconds: Annotated[fields.Number, Field(gt=0, lt=1e9)] | None = None


class Resume(Action):
    block: str | None = None


class Repaired(Action):
    unit: str


class Lockout(Action):
    unit: str


class Unlock(Action):
    unit: str


class Tune(Action):
    """With neither setting, go back to the plant file's."""

    block: str
    d: fields.Level | None = None
    kp: fields.Fraction | None = None


ACTIONS: dict[str, type[Action]] = {
    action.__name__.lower(): action
    for action in (Switch, Rotate, Settle, Pause, Resume, Repaired, Lockout, Unlock, Tune)
}
