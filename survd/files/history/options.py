"""What the user says about a history, beyond what it shows by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

from survd.errors import InputError
from survd.files.tables import Dialect
from survd.plant.errors import suggest
from survd.plant.schema import Plant

ROLES = (
    *("time", "unit", "block", "parameter", "value", "quality"),
    *("running", "demand", "fault", "inhibit"),
)


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag of the same name."""

    dialect: Dialect = field(default_factory=Dialect)
    columns: Mapping[str, str] = field(default_factory=dict)  # role or parameter → its name there
    where: Sequence[tuple[str, str]] = ()
    since: str | None = None
    until: str | None = None
    replaced: Sequence[str] = ()
    # None if nobody has said, and the values are taken to be scaled. False for the daemon's own,
    # whose counters are summed too.
    raw: bool | None = None

    def for_plant(self, plant: Plant) -> Self:
        known = [*ROLES, *(name for block in plant.blocks.values() for name in block.parameters)]
        for name in self.columns:
            if name not in known:
                fix = suggest(name, known)
                raise InputError(f"--column: {name!r} is no parameter of the plant; {fix}")
        zone = self.dialect.timezone or plant.timezone
        once = cache(self.dialect.warn)
        return replace(self, dialect=replace(self.dialect, timezone=zone, warn=once))

    def warn(self, text: str) -> None:
        self.dialect.warn(text)
