"""The chance that a unit fails within a horizon."""

import numpy as np

from survd.arrays import Floats, normal_cdf, ratio
from survd.prognosis.wear.trend import Z90


def wear_out_chance(left: Floats, earliest: Floats, latest: Floats, horizon: float) -> Floats:
    """From the time left and the ends of its 90% interval; 0 where there is no forecast.

    The time left is taken as log-normal with a spread of its own on each side, so that the chance
    is exactly 5%, 50% and 95% when the horizon is at the early end, at Ta and at the late end.
    """
    middle = np.maximum(left, 1e-9 * horizon)
    end = np.where(
        horizon < middle, np.maximum(earliest, 0.01 * middle), np.maximum(latest, middle)
    )
    spread = np.maximum(np.abs(np.log(end / middle)) / Z90, 1e-9)
    chance: Floats = np.nan_to_num(normal_cdf(ratio(np.log(horizon / middle), spread)))
    return np.where(left <= 0, 1.0, chance)


def with_sudden_failure(chance: Floats, rate: Floats, horizon: float) -> Floats:
    """1 − (1 − chance)·exp(−rate·horizon), accurate when both are tiny."""
    either: Floats = chance - (1 - chance) * np.expm1(-rate * horizon)
    return either
