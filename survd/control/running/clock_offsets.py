"""Put a sensor's times on our clock, to hold them against starts and stops.

A sensor's clock is taken to be right until its samples have been equally late twice. Those of a
backlog never are, as they catch up.
"""

import numpy as np

from survd.arrays import Bools, Floats
from survd.control.state.messages import Samples

LEAST_WAIT = 5.0  # seconds between two looks at the lag
CURRENT_FOR = 10.0  # seconds; a report that took longer to come may be from a backlog
_JITTER, _DRIFT = 1.1, 0.05
_LONGEST = 600.0  # seconds, beyond which no more drift is allowed for


def keeps_pace(change_of_lag: Floats | float, elapsed: Floats | float) -> Bools:
    steady: Bools = np.abs(change_of_lag) <= _JITTER + _DRIFT * np.minimum(elapsed, _LONGEST)
    return steady


class ClockOffsets:
    def __init__(self, size: int) -> None:
        self.offset = np.zeros(size)
        self._lag, self._lag_at = np.full(size, np.nan), np.full(size, -np.inf)

    def instants(self, samples: Samples) -> Floats:
        channel, time, _, arrival = samples
        if (due := np.flatnonzero(arrival - self._lag_at[channel] >= LEAST_WAIT)).size:
            due = due[np.argsort(time[due], kind="stable")]  # so that the newest is written last
            rows, lag = channel[due], arrival[due] - time[due]
            last = self._lag[rows]
            steady = keeps_pace(lag - last, arrival[due] - self._lag_at[rows])
            self.offset[rows] = np.where(steady, np.fmin(lag, last), self.offset[rows])
            self._lag[rows], self._lag_at[rows] = lag, arrival[due]
        instants: Floats = np.minimum(time + self.offset[channel], arrival)
        return instants
