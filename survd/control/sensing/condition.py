"""The present condition of every channel and unit: w, μ, u, the shift and p."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.state.array_layout import Layout
from survd.control.state.limits import Limits
from survd.method.link_proximity import neighbour_term, proximity
from survd.method.membership import membership
from survd.method.probability import in_series, outside_limits
from survd.method.shifted_mean import shifted_mean
from survd.method.zones import B, Zone, worst_zone, zone_with_hysteresis
from survd.plant.quantities import sigmas_in_b

_FEWEST_TO_JUDGE = 3  # so that the first sample, if wild, is outvoted
_WORN_UNTIL = 2  # σ short of d, so that a reserve on the edge does not come and go


class Levels(NamedTuple):
    """What is known of each channel: from its unit's life or, in a hot reserve, from standby."""

    samples: Ints
    mean: Floats
    raw_mean: Floats
    sigma: Floats
    baseline: Floats
    sample_beyond_b: Bools
    fresh: Bools
    silent: Bools  # it has reported, and should have again


@dataclass(frozen=True)
class Channels:
    """Readings are in the parameter's own unit."""

    nominal: Floats
    mean: Floats  # at the block's operating point, if it has one
    raw_mean: Floats  # of the readings as they are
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
        self._worn = np.zeros(len(layout.channels), dtype=bool)
        self._rated_p = layout.per_block(lambda block: 1 - block.rated_reliability)
        sigmas = layout.per_block(lambda block: sigmas_in_b(block.rated_reliability))
        self._sigmas_in_b = sigmas[layout.channel_block]

    def reset(self, channels: Ints) -> None:
        self._zones[channels] = Zone.NORMAL
        self._worn[channels] = False

    def assess(self, levels: Levels, active_slots: Ints) -> tuple[Channels, Slots]:
        layout, limits = self._layout, self._limits
        slot_of, slots = layout.channel_slot, len(layout.slots)
        judged = limits.are_set & (levels.samples >= _FEWEST_TO_JUDGE)
        nominal = limits.nominal(levels.baseline)
        # The design spread stands in until there are samples enough for a σ.
        design_sigma = limits.nearest_b(nominal) / self._sigmas_in_b
        spread = np.where(np.isnan(levels.sigma), design_sigma, levels.sigma)

        side = limits.side(nominal, levels.mean - nominal)
        at_risk = judged & ~np.isnan(side.step)  # not straying to a side that has no limit
        step, c = np.where(at_risk, side.step, 1.0), np.where(at_risk, side.c, B / 2)
        # Rounding keeps a reading that is exactly on a level from falling short of it.
        m = np.where(at_risk, (levels.mean - nominal) / step, 0.0) * (1 + 1e-12)
        sigma = np.where(at_risk, spread / np.abs(step), 0.0)

        measured_sigma = np.where(np.isnan(levels.sigma), 0.0, sigma)
        self._zones = zone_with_hysteresis(m, c, measured_sigma, self._zones)
        w = worst_zone(self._zones, slot_of, slots)
        from_neighbours = neighbour_term(layout.links, w[active_slots][layout.links.source])
        u = proximity(w, from_neighbours[layout.slot_block])
        mu = membership(m, c)
        shifted = levels.mean + (shifted_mean(m, sigma, w[slot_of], u[slot_of], mu) - m) * step

        p = in_series(
            judged * outside_limits(shifted, spread, limits.low, limits.high), slot_of, slots
        )
        channels = Channels(
            nominal=nominal,
            mean=levels.mean,
            raw_mean=levels.raw_mean,
            sigma=levels.sigma,
            shifted_mean=shifted,
            mu=np.where(judged, mu, np.nan),
            wear=m / B,
            fresh=levels.fresh,
            failed=m >= B,
            beyond_d=m >= side.d,
            sample_beyond_b=levels.sample_beyond_b,
        )

        def any_per_slot(flags: Bools) -> Bools:
            return np.bincount(slot_of, flags, minlength=slots) > 0

        has_zone = any_per_slot(judged)
        p = np.where(has_zone, p, self._rated_p[layout.slot_block])
        # For a reserve, one bad sample is reason enough to wait for the next two.
        doubtful = ~judged & channels.sample_beyond_b
        self._worn = channels.beyond_d | self._worn & (m > side.d - _WORN_UNTIL * measured_sigma)
        return channels, Slots(
            judged=has_zone,
            w=w,
            u=u,
            p=np.where(w == Zone.FAILED, 1.0, p),
            stale=any_per_slot(limits.limited & levels.silent),
            worn=any_per_slot(self._worn | doubtful) | (w == Zone.FAILED),
        )
