"""Each channel's nominal and its levels c, d and b, and the scale that the formulas work in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.state.array_layout import Layout
from survd.method.zones import B
from survd.plant.quantities import Deviation
from survd.plant.schema import Block

_NEXT_TO_NOTHING = 0.1  # of a low limit: no load explains such a reading, so it shows a stop


class Side(NamedTuple):
    """Levels on one side of nominal, scaled so that b is B. NaN where that side has no limit."""

    nominal: Floats
    step: Floats  # the reading's change per unit of scaled deviation; negative below nominal
    c: Floats
    d: Floats

    def reading(self, m: Floats | float) -> Floats:
        return self.nominal + m * self.step


class Limits:
    def __init__(self, layout: Layout) -> None:
        self.low = layout.per_channel(lambda parameter: parameter.low)
        self.high = layout.per_channel(lambda parameter: parameter.high)
        self.limited = layout.per_channel(lambda parameter: parameter.has_limit) > 0
        self.fixed = self.low.copy(), self.high.copy()  # those that are no share of a level
        self._shares = (
            layout.per_channel(lambda parameter: parameter.shares[0]),
            layout.per_channel(lambda parameter: parameter.shares[1]),
        )
        self.is_relative = ~np.isnan(self._shares).all(axis=0)
        self.shows_rest = layout.per_channel(lambda parameter: parameter.fails_at_zero) > 0
        self._nominal = layout.per_channel(lambda parameter: parameter.nominal)
        self._nominal[self.is_relative] = np.nan
        self.has_nominal = ~np.isnan(self._nominal)
        blocks = layout.plant.blocks
        self.is_corrected = np.array(
            [
                bool(blocks[b].conditions) and p not in blocks[b].conditions
                for b, _, p in layout.channels
            ],
            dtype=bool,
        )
        self._as_read = self.low.copy(), self.high.copy()
        self._c = _Level(layout, lambda block: block.c)
        self._d = _Level(layout, lambda block: block.d)

    @property
    def are_set(self) -> Bools:
        """Which have a limit now. One that is a share has to wait for its level."""
        return ~(np.isnan(self.low) & np.isnan(self.high))

    def follow(self, baseline: Floats) -> None:
        """Set the limits that are shares of a unit's healthy level, which has to be above 0."""
        if not self.is_relative.any():
            return
        level = np.where(baseline > 0, baseline, np.nan)
        sides = (self.low, self.high), self._as_read, self._shares, (_NEXT_TO_NOTHING, np.nan)
        for limit, as_read, share, at_any_load in zip(*sides, strict=True):
            np.copyto(limit, share * level, where=~np.isnan(share))
            loosened = np.where(self.is_corrected, at_any_load, 1) * limit
            np.copyto(as_read, loosened, where=~np.isnan(share))

    def nominal(self, baseline: Floats) -> Floats:
        """The configured nominal, else the unit's own baseline."""
        # A unit that starts beyond a limit must read as failed, so nominal stays just inside.
        hair = 1e-9 * np.fmax(np.fmax(np.abs(self.low), np.abs(self.high)), 1e-9)
        inside = np.fmin(np.fmax(baseline, self.low + hair), self.high - hair)
        learned = np.where(np.isnan(baseline), np.nan, inside)
        return np.where(np.isnan(self._nominal), learned, self._nominal)

    def nearest_b(self, nominal: Floats) -> Floats:
        return np.fmin(self.high - nominal, nominal - self.low)

    def is_beyond(self, readings: Floats, channels: Ints | slice = slice(None)) -> Bools:
        """For readings as they are. A share of the level at one load is no limit at another."""
        low, high = self._as_read
        beyond: Bools = (readings <= low[channels]) | (readings >= high[channels])
        return beyond

    def wear(self, nominal: Floats, *readings: Floats) -> Floats:
        """A row for each of `readings`: its share of the way to the limit that the first faces."""
        side = self.side(nominal, readings[0] - nominal)
        shares: Floats = (np.array(readings) - nominal) / (B * side.step)
        return shares

    def side(self, nominal: Floats, direction: Floats | float) -> Side:
        """The side above nominal where `direction` is 0 or more, else the side below."""
        reach = np.where(np.less(direction, 0), self.low, self.high) - nominal
        b = np.abs(reach)
        # A learned nominal can leave b smaller than a c that was given in the parameter's unit.
        c = np.minimum(self._c.share_of(b), 0.999)
        return Side(nominal, reach / B, B * c, B * np.minimum(self._d.share_of(b), 1))


class _Level:
    def __init__(self, layout: Layout, level: Callable[[Block], Deviation]) -> None:
        amounts = layout.per_block(lambda block: level(block).share_of(1, block.rated_reliability))
        in_own_unit = layout.per_block(lambda block: not level(block).unit) > 0
        self._amount = amounts[layout.channel_block]
        self._in_own_unit = in_own_unit[layout.channel_block]

    def share_of(self, b: Floats) -> Floats:
        return np.where(self._in_own_unit, self._amount / b, self._amount)
