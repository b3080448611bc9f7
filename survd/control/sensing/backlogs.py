"""Which channels are still catching up: their newest reading is not what they read now."""

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio
from survd.control.running.clock_offsets import CURRENT_FOR, ClockOffsets
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.prognosis.tracker import Tracker

_PERIODS = 1.5  # after which a sensor has a newer reading
_UPLOADS = 2  # of a gateway that sends in batches


class Backlogs:
    def __init__(self, layout: Layout) -> None:
        self.offsets = ClockOffsets(len(layout.channels))
        self._least = CURRENT_FOR + layout.plant.tick
        self._pauses = np.zeros((len(layout.channels), 2))  # the last two, between arrivals

    def hear(self, samples: Samples, last_heard: Floats) -> None:
        """Before `last_heard` has them."""
        self.offsets.instants(samples)
        pause = np.nan_to_num(samples.arrival - last_heard[samples.channel])
        rows, pause = samples.channel[pause > 0], pause[pause > 0]
        self._pauses[rows] = np.column_stack([self._pauses[rows, 1], pause])

    def is_old(self, samples: Samples, tracker: Tracker) -> Bools:
        late = samples.arrival - samples.time - self.offsets.offset[samples.channel]
        if not (old := late > self._least).any():
            return old
        return late > self.allowed(tracker, samples.channel)

    def behind(self, tracker: Tracker, last_heard: Floats) -> Bools:
        late = last_heard - tracker.newest - self.offsets.offset
        behind: Bools = late > self._least
        rows = np.flatnonzero(behind)
        behind[rows] = late[rows] > self.allowed(tracker, rows)
        return behind

    def allowed(self, tracker: Tracker, rows: Ints) -> Floats:
        period = ratio(tracker.span[rows], tracker.count[rows] - 1, 0.0)
        usual = np.maximum(_PERIODS * period, _UPLOADS * self._pauses[rows].min(axis=1))
        allowed: Floats = np.maximum(usual, self._least)
        return allowed
