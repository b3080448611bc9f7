"""When a silent or frozen sensor is reason to switch, in the blocks that ask for that.

The fault has to be the sensor's own. Other telemetry must be heard at the start of a further
timeout and again after its end, and at least half of all sensors must be well.
"""

import numpy as np

from survd.arrays import Bools
from survd.control.sensing.freshness import Freshness
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.array_layout import Layout


class SilenceRule:
    def __init__(self, layout: Layout, guarding: Bools) -> None:
        self._layout = layout
        wanted = layout.per_block(lambda block: block.on_silence == "switch") > 0
        self._wanted = wanted[layout.channel_block] & guarding
        self._others_first_heard = np.full(len(layout.channels), np.nan)
        self._last_heard = np.full(len(layout.channels), np.nan)
        self._others_last_heard = np.nan  # when other telemetry was last heard

    def due(self, snapshot: Snapshot, freshness: Freshness, linked: bool) -> Bools:
        """Per block."""
        last_heard = freshness.last_heard
        heard = (last_heard != self._last_heard) & ~np.isnan(last_heard) & ~snapshot.frozen
        self._last_heard = last_heard.copy()
        running = snapshot.counting[self._layout.channel_block]
        suspect = running & (snapshot.overdue | snapshot.frozen)
        well = running & snapshot.channels.fresh & ~snapshot.frozen
        local = linked and well.sum() >= suspect.sum()
        candidates = suspect & self._wanted & local
        self._others_first_heard[~candidates] = np.nan
        if not candidates.any():
            return np.zeros(len(self._layout.blocks), dtype=bool)
        if heard.any():
            self._others_last_heard = snapshot.time
            self._others_first_heard[candidates & np.isnan(self._others_first_heard)] = (
                snapshot.time
            )
        lasted = self._others_last_heard - self._others_first_heard
        return self._layout.any_per_block(lasted >= freshness.timeout())
