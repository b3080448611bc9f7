"""The sums of the parameters that are counters."""

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.prognosis import counter


class CounterSums:
    def __init__(self, layout: Layout) -> None:
        self.is_counter = layout.per_channel(lambda parameter: parameter.counter) > 0
        self._state = np.tile(counter.new_state(), (len(layout.channels), 1))
        self.resets = 0

    @property
    def has_state(self) -> Bools:
        return self._state[:, 0].astype(bool)

    def state_arrays(self) -> dict[str, Floats]:
        return {"counter": self._state}

    def add_up(self, samples: Samples, newest: Floats) -> Samples:
        """`newest` is the time of each channel's last sample; an older count is no reset."""
        rows = np.flatnonzero(self.is_counter[samples.channel])
        if not len(rows := rows[~(samples.time[rows] < newest[samples.channel[rows]])]):
            return samples
        rows, values = rows[np.argsort(samples.time[rows], kind="stable")], samples.value.copy()
        for channel in np.unique(samples.channel[rows]):
            own, before = rows[samples.channel[rows] == channel], self._state[channel, 0]
            values[own] = counter.add_up(values[own], self._state[channel])
            self.resets += self._state[channel, 0] != before
        return samples._replace(value=values)

    def recall(self, sums: Samples) -> None:
        """For samples that were added up before a restart, with no reset since the checkpoint."""
        for row in np.flatnonzero(self.is_counter[sums.channel]):
            state = self._state[sums.channel[row]]
            state[2:] = *state[3:], sums.value[row] - state[0]

    def begin_life(self, channels: Ints) -> None:
        for channel in channels[self.is_counter[channels]]:
            counter.start_at_zero(self._state[channel])
            self.resets += 1
