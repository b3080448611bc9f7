"""Ta for every block: from its model or its parameters' trends, brought forward by the shift."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio
from survd.control.sensing.condition import Channels
from survd.control.sensing.learned_forecast import LearnedForecaster, Models, ModelStatus, Quota
from survd.control.state.array_layout import Layout
from survd.control.state.limits import Limits
from survd.method.link_proximity import neighbour_term, proximity
from survd.method.shifted_mean import mean_that_shifts_to_limit
from survd.method.zones import B, Zone
from survd.prognosis.drift_detection import Range, find_drift
from survd.prognosis.refit_schedule import RefitSchedule
from survd.prognosis.tracker import Tracker
from survd.prognosis.trend import Trend

_CHANNELS_PER_FIT = 128  # bounds the fit's scratch arrays
_REFIT_AFTER = 0.001  # of the record, which is the width of its newest bins
_NEXT_SAMPLE = 1.5  # mean sample periods


@dataclass(frozen=True)
class Forecast:
    """Service ages per block; NaN where there is neither a model nor a significant drift."""

    ta: Floats
    ta_low: Floats
    ta_high: Floats
    model_status: Ints  # of the block's model
    past_noise_at: Floats  # when the drift that gives Ta is beyond noise and cycles
    past_step_at: Floats  # and beyond steps and wander; both are −∞ where a model is in use
    outdated: Bools  # a fit is due, and has been put off
    # The rest is from the trends, whether or not a model is in use.
    unshifted_ta: Floats
    age_at_d: Floats
    channel_ta: Floats  # per channel, as are the next
    channel_ta_low: Floats
    channel_past_noise_at: Floats

    def origin(self, block: int) -> dict[str, str | None]:
        """Where a block's Ta comes from, and why not from its model."""
        model_status = ModelStatus(self.model_status[block])
        source = "model" if model_status is ModelStatus.IN_USE else "trend"
        return {"source": None if np.isnan(self.ta[block]) else source, "note": model_status.note}


class Forecaster:
    def __init__(self, layout: Layout, limits: Limits, models: Models) -> None:
        self._layout, self._limits = layout, limits
        self._linked = layout.per_block(lambda block: block.policy == "linked") > 0
        self._learned = LearnedForecaster(layout, models, limits.limited) if models else None
        self.guarding = limits.limited | (self._learned.guarding_inputs if self._learned else False)
        self._trend = Trend.absent(len(layout.channels))
        self._schedule = RefitSchedule(len(layout.channels), _REFIT_AFTER)

    def reset(self, channels: Ints) -> None:
        self._schedule.reset(channels)
        for field in self._trend:
            field[channels] = np.nan
        if self._learned:
            self._learned.reset(channels)

    def forecast(
        self,
        tracker: Tracker,
        channels: Channels,
        silence: Floats,
        slots: Ints,
        age: Floats,
        w: Ints,
        quota: Quota,
    ) -> Forecast:
        """`silence` is the time since each channel's newest sample; NaN leaves the channel out.

        The `slots` in service, their `age` and their present zone `w` are per block.
        """
        self._refit(tracker, channels.nominal, self._limits.limited & ~np.isnan(silence), quota)
        layout, least = self._layout, self._layout.least_per_block
        trend = self._trend
        side = self._limits.side(channels.nominal, trend.direction)
        since_fit = silence + tracker.span - self._schedule.fitted_span
        start = age[layout.channel_block] - since_fit

        def to_shifted_limit(u: Floats) -> Floats:
            sigma = channels.sigma / np.abs(side.step)
            per_channel = (u * self._linked)[layout.channel_block]
            return trend.time_to(
                side.reading(mean_that_shifts_to_limit(side.c, sigma, per_channel))
            )

        to_c, to_b = trend.time_to(side.reading(side.c)), trend.time_to(side.reading(B))
        neighbours = self._neighbours_at_limit(w, least(to_c - since_fit), least(to_b - since_fit))
        dangerous = np.full(len(age), Zone.DANGEROUS)
        left = to_shifted_limit(proximity(dangerous, neighbours))
        channel_ta, channel_ta_low = start + left, start + trend.earliest(left)
        # The shift is caution, not evidence that the unit cannot last, so it spares the late end.
        ages = np.array(
            [least(channel_ta), least(channel_ta_low), least(start + trend.latest(to_b))]
        )
        # A fitted curve can overshoot, so it is the mean that has to reach these levels.
        overshoot = trend.direction * np.maximum(trend.direction * (trend.level - channels.mean), 0)
        to_levels = trend.time_to(np.array([trend.noise_bound, trend.step_bound]) + overshoot)
        # Until it has, the next sample gets its say.
        next_sample = since_fit - silence + _NEXT_SAMPLE * ratio(tracker.span, tracker.count - 1)
        past_noise_at, past_step_at = start + np.maximum(to_levels, (to_levels > 0) * next_sample)
        leads = channel_ta == ages[0][layout.channel_block]
        waits = np.array(
            [least(np.where(leads, at, np.nan)) for at in (past_noise_at, past_step_at)]
        )

        model_status = np.zeros(len(age), dtype=np.int64)
        outdated = layout.any_per_block(self._schedule.outdated)
        if self._learned:
            model_status, by_model, put_off = self._learned.forecast(
                tracker, slots, silence, age, quota
            )
            # A model has learned the unit's own noise, so only the neighbours' shift is new to it.
            alone = least(start + to_shifted_limit(proximity(dangerous, 0 * neighbours)))
            kept = np.clip(ratio(ages[0] - age, alone - age, 1.0), 0, 1)
            by_model[:2] -= (1 - kept) * np.maximum(by_model[:2] - age, 0)
            ages = np.where(np.isnan(by_model), ages, by_model)
            waits[:, ~np.isnan(by_model[0])] = -np.inf
            outdated |= put_off
        return Forecast(
            ta=ages[0],
            ta_low=ages[1],
            ta_high=ages[2],
            model_status=model_status,
            past_noise_at=waits[0],
            past_step_at=waits[1],
            outdated=outdated,
            unshifted_ta=least(start + to_b),
            age_at_d=least(start + trend.time_to(side.reading(side.d))),
            channel_ta=channel_ta,
            channel_ta_low=channel_ta_low,
            channel_past_noise_at=past_noise_at,
        )

    def _neighbours_at_limit(self, w: Ints, dangerous_in: Floats, failed_in: Floats) -> Floats:
        """Each block's term from its neighbours on nearing b, each in its zone of that time."""
        links = self._layout.links
        then = failed_in[links.target]
        failed = (w[links.source] == Zone.FAILED) | (failed_in[links.source] <= then)
        dangerous = (w[links.source] == Zone.DANGEROUS) | (dangerous_in[links.source] <= then)
        zones = np.where(failed, Zone.FAILED, np.where(dangerous, Zone.DANGEROUS, Zone.NORMAL))
        return neighbour_term(links, zones)

    def _refit(self, tracker: Tracker, nominal: Floats, live: Bools, quota: Quota) -> None:
        limits, trend = Range(nominal, self._limits.low, self._limits.high), self._trend
        due = self._schedule.due(
            tracker.span,
            live & (tracker.sigma >= 0),
            quota.most,
            quota.first[self._layout.channel_block],
            trend.time_to(np.where(trend.direction > 0, limits.high, limits.low)),
        )
        for first in range(0, len(due), _CHANNELS_PER_FIT):
            rows = due[first : first + _CHANNELS_PER_FIT]
            found = find_drift(
                tracker.bins.profile(rows),
                tracker.sigma[rows],
                tracker.span[rows],
                Range._make(field[rows] for field in limits),
            )
            found = found.no_further_back_than(tracker.mean[rows], tracker.sigma[rows])
            for field, values in zip(trend, found, strict=True):
                field[rows] = values
