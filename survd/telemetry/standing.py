"""Values that stand until their sender says otherwise, as those of a live Sparkplug node do.

Such a metric is not stale when it is silent. Its value is given again where that tells something:
to confirm a jump, to judge a unit that has just started, and to show that a drift has ended.
"""

import numpy as np

from survd.arrays import Bools, Ints
from survd.control.controller import Controller
from survd.control.state.messages import Samples
from survd.prognosis.outliers import JUMP_RUN
from survd.telemetry.on_change import is_far

_SLOWER = 3  # times its last gap: a silence that says that it has stopped moving
_PAUSE = 2.0  # seconds


class StandingValues:
    def __init__(self, controller: Controller) -> None:
        self._controller, layout = controller, controller.layout
        self._interval = layout.per_channel(lambda p: p.repeat_after if p.sparkplug else None)
        self._is_held = ~np.isnan(self._interval)
        size = len(layout.channels)
        self._stands, self._lost = np.zeros((2, size), dtype=bool)
        self._time, self._value, self._arrival, self._given, self._gap = np.zeros((5, size))
        self._repeats = np.zeros(size, dtype=np.int64)
        self._ended_at = np.full(size, -np.inf)
        self._has_news = bool(self._is_held.any())
        # One sensor that the units share stands for whichever is in service.
        shared = np.flatnonzero(self._is_held & layout.shared_sensors).tolist()
        self._shared: dict[tuple[str, str], Ints] = {}
        for block, _, name in map(layout.channel_keys.__getitem__, shared):
            units = layout.plant.blocks[block].units
            self._shared[block, name] = np.array([layout.channels[block, u, name] for u in units])

    def end(self, channel: int, now: float, *, is_lost: bool) -> None:
        """Readings that came before, and are still held for a `coast`, do not take this back."""
        self._has_news, self._stands[channel], self._ended_at[channel] = True, False, now
        self._lost[channel] |= is_lost

    def pause(self, channels: list[int], now: float) -> None:
        """While a message is missing, which may take the value back."""
        self._given[channels] = now + _PAUSE

    def hear(self, samples: Samples) -> None:
        if not self._has_news:
            return
        samples = samples.select(samples.arrival >= self._ended_at[samples.channel])
        self._lost[samples.channel] = False
        rows = np.flatnonzero(self._is_held[samples.channel])
        rows = rows[np.lexsort((samples.time[rows], samples.arrival[rows]))]  # the last one counts
        channel, time, value, arrival = samples.select(rows)
        self._gap[channel] = np.where(self._stands[channel], time - self._time[channel], 0)
        self._time[channel], self._value[channel] = time, value
        self._arrival[channel] = self._given[channel] = arrival
        self._repeats[channel], self._stands[channel] = 0, True
        for channels in self._shared.values():
            newest = channels[self._arrival[channels].argmax()]
            for array in (self._time, self._value, self._arrival, self._stands, self._lost):
                array[channels] = array[newest]

    def due(self, now: float) -> Samples | None:
        """Tell the controller which values stand, and return those that are to be given again."""
        if not self._has_news:
            return None
        monitor = self._controller.monitor
        monitor.vouch(self._stands, self._lost)
        if not len(rows := np.flatnonzero(self._stands & (now >= self._given + self._interval))):
            return None
        slow = now >= self._given[rows] + _SLOWER * np.maximum(self._gap, self._interval)[rows]
        if not len(rows := rows[(slow | self._is_unconfirmed(rows)) & self._is_read(rows)]):
            return None
        self._given[rows] = now
        self._repeats[rows] += 1
        # A little back in time, so as not to overtake a report that is on its way.
        time = self._time[rows] + now - self._arrival[rows] - self._interval[rows] / 2
        return Samples(rows, time, self._value[rows], np.full(len(rows), now))

    def _is_unconfirmed(self, rows: Ints) -> Bools:
        monitor = self._controller.monitor
        is_young = monitor.samples_in_run[rows] <= JUMP_RUN
        is_news = (self._gap[rows] == 0) | is_far(
            monitor.tracker.mean[rows], self._value[rows], monitor.limits, rows
        )
        unconfirmed: Bools = is_young | is_news & (self._repeats[rows] < JUMP_RUN)
        return unconfirmed

    def _is_read(self, rows: Ints) -> Bools:
        layout, slots = self._controller.layout, self._controller.run_states.clocks.slots
        in_service: Bools = layout.channel_slot[rows] == slots[layout.channel_block[rows]]
        return in_service | ~layout.shared_sensors[rows]
