"""The present condition of every channel and unit: w, μ, u, the shift and p."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.sensing.freshness import Freshness
from survd.control.sensing.limits import Limits
from survd.control.state.array_layout import Layout
from survd.method.link_proximity import neighbour_term, proximity
from survd.method.membership import membership
from survd.method.probability import in_series, outside_limits
from survd.method.shifted_mean import shifted_mean
from survd.method.zones import B, Zone, worst_zone, zone_with_hysteresis
from survd.plant.quantities import sigmas_in_b
from survd.prognosis.tracker import Tracker

_FEWEST_TO_JUDGE = 3  # so that the first sample, if wild, is outvoted


@dataclass(frozen=True)
class Channels:
    """Readings are in the parameter's own unit."""

    nominal: Floats
    mean: Floats
    sigma: Floats
    shifted_mean: Floats
    mu: Floats
    wear: Floats  # the mean's deviation as a share of b
    fresh: Bools
    failed: Bools
    beyond_d: Bools
    sample_beyond_b: Bools


@dataclass(frozen=True)
class Slots:
    judged: Bools  # enough telemetry for a zone
    w: Ints
    u: Floats  # a whole number, unless a link has a gain
    p: Floats
    stale: Bools  # it has reported, but not lately
    worn: Bools  # at d or beyond


class Assessor:
    def __init__(self, layout: Layout, limits: Limits) -> None:
        self._layout, self._limits = layout, limits
        self._zones = np.full(len(layout.channels), Zone.NORMAL)
        self._rated_p = layout.per_block(lambda block: 1 - block.rated_reliability)
        sigmas = layout.per_block(lambda block: sigmas_in_b(block.rated_reliability))
        self._sigmas_in_b = sigmas[layout.channel_block]

    def reset(self, channels: Ints) -> None:
        self._zones[channels] = Zone.NORMAL

    def assess(
        self, tracker: Tracker, freshness: Freshness, active_slots: Ints, now: Floats
    ) -> tuple[Channels, Slots]:
        layout, limits = self._layout, self._limits
        slot_of, slots = layout.channel_slot, len(layout.slots)
        judged = limits.limited & (tracker.count >= _FEWEST_TO_JUDGE)
        nominal = limits.nominal(tracker.baseline)
        # The design spread stands in until there are samples enough for a σ.
        design_sigma = limits.nearest_b(nominal) / self._sigmas_in_b
        spread = np.where(np.isnan(tracker.sigma), design_sigma, tracker.sigma)

        side = limits.side(nominal, tracker.mean - nominal)
        at_risk = judged & ~np.isnan(side.step)  # not straying to a side that has no limit
        step, c = np.where(at_risk, side.step, 1.0), np.where(at_risk, side.c, B / 2)
        # Rounding keeps a reading that is exactly on a level from falling short of it.
        m = np.where(at_risk, (tracker.mean - nominal) / step, 0.0) * (1 + 1e-12)
        sigma = np.where(at_risk, spread / np.abs(step), 0.0)

        measured_sigma = np.where(np.isnan(tracker.sigma), 0.0, sigma)
        self._zones = zone_with_hysteresis(m, c, measured_sigma, self._zones)
        w = worst_zone(self._zones, slot_of, slots)
        from_neighbours = neighbour_term(layout.links, w[active_slots][layout.links.source])
        u = proximity(w, from_neighbours[layout.slot_block])
        mu = membership(m, c)
        shifted = tracker.mean + (shifted_mean(m, sigma, w[slot_of], u[slot_of], mu) - m) * step

        p = in_series(
            judged * outside_limits(shifted, spread, limits.low, limits.high), slot_of, slots
        )
        channels = Channels(
            nominal=nominal,
            mean=tracker.mean.copy(),
            sigma=tracker.sigma.copy(),
            shifted_mean=shifted,
            mu=np.where(judged, mu, np.nan),
            wear=m / B,
            fresh=freshness.fresh(now),
            failed=m >= B,
            beyond_d=m >= side.d,
            sample_beyond_b=(tracker.highest >= limits.high) | (tracker.lowest <= limits.low),
        )

        def any_per_slot(flags: Bools) -> Bools:
            return np.bincount(slot_of, flags, minlength=slots) > 0

        has_zone = any_per_slot(judged)
        p = np.where(has_zone, p, self._rated_p[layout.slot_block])
        # For a reserve, one bad sample is reason enough to wait for the next two.
        doubtful = ~judged & channels.sample_beyond_b
        return channels, Slots(
            judged=has_zone,
            w=w,
            u=u,
            p=np.where(w == Zone.FAILED, 1.0, p),
            stale=any_per_slot(limits.limited & (tracker.count > 0) & ~channels.fresh),
            worn=any_per_slot(channels.beyond_d | doubtful) | (w == Zone.FAILED),
        )
