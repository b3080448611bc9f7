"""When each block is to be switched, and by which rule."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio
from survd.control.sensing.condition import Channels
from survd.control.sensing.forecast import Drifts, Forecast
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Reason

_RULES = (Reason.FAILURE, Reason.THRESHOLD, Reason.FORECAST, Reason.LEAD_TIME)

# An old unit that survd has only just met is past kp·Ta for almost any drift, a morning's
# warm-up included. So the rule also waits until this share of the way to Ta has been watched.
_WATCHED_FOR_KP = 0.75
# A first glimpse of a drift gives a very wide margin, which is no reason to switch.
_WATCHED_FOR_MARGIN = 1 / 3
# A model's interval stays wide for as long as it cannot tell a short life from a long one.
_WATCHED_FOR_MODEL_INTERVAL = 0.8
# An abrupt drift may be a step, and gets the chance to end until so many switch times are left.
_LEADS_TO_SPARE = 3
_LEADS_SEEN = 1.5  # for which a steady drift has to have been tracked


@dataclass(frozen=True)
class Plan:
    """Per block."""

    tp: Floats
    wear: Floats  # the largest live mean, as a share of its b; or of the way to an alarm level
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
        self._d = layout.per_block(
            lambda block: min(block.d.share_of(1, block.rated_reliability), 1)
        )
        self._limited = layout.per_channel(lambda parameter: parameter.has_limit) > 0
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
        beyond_d = self._looks_ahead & (any_live(channels.beyond_d) | (forecast.alarm >= self._d))
        tp = looking_ahead(self._kp * forecast.ta)
        for_lead_time, for_kp = self._gates(forecast.drifts, tracked_from)
        gives_ta = forecast.drifts.ta == forecast.ta[layout.channel_block]
        # A drift that is held back must not shield a surer one that comes just after it.
        own_tp = np.where(gives_ta, -np.inf, self._kp[layout.channel_block] * forecast.drifts.ta)
        past_bounds_at = layout.least_per_block(np.maximum(for_kp, own_tp))
        past_bounds_at[forecast.by_model] = -np.inf
        watched = tracked_from + np.minimum(self._kp, _WATCHED_FOR_KP) * (
            forecast.ta - tracked_from
        )
        by_forecast = np.maximum(np.maximum(tp, watched), past_bounds_at)
        by_lead_time, expected = map(
            looking_ahead, self._lead_time(forecast, for_lead_time, age, tracked_from)
        )

        # One row per rule, in the order of _RULES. A level is met by the mean, not by a forecast.
        ages = np.array(
            [forecast.unshifted_ta, looking_ahead(forecast.age_at_d), by_forecast, by_lead_time]
        )
        met = np.array([failed, beyond_d, *(age >= ages[2:])])
        put_off = forecast.outdated & met[2:].any(axis=0)
        met[2:] &= ~forecast.outdated
        due = np.logical_or.reduce(met)
        ages[3] = np.where(due, ages[3], expected)
        earliest = np.where((met | ~due) & ~np.isnan(ages), ages, np.inf)
        rule = np.where(failed, 0, np.where(beyond_d, 1, earliest.argmin(axis=0)))
        switch_age = np.where(due, age, np.maximum(ages[rule, np.arange(len(age))], age))
        wear = -layout.least_per_block(np.where(live & self._limited, -channels.wear, np.nan))
        wear = np.fmax(wear, forecast.alarm)
        return Plan(tp, wear, by_lead_time, past_bounds_at, put_off, due, switch_age, rule)

    def _gates(self, drifts: Drifts, tracked_from: Floats) -> tuple[Floats, Floats]:
        """Per channel, the ages before which its drift may not meet `lead_time`, and `forecast`.

        A run-in looks like wear for a while, but slows. So the more a drift has slowed, the longer
        its record has to be beside the time that `lead_time` looks ahead.
        """
        blocks = self._layout.channel_block
        lead = self._lead[blocks]
        leads_seen = np.clip(ratio(_LEADS_SEEN, drifts.speeding**2, np.inf), 1, _LEADS_TO_SPARE)
        for_lead_time = np.maximum(drifts.past_noise, tracked_from[blocks] + leads_seen * lead)
        last_chance = np.minimum(drifts.past_step, drifts.reach - _LEADS_TO_SPARE * lead)
        return for_lead_time, np.maximum(
            for_lead_time, np.where(drifts.abrupt, last_chance, -np.inf)
        )

    def _lead_time(
        self, forecast: Forecast, gate: Floats, age: Floats, tracked_from: Floats
    ) -> tuple[Floats, Floats]:
        """When the rule is met as things stand, and when to expect it as the margin shrinks.

        Each trend keeps its say beside a model, which may be sure and wrong.
        """

        def last_safe_age(
            ta: Floats, early: Floats, blocks: Ints | slice, watched: float
        ) -> Floats:
            lead, met, now = self._lead[blocks], tracked_from[blocks], age[blocks]
            standing = np.minimum(np.maximum(early - lead, met + watched * (ta - met)), ta - lead)
            expected = now + (standing - now) * ratio(ta - now, early - now, 1.0)
            return np.array([standing, np.maximum(standing, np.fmin(expected, ta - lead))])

        layout, drifts = self._layout, forecast.drifts
        by_trends = last_safe_age(
            drifts.reach, drifts.cautious, layout.channel_block, _WATCHED_FOR_MARGIN
        )
        by_model = last_safe_age(
            forecast.ta, forecast.ta_low, slice(None), _WATCHED_FOR_MODEL_INTERVAL
        )
        # A model with an alarm level has an interval too wide to act on.
        by_model[:, ~forecast.by_model | ~np.isnan(forecast.alarm)] = np.nan
        standing, expected = (
            np.fmin(layout.least_per_block(np.maximum(trends, gate)), model)
            for trends, model in zip(by_trends, by_model, strict=True)
        )
        return standing, expected
