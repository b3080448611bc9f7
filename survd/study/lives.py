"""A unit's recorded life."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from survd.arrays import Bools, Floats

FAILURE_COST = 10  # in planned switches, unless the user says otherwise
LIFE_SHARES = (0.5, 0.7, 0.9)  # at which forecasts are scored
_FINGERPRINTED = 100  # stored models depend on it


@dataclass(frozen=True)
class Life:
    block: str
    unit: str
    times: Floats  # ascending
    values: dict[str, Floats]  # by parameter; NaN where a row has none
    # What is known of its end, besides what its readings show.
    failed_at: float | None = None  # an age
    survived: bool = False

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def duration(self) -> float:
        return self.end - self.start

    def fingerprint(self, parameters: list[str]) -> int:
        """A checksum of the first readings, which knows the life under any name or clock."""
        columns = [self.values.get(name, np.empty(0)) for name in parameters]
        first = np.concatenate([column[~np.isnan(column)][:_FINGERPRINTED] for column in columns])
        return zlib.crc32(first.astype("<f8").tobytes())


def rows_of(life: Life, rows: Bools | slice) -> Life:
    values = {name: readings[rows] for name, readings in life.values.items()}
    return replace(life, times=life.times[rows], values=values)
