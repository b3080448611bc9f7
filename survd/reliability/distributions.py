"""Distributions of a life or of a replacement time. Times are in seconds."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from survd.arrays import Floats


class Distribution(ABC):
    @abstractmethod
    def tails(self, time: Floats) -> Floats:
        """The chances of being shorter and of being longer, stacked, each accurate when small."""

    @abstractmethod
    def outlasted(self, chance: Floats) -> Floats:
        """The time that is exceeded with this chance."""

    def draw(self, random: np.random.Generator, size: int) -> Floats:
        return self.outlasted(1 - random.random(size))


@dataclass(frozen=True)
class Erlang(Distribution):
    """Equal exponential stages in a row. One stage is the exponential distribution."""

    mean: float
    stages: int = 1

    def tails(self, time: Floats) -> Floats:
        x = time * (self.stages / self.mean)
        if self.stages == 1:
            return _from_hazard(x)
        return np.stack([special.gammainc(self.stages, x), special.gammaincc(self.stages, x)])

    def outlasted(self, chance: Floats) -> Floats:
        x = -np.log(chance) if self.stages == 1 else special.gammainccinv(self.stages, chance)
        return np.asarray(x * (self.mean / self.stages))


@dataclass(frozen=True)
class Weibull(Distribution):
    scale: float
    shape: float

    def tails(self, time: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return _from_hazard((time / self.scale) ** self.shape)

    def outlasted(self, chance: Floats) -> Floats:
        return np.asarray(self.scale * np.abs(np.log(chance)) ** (1 / self.shape))


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def tails(self, time: Floats) -> Floats:
        return np.clip(np.stack([time - self.low, self.high - time]) / (self.high - self.low), 0, 1)

    def outlasted(self, chance: Floats) -> Floats:
        return self.high - chance * (self.high - self.low)


@dataclass(frozen=True)
class CutNormal(Distribution):
    """A normal distribution, given that it is positive."""

    mean: float
    sigma: float

    def tails(self, time: Floats) -> Floats:
        z, zero = (time - self.mean) / self.sigma, -self.mean / self.sigma
        tails = np.stack([special.ndtr(z) - special.ndtr(zero), special.ndtr(-z)])
        return np.asarray(tails / special.ndtr(-zero))

    def outlasted(self, chance: Floats) -> Floats:
        z = special.ndtri(chance * special.ndtr(self.mean / self.sigma))
        return np.asarray(np.maximum(self.mean - self.sigma * z, 0))


@dataclass(frozen=True)
class Lognormal(Distribution):
    """The mean and σ are those of the value itself, not of its logarithm."""

    mean: float
    sigma: float

    @property
    def _logarithm(self) -> tuple[float, float]:
        variance = math.log1p((self.sigma / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def tails(self, time: Floats) -> Floats:
        centre, spread = self._logarithm
        with np.errstate(divide="ignore"):
            z = (np.log(time) - centre) / spread
        return np.stack([special.ndtr(z), special.ndtr(-z)])

    def outlasted(self, chance: Floats) -> Floats:
        centre, spread = self._logarithm
        return np.asarray(np.exp(centre - spread * special.ndtri(chance)))


@dataclass(frozen=True)
class Fixed(Distribution):
    length: float

    def tails(self, time: Floats) -> Floats:
        return np.stack([time >= self.length, time < self.length]).astype(float)

    def outlasted(self, chance: Floats) -> Floats:
        return np.full(np.shape(chance), self.length)


@dataclass(frozen=True)
class Thinned(Distribution):
    """A life whose failure rate is, at every age, a share of another's."""

    whole: Distribution
    share: float

    def tails(self, time: Floats) -> Floats:
        shorter, longer = self.whole.tails(time)
        with np.errstate(divide="ignore"):
            hazard = np.where(shorter < 0.5, -np.log1p(-shorter), -np.log(longer))
        return _from_hazard(self.share * hazard)

    def outlasted(self, chance: Floats) -> Floats:
        return self.whole.outlasted(np.maximum(chance ** (1 / self.share), 1e-300))


def share_of_hazard(life: Distribution | None, share: float) -> Distribution | None:
    if not life or not share:
        return None
    if isinstance(life, Weibull):
        return Weibull(life.scale / share ** (1 / life.shape), life.shape)
    rate = constant_rate(life)
    return Thinned(life, share) if math.isnan(rate) else exponential(share * rate)


def exponential(rate: float) -> Erlang | None:
    """None is a life that never ends."""
    return Erlang(1 / rate) if rate else None


def constant_rate(life: Distribution | None) -> float:
    """NaN for a life whose failure rate changes with age."""
    if life is None:
        return 0.0
    return 1 / life.mean if isinstance(life, Erlang) and life.stages == 1 else math.nan


def typical_rate(life: Distribution | None) -> float:
    """The constant rate that has the same median life."""
    return math.log(2) / float(life.outlasted(np.array(0.5))) if life else 0.0


def _from_hazard(cumulative: Floats) -> Floats:
    return np.stack([-np.expm1(-cumulative), np.exp(-cumulative)])
