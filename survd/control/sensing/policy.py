"""When each block is to be switched, and by which rule."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio
from survd.control.sensing.condition import Channels
from survd.control.sensing.forecast import Forecast
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Reason

_RULES = (Reason.FAILURE, Reason.THRESHOLD, Reason.FORECAST, Reason.LEAD_TIME)

# An old unit that survd has only just met is past kp·Ta for almost any drift, a morning's
# warm-up included. So the rule also waits until this share of the way to Ta has been watched.
_WATCHED_FOR_KP = 0.75
# A first glimpse of a drift gives a very wide interval, whose early end is no reason to switch.
_WATCHED_FOR_INTERVAL = 1 / 3
# A model's stays wide for as long as it cannot tell a short life from a long one.
_WATCHED_FOR_MODEL_INTERVAL = 0.8
# A drift that may be a step or wander gets the chance to end, until so many switch times are left.
_LEADS_TO_SPARE = 3


@dataclass(frozen=True)
class Plan:
    """Per block."""

    tp: Floats
    wear: Floats  # the largest live mean, as a share of its b
    lead_age: Floats  # when the `lead_time` rule is met
    earliest_kp_age: Floats  # the `forecast` rule is not met before this, whatever kp is
    put_off: Bools  # a forecast rule is met, but by an outdated fit
    due: Bools
    switch_age: Floats  # when the earliest rule is met, or is expected to be
    rule: Ints

    def reason(self, block: int) -> Reason:
        return _RULES[self.rule[block]]


class Planner:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        policy = np.array([block.policy for block in layout.plant.blocks.values()])
        self._on_sample = policy == "sample"
        self._looks_ahead = np.isin(policy, ("forecast", "linked"))
        self._kp = layout.per_block(lambda block: block.kp)
        # The next chance to decide is a tick away, so that is part of the time a switch takes.
        self._lead = layout.per_block(lambda block: block.switch_time) + layout.plant.tick

    def plan(
        self, channels: Channels, live: Bools, forecast: Forecast, age: Floats, tracked_from: Floats
    ) -> Plan:
        """`tracked_from` is the age from which each block's unit has been tracked."""

        layout = self._layout

        def any_live(flags: Bools) -> Bools:
            return layout.any_per_block(flags & live)

        def looking_ahead(ages: Floats) -> Floats:
            return np.where(self._looks_ahead, ages, np.nan)

        failed = any_live(channels.failed) | self._on_sample & any_live(channels.sample_beyond_b)
        beyond_d = self._looks_ahead & any_live(channels.beyond_d)
        tp = looking_ahead(self._kp * forecast.ta)
        waited = np.minimum(forecast.past_step_at, forecast.ta - _LEADS_TO_SPARE * self._lead)
        past_bounds_at = np.maximum(forecast.past_noise_at, waited)
        watched = tracked_from + np.minimum(self._kp, _WATCHED_FOR_KP) * (
            forecast.ta - tracked_from
        )
        by_forecast = np.maximum(np.maximum(tp, watched), past_bounds_at)
        by_lead_time = looking_ahead(self._last_safe_age(forecast, tracked_from))

        # One row per rule, in the order of _RULES. A level is met by the mean, not by a forecast.
        ages = np.array(
            [forecast.unshifted_ta, looking_ahead(forecast.age_at_d), by_forecast, by_lead_time]
        )
        met = np.array([failed, beyond_d, *(age >= ages[2:])])
        put_off = forecast.outdated & met[2:].any(axis=0)
        met[2:] &= ~forecast.outdated
        due = np.logical_or.reduce(met)
        ages[3] = np.where(due, ages[3], self._as_interval_narrows(ages[3], forecast, age))
        earliest = np.where((met | ~due) & ~np.isnan(ages), ages, np.inf)
        rule = np.where(failed, 0, np.where(beyond_d, 1, earliest.argmin(axis=0)))
        switch_age = np.where(due, age, np.maximum(ages[rule, np.arange(len(age))], age))
        wear = -layout.least_per_block(np.where(live, -channels.wear, np.nan))
        return Plan(tp, wear, by_lead_time, past_bounds_at, put_off, due, switch_age, rule)

    def _as_interval_narrows(self, lead_age: Floats, forecast: Forecast, age: Floats) -> Floats:
        """When to expect `lead_time`, given that the interval shrinks with the time left."""
        stretch = ratio(forecast.ta - age, forecast.ta_low - age, 1.0)
        expected = np.fmin(age + (lead_age - age) * stretch, forecast.ta - self._lead)
        return np.maximum(lead_age, expected)

    def _last_safe_age(self, forecast: Forecast, tracked_from: Floats) -> Floats:
        """Each trend keeps its say beside a model, which may be sure and wrong."""

        def leaving_time(
            ta: Floats, ta_low: Floats, blocks: Ints | slice, watched: float
        ) -> Floats:
            lead, met = self._lead[blocks], tracked_from[blocks]
            by_interval = np.maximum(ta_low - lead, met + watched * (ta - met))
            return np.minimum(by_interval, ta - lead)

        layout = self._layout
        by_trends = leaving_time(
            forecast.channel_ta,
            forecast.channel_ta_low,
            layout.channel_block,
            _WATCHED_FOR_INTERVAL,
        )
        by_block = leaving_time(
            forecast.ta, forecast.ta_low, slice(None), _WATCHED_FOR_MODEL_INTERVAL
        )
        return np.fmin(
            layout.least_per_block(np.maximum(by_trends, forecast.channel_past_noise_at)),
            np.where(np.isinf(forecast.past_noise_at), by_block, np.nan),
        )
