"""A unit's recorded life, and when it truly failed."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from survd.arrays import Floats
from survd.plant.model import Block

_MEDIAN_OF = 9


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


def failure_age(life: Life, block: Block) -> float | None:
    """The first age at which a centred median is at or beyond a limit; None if censored.

    This looks ahead, so it is for scoring only.
    """
    failures = []
    for name, values in life.values.items():
        parameter, present = block.parameters[name], ~np.isnan(values)
        median = median_filter(values[present], _MEDIAN_OF, mode="nearest")
        low, high = np.array([parameter.low, parameter.high], dtype=float)
        failures += life.times[present][(median <= low) | (median >= high)][:1].tolist()
    return min(failures) - life.start if failures else None
