"""What a simulated plant is made of. Times are in simulated seconds.

Damage is 0 for a new unit and 1 for a failed one, and a sensor reads
nominal + damage·(limit − nominal). Noise, spikes and cycles are shares of that same span.
Only units in service wear and report.
"""

import tomllib
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

Name = Annotated[str, Field(pattern=r"^[^/+#\x00-\x1f]+$")]
Positive = Annotated[float, Field(gt=0)]
Size = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class SimulatorError(Exception):
    """A message for the user: the place, the cause and the fix."""


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Sensor(Table):
    nominal: float
    limit: float
    noise: Size = 0.02  # standard deviation
    spike_chance: Share = 0.0  # per sample
    spike_size: Size = 2.0
    cycle: Size = 0.0  # the amplitude of a sine
    cycle_period: Positive = 86400.0


class Block(Table):
    units: list[Name] = Field(min_length=1)  # as in a plant file
    feeds: list[str] = []
    sensors: dict[Name, Sensor] = Field(min_length=1)
    wear: Literal["straight", "accelerating", "random_walk"] = "straight"  # the walk has a drift
    life: Positive | None = None  # with no trouble upstream; None: it does not wear
    reserve_life: Positive | None = None  # None: the same as life
    life_spread: Size = 0.0  # standard deviation of ln(life) between units
    damage: Share = 0.0  # of the first unit, at the start
    mean_time_to_break: Positive | None = None  # sudden failures, at random
    breaks_at: Positive | None = None  # one sudden failure, at this time
    switch_time: Size = 0.0  # from a command to the takeover


class Scenario(Table):
    name: Name
    sample_period: Positive = 1.0
    coupling: Size = 0.0  # a feeder's damage above 0.3 speeds wear up, to 1 + coupling times
    blocks: dict[Name, Block] = Field(min_length=1)

    @model_validator(mode="after")
    def _links_exist(self) -> Self:
        for name, block in self.blocks.items():
            if unknown := [fed for fed in block.feeds if fed not in self.blocks]:
                raise ValueError(f"blocks.{name}.feeds: there is no block {unknown[0]!r}")
        return self


_File = TypeVar("_File", bound=Table)


def load_scenario(path: Path) -> Scenario:
    return load_file(path, Scenario)


def load_file(path: Path, kind: type[_File]) -> _File:
    try:
        return kind.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except ValidationError as invalid:
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in invalid.errors())
        raise SimulatorError("\n  ".join([f"{path} is wrong:", *faults])) from None
    except (OSError, ValueError) as error:
        raise SimulatorError(f"cannot read {path}: {error}") from None
