"""Ta for every block: from its model or its parameters' trends, brought forward by the shift."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio
from survd.control.sensing.condition import Channels
from survd.control.sensing.learned_forecast import LearnedForecaster, Models, ModelStatus, Quota
from survd.control.sensing.trends import Trends
from survd.control.state.array_layout import Layout
from survd.control.state.limits import Limits
from survd.method.link_proximity import neighbour_term, proximity
from survd.method.shifted_mean import mean_that_shifts_to_limit
from survd.method.zones import B, Zone
from survd.prognosis.tracker import SHORT_RECORD, Tracks

_NEXT_SAMPLE = 1.5  # mean sample periods


class Load(NamedTuple):
    """Per channel; NaN for one that is not corrected."""

    floor: Floats  # the limits, as corrected readings at the harshest load of late
    ceiling: Floats
    doubt: Floats  # how much of its drift may be load
    lag: Floats  # for how long its readings have been waiting or left out


class Drifts(NamedTuple):
    """Service ages per channel, by its trend."""

    ta: Floats
    reach: Floats  # as Ta, or earlier at the harshest load of late
    cautious: Floats  # the same, with a margin
    past_noise: Floats  # when the mean is beyond noise and cycles
    past_step: Floats  # and beyond any healthy step
    abrupt: Bools
    speeding: Floats


@dataclass(frozen=True)
class Forecast:
    """Service ages per block; NaN where there is neither a model nor a significant drift."""

    ta: Floats
    ta_low: Floats
    ta_high: Floats
    model_status: Ints  # of the block's model
    by_model: Bools  # Ta is from the model, or from the trend of its health index
    alarm: Floats  # the share of the way to the model's alarm level
    outdated: Bools  # a fit is due, and has been put off
    # The rest is from the trends, whether or not a model is in use.
    unshifted_ta: Floats
    age_at_d: Floats
    drifts: Drifts

    def origin(self, block: int) -> dict[str, str | None]:
        """Where a block's Ta comes from, and why not from its model."""
        model_status = ModelStatus(self.model_status[block])
        source = "model" if model_status is ModelStatus.IN_USE else "trend"
        return {"source": None if np.isnan(self.ta[block]) else source, "note": model_status.note}


class Forecaster:
    def __init__(self, layout: Layout, limits: Limits, models: Models) -> None:
        self._layout, self._limits = layout, limits
        self._linked = layout.per_block(lambda block: block.policy == "linked") > 0
        self._learned: LearnedForecaster | None = None
        self.use_models(models)
        self.guarding = limits.limited | (self._learned.guarding_inputs if self._learned else False)
        self._trends = Trends(limits)

    def use_models(self, models: Models) -> None:
        limited, before = self._limits.limited, self._learned
        self._learned = LearnedForecaster(self._layout, models, limited) if models else None
        if self._learned and before:
            self._learned.carry_on_from(before)

    def reset(self, channels: Ints) -> None:
        self._trends.reset(channels)
        if self._learned:
            self._learned.reset(channels)

    def forecast(
        self,
        tracks: Tracks,
        channels: Channels,
        load: Load,
        silence: Floats,
        slots: Ints,
        age: Floats,
        w: Ints,
        quota: Quota,
    ) -> Forecast:
        """`silence` is the time since each channel's newest sample; NaN leaves the channel out.

        The `slots` in service, their `age` and their present zone `w` are per block.
        """
        layout, least = self._layout, self._layout.least_per_block
        live, first = self._limits.limited & ~np.isnan(silence), quota.first[layout.channel_block]
        self._trends.refit(tracks, channels.nominal, load.doubt, live, quota.most, first)
        trend, schedule = self._trends.trend, self._trends.schedule
        side = self._limits.side(channels.nominal, trend.direction)
        since_fit = silence + tracks.span - schedule.fitted_span
        start = age[layout.channel_block] - since_fit

        # Among a few samples, what passes for σ is mostly the bend between them.
        is_long = tracks.count > SHORT_RECORD
        sigma = np.where(is_long, channels.sigma, 0) / np.abs(side.step)

        def to_shifted_limit(u: Floats) -> Floats:
            per_channel = (u * self._linked)[layout.channel_block]
            return trend.time_to(
                side.reading(mean_that_shifts_to_limit(side.c, sigma, per_channel))
            )

        to_c, to_b = trend.time_to(side.reading(side.c)), trend.time_to(side.reading(B))
        neighbours = self._neighbours_at_limit(w, least(to_c - since_fit), least(to_b - since_fit))
        dangerous = np.full(len(age), Zone.DANGEROUS)
        left = to_shifted_limit(proximity(dangerous, neighbours))
        # The shift is caution, not evidence that the unit cannot last, so it spares the late end.
        ages = np.array(
            [least(start + t) for t in (left, trend.earliest(left), trend.latest(to_b))]
        )
        to_reach = np.fmin(
            left, trend.time_to(np.where(trend.direction > 0, load.ceiling, load.floor))
        )
        # The mean has to pass the bounds, and in a long record the next sample has its say.
        to_bounds = trend.time_to(np.array([trend.noise_bound, trend.step_bound]), channels.mean)
        next_sample = is_long * _NEXT_SAMPLE * ratio(tracks.span, tracks.count - 1)
        next_sample += np.nan_to_num(load.lag)
        to_bounds = np.where(to_bounds > 0, np.maximum(to_bounds, next_sample), to_bounds)
        past_noise, past_step = age[layout.channel_block] - silence + to_bounds
        drifts = Drifts(
            ta=start + left,
            reach=start + to_reach,
            cautious=start + trend.cautious * to_reach,
            past_noise=past_noise,
            past_step=past_step,
            abrupt=trend.abrupt > 0,
            speeding=trend.speeding,
        )

        model_status = np.zeros(len(age), dtype=np.int64)
        by_model, alarm = np.full((3, len(age)), np.nan), np.full(len(age), np.nan)
        outdated = layout.any_per_block(schedule.outdated)
        if self._learned:
            model_status, by_model, put_off = self._learned.forecast(
                tracks, slots, silence, age, quota
            )
            alarm = self._learned.alarms(tracks, slots, silence)
            # A model has learned the unit's own noise, so only the neighbours' shift is new to it.
            alone = least(start + to_shifted_limit(proximity(dangerous, 0 * neighbours)))
            kept = np.clip(ratio(ages[0] - age, alone - age, 1.0), 0, 1)
            by_model[:2] -= (1 - kept) * np.maximum(by_model[:2] - age, 0)
            ages = np.where(np.isnan(by_model), ages, by_model)
            outdated |= put_off
        return Forecast(
            ta=ages[0],
            ta_low=ages[1],
            ta_high=ages[2],
            model_status=model_status,
            by_model=~np.isnan(by_model[0]),
            alarm=alarm,
            outdated=outdated,
            unshifted_ta=least(start + to_b),
            age_at_d=least(start + trend.time_to(side.reading(side.d))),
            drifts=drifts,
        )

    def _neighbours_at_limit(self, w: Ints, dangerous_in: Floats, failed_in: Floats) -> Floats:
        """Each block's term from its neighbours on nearing b, each in its zone of that time."""
        links = self._layout.links
        then = failed_in[links.target]
        failed = (w[links.source] == Zone.FAILED) | (failed_in[links.source] <= then)
        dangerous = (w[links.source] == Zone.DANGEROUS) | (dangerous_in[links.source] <= then)
        zones = np.where(failed, Zone.FAILED, np.where(dangerous, Zone.DANGEROUS, Zone.NORMAL))
        return neighbour_term(links, zones)
