"""An element of a design, and its stock of spares. Times are in seconds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survd.arrays import Floats
from survd.reliability.distributions import Distribution, constant_rate


@dataclass(frozen=True)
class Stock:
    name: str
    spares: float = 0  # may be infinite
    replacement: Distribution | None = None  # None is instant
    spare_life: Distribution | None = None  # None is that of the element replaced
    restock: Distribution | None = None  # None is a kit that is never refilled

    @property
    def is_endless(self) -> bool:
        return math.isinf(self.spares) or bool(self.restock)

    @property
    def has_outages(self) -> bool:
        """Whether one of its elements can be down for a while, and then work again."""
        return bool(self.replacement or self.restock)


@dataclass(frozen=True)
class GivenChance:
    at: Callable[[Floats], Floats]  # of being failed, by time
    is_life: bool  # or else the element may work again
    # When it first jumps or bends, and the period; None if it jumps at times that are not known.
    corners: tuple[tuple[float, float], ...] | None = ()


@dataclass(frozen=True)
class Element:
    name: str
    life: Distribution | None = None
    initial: float = 0.0  # the chance of being failed from the start; NaN if the model lacks it
    stock: Stock | None = None  # None unless there is a spare to take
    curve: GivenChance | None = None  # in place of all that
    test_interval: float | None = None  # with no stock, a test mends it on the spot
    replace_at: float | None = None  # with no stock, that needs no spare
    strikes: tuple[str, ...] = ()  # the elements of which it is the common cause

    def tails(self, times: Floats) -> Floats:
        """The chances of being failed and of working, if it runs from the start with no spare."""
        if self.curve:
            return np.stack([failed := self.curve.at(times), 1 - failed])
        alive = self.life.tails(times) if self.life else np.stack([0 * times, 0 * times + 1])
        return np.asarray(np.array([[self.initial], [0]]) + (1 - self.initial) * alive)

    @property
    def recovers(self) -> bool:
        return bool(self.test_interval or (self.stock and self.stock.has_outages))

    @property
    def will_be_down(self) -> bool:
        is_always_replaced = self.stock and self.stock.is_endless and not self.recovers
        return self.initial == 1 or bool(self.life and not is_always_replaced)

    @property
    def is_renewed(self) -> bool:
        return bool(self.stock or self.test_interval or self.replace_at)

    @property
    def is_memoryless(self) -> bool:
        return not self.curve and not math.isnan(constant_rate(self.life))
