"""Ta for every block: the trends of its parameters, brought forward by the shift."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.condition import Channels
from survd.control.layout import Layout
from survd.control.limits import Limits
from survd.method.proximity import neighbour_term, proximity
from survd.method.shift import mean_that_shifts_to_limit
from survd.method.zones import B, Zone
from survd.prognosis.drift import find_drift
from survd.prognosis.tracker import Tracker
from survd.prognosis.trend import Trend

_CHANNELS_PER_FIT = 128  # bounds the fit's scratch arrays


@dataclass(frozen=True)
class Forecast:
    """Service ages per block; NaN where no parameter has a significant drift."""

    ta: Floats
    ta_low: Floats
    ta_high: Floats
    unshifted_ta: Floats
    age_at_d: Floats
    channel_ta: Floats  # per channel


class Forecaster:
    def __init__(self, layout: Layout, limits: Limits) -> None:
        self._layout, self._limits = layout, limits
        self._linked = layout.per_block(lambda block: block.policy == "linked") > 0
        self._trend = Trend.absent(len(layout.channels))
        self._fitted_count = np.zeros(len(layout.channels), dtype=np.int64)

    def reset(self, channels: Ints) -> None:
        self._fitted_count[channels] = 0
        for field in self._trend:
            field[channels] = np.nan

    def forecast(
        self, tracker: Tracker, channels: Channels, silence: Floats, age: Floats, w: Ints
    ) -> Forecast:
        """`silence` is the time since each channel's newest sample; NaN leaves the channel out.

        `age` and the present zone `w` are per block.
        """
        self._refit(tracker, channels.nominal, ~np.isnan(silence))
        trend, least = self._trend, self._layout.least_per_block
        side = self._limits.side(channels.nominal, trend.direction)
        start = age[self._layout.channel_block] - silence

        to_c, to_b = trend.time_to(side.reading(side.c)), trend.time_to(side.reading(B))
        u = self._proximity_at_limit(w, least(to_c - silence), least(to_b - silence))
        shifted_limit = mean_that_shifts_to_limit(side.c, channels.sigma / np.abs(side.step), u)
        to_shifted_b = trend.time_to(side.reading(shifted_limit))
        return Forecast(
            ta=least(start + to_shifted_b),
            ta_low=least(start + trend.earliest(to_shifted_b)),
            # The shift is caution, not evidence that the unit cannot last, so it spares this end.
            ta_high=least(start + trend.latest(to_b)),
            unshifted_ta=least(start + to_b),
            age_at_d=least(start + trend.time_to(side.reading(side.d))),
            channel_ta=start + to_shifted_b,
        )

    def _proximity_at_limit(self, w: Ints, dangerous_in: Floats, failed_in: Floats) -> Ints:
        """Per channel, its block's u on nearing b, with each neighbour in its zone of that time."""
        layout, links = self._layout, self._layout.links
        then = failed_in[links.target]
        failed = (w[links.source] == Zone.FAILED) | (failed_in[links.source] <= then)
        dangerous = (w[links.source] == Zone.DANGEROUS) | (dangerous_in[links.source] <= then)
        zones = np.where(failed, Zone.FAILED, np.where(dangerous, Zone.DANGEROUS, Zone.NORMAL))
        u = proximity(np.full(links.size, Zone.DANGEROUS), neighbour_term(links, zones))
        per_channel: Ints = (u * self._linked)[layout.channel_block]
        return per_channel

    def _refit(self, tracker: Tracker, nominal: Floats, live: Bools) -> None:
        limits = self._limits
        b = limits.nearest_b(nominal)
        due = np.flatnonzero(live & (tracker.count != self._fitted_count) & (tracker.sigma >= 0))
        self._fitted_count[due] = tracker.count[due]
        for first in range(0, len(due), _CHANNELS_PER_FIT):
            rows = due[first : first + _CHANNELS_PER_FIT]
            figures = (tracker.sigma, tracker.span, limits.low, limits.high, b)
            found = find_drift(tracker.bins.profile(rows), *(figure[rows] for figure in figures))
            for field, values in zip(self._trend, found, strict=True):
                field[rows] = values
