"""An alarm level, for sensors that warn of a failure too briefly or too unevenly for a forecast."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Floats, ratio

MEDIAN_OF = 3  # samples; such a warning may last for only a few more


@dataclass(frozen=True)
class Alarm:
    """It watches the weighted mean of ln(reading / healthy level) over the inputs."""

    weights: Floats
    level: float  # which the lives that it learned from reached in time to switch

    def share(self, readings: Floats, baselines: Floats) -> Floats:
        """Of the way to the level, for readings [unit, input].

        It is judged by the inputs that are known, as a dead sensor must not delay the alarm.
        """
        known = ~np.isnan(readings) @ np.abs(self.weights)
        return ratio(log_ratio(readings, baselines) @ self.weights, known * self.level, 0.0)


def log_ratio(readings: Floats, baselines: Floats) -> Floats:
    """0 where it has no meaning."""
    times = ratio(readings, baselines, 1.0)
    return np.log(np.where(times > 0, times, 1.0))
