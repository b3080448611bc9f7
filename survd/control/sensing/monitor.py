"""From samples to a snapshot of what is so and what is to come.

    track → assess (w, μ, u, shift, p) → forecast (Ta) → plan (which rule, when)

It decides nothing, and knows of the roster only which slots are in service and since when.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Bools, Ints
from survd.control.sensing.condition import Assessor
from survd.control.sensing.forecast import Forecast, Forecaster
from survd.control.sensing.freshness import Freshness
from survd.control.sensing.frozen import FrozenSensors
from survd.control.sensing.learned_forecast import Models, Quota
from survd.control.sensing.limits import Limits
from survd.control.sensing.policy import Plan, Planner
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.control.state.service_age import ServiceAges
from survd.prognosis.outliers import NEVER_WILD
from survd.prognosis.tracker import Tracker

# Fits are most of a snapshot's cost, so one makes only so many, the most pressing first.
_FITS_IN_ANY_PLANT = 128
_CHANNELS_PER_FURTHER_FIT = 25


class Monitor:
    def __init__(self, layout: Layout, models: Models) -> None:
        self._layout = layout
        self.most_fits = max(_FITS_IN_ANY_PLANT, len(layout.channels) // _CHANNELS_PER_FURTHER_FIT)
        self.limits = Limits(layout)
        self.rated_p = layout.per_block(lambda block: 1 - block.rated_reliability)
        self.sudden_rate = layout.per_block(lambda block: block.sudden_failure_rate)
        self.tracker = Tracker(NEVER_WILD * layout.per_channel(lambda p: p.nearest_b or 0))
        self.freshness = Freshness(layout)
        self._frozen = FrozenSensors(layout)
        self._assessor = Assessor(layout, self.limits)
        self._forecaster = Forecaster(layout, self.limits, models)
        self._planner = Planner(layout)

    def observe(self, samples: Samples) -> Bools:
        taken = self.tracker.add(samples.channel, samples.time, samples.value)
        if taken.any():
            self.freshness.hear(samples.channel[taken], samples.arrival[taken])
            self._frozen.hear(Samples._make(field[taken] for field in samples))
        return taken

    def reset(self, channels: Ints) -> None:
        for part in (self.tracker, self.freshness, self._frozen, self._assessor, self._forecaster):
            part.reset(channels)

    def state_arrays(self) -> dict[str, NDArray[Any]]:
        """The live arrays, with a row per channel, from which all else can be worked out."""
        return {
            **self.tracker.state_arrays(),
            **self.freshness.state_arrays(),
            **self._frozen.state_arrays(),
        }

    def take_snapshot(
        self, service_ages: ServiceAges, now: float, *, hurried: bool = False
    ) -> Snapshot:
        """A `hurried` snapshot makes only the fits on which a switch would rest."""
        layout, tracker, freshness = self._layout, self.tracker, self.freshness
        active, clocks = service_ages.slots.copy(), service_ages.clocks(now)
        channel_clocks = clocks[layout.channel_block]
        in_service = layout.channel_slot == active[layout.channel_block]
        channels, slots = self._assessor.assess(tracker, freshness, active, channel_clocks)

        # Counting back from the newest sample makes age immune to a sensor's clock being off.
        first_sample = np.where(in_service, freshness.last_heard - tracker.span, np.nan)
        tracked_since = layout.least_per_block(first_sample)
        since = service_ages.start_ages(tracked_since)
        age = clocks - since

        guarded = in_service & self._forecaster.guarding
        live = guarded & channels.fresh
        silence = channel_clocks - freshness.last_heard
        silence[~(in_service & channels.fresh)] = np.nan
        zones = slots.w[active]

        def forecast_and_plan(quota: Quota) -> tuple[Forecast, Plan]:
            found = self._forecaster.forecast(tracker, channels, silence, active, age, zones, quota)
            return found, self._planner.plan(channels, live, found, age, tracked_since - since)

        nothing = np.zeros(len(age), dtype=bool)
        forecast, plan = forecast_and_plan(Quota(0 if hurried else self.most_fits, nothing))
        if plan.put_off.any():
            forecast, plan = forecast_and_plan(Quota(0, plan.put_off))

        timeout = freshness.timeout()
        waited = freshness.awaited_for(channel_clocks) > timeout
        frozen = live & self._frozen.stuck(freshness.last_heard, timeout)
        overdue = guarded & ~channels.fresh & waited
        return Snapshot(
            now, active, age, service_ages.stopped, overdue, frozen, channels, slots, forecast, plan
        )
