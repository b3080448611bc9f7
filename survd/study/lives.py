"""A unit's recorded life, and when it truly failed."""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from survd.arrays import Floats
from survd.plant.schema import Block

_MEDIAN_OF = 9
_FINGERPRINTED = 100  # stored models depend on it


@dataclass(frozen=True)
class Life:
    block: str
    unit: str
    times: Floats  # ascending
    values: dict[str, Floats]  # by parameter; NaN where a row has none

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


def failure_age(life: Life, block: Block, *, ends_in_failure: bool = False) -> float | None:
    """None if the record is censored. This looks ahead, so it is for scoring and learning only."""
    return min(limit_ages(life, block).values(), default=life.duration if ends_in_failure else None)


def limit_ages(life: Life, block: Block) -> dict[str, float]:
    """For each parameter that gets there, the first age with a centred median beyond a limit."""
    ages = {}
    for name, values in life.values.items():
        parameter, present = block.parameters[name], ~np.isnan(values)
        median = median_filter(values[present], _MEDIAN_OF, mode="nearest")
        low, high = np.array([parameter.low, parameter.high], dtype=float)
        if len(beyond := life.times[present][(median <= low) | (median >= high)]):
            ages[name] = float(beyond[0]) - life.start
    return ages
