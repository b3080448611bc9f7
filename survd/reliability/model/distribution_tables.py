"""The tables of a model file that give a distribution."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator
from scipy.special import ndtr

from survd.plant import fields
from survd.plant.quantities import parse_duration, parse_rate
from survd.plant.toml_table import Table
from survd.reliability import distributions

_TIME_KEYS: dict[str, list[tuple[str, ...]]] = {
    "exponential": [("mean",)],
    "fixed": [("mean",)],
    "erlang": [("mean", "shape")],
    "weibull": [("scale", "shape"), ("mean", "shape")],
    "uniform": [("low", "high")],
    "normal": [("mean", "sigma")],
    "lognormal": [("mean", "sigma")],
}


def _within(low: float, high: float, fix: str) -> AfterValidator:
    def check(number: float) -> float:
        if not low <= number <= high:
            raise ValueError(f"{number:g} is out of range; write {fix}")
        return number

    return AfterValidator(check)


def _no_percentage(written: object) -> object:
    if isinstance(written, str) and "%" in written:
        raise ValueError(f"{written!r} is a percentage; write a number from 0 to 1, as 0.98")
    return written


Rate = Annotated[float, PlainValidator(parse_rate)]
Chance = Annotated[
    fields.Number, _within(0, 1, "a number from 0 to 1"), BeforeValidator(_no_percentage)
]
Amount = Annotated[fields.Number, _within(0, math.inf, "a number, 0 or more")]
Count = Annotated[int, _within(0, 10_000, "a whole number from 0 to 10000")]
Shape = Annotated[fields.Number, _within(0.05, 1000, "a number from 0.05 to 1000")]


class TimeTable(Table):
    distribution: Literal[
        "exponential", "fixed", "erlang", "weibull", "uniform", "normal", "lognormal"
    ] = "exponential"
    mean: fields.Duration = 0.0
    sigma: fields.PositiveDuration = 0.0
    scale: fields.PositiveDuration = 0.0
    shape: Shape = 1.0
    low: fields.Duration = 0.0
    high: fields.PositiveDuration = 0.0

    @model_validator(mode="before")
    @classmethod
    def _from_duration(cls, written: object) -> object:
        if not isinstance(written, str | int | float):
            return written
        parse_duration(written)  # here, so that a fault names the key that the user wrote
        return {"distribution": "fixed", "mean": written}

    @model_validator(mode="after")
    def _check(self) -> Self:
        forms = _TIME_KEYS[self.distribution]
        if self.model_fields_set - {"distribution"} not in map(set, forms):
            wanted = ", or ".join(" and ".join(form) for form in forms)
            raise ValueError(f"the {self.distribution} distribution takes {wanted}, and no more")
        if self.distribution == "erlang" and self.shape % 1:
            raise ValueError("an Erlang shape is its number of stages; write a whole number")
        if self.distribution == "uniform" and self.low >= self.high:
            raise ValueError("low is not below high; swap or correct them")
        return self

    def law(self) -> distributions.Distribution | None:
        """None for no time at all."""
        if self.distribution == "uniform":
            return distributions.Uniform(self.low, self.high)
        if self.distribution == "normal":
            return distributions.CutNormal(self.mean, self.sigma)
        if not (self.mean or self.scale):
            return None
        if self.distribution == "fixed":
            return distributions.Fixed(self.mean)
        if self.distribution == "lognormal":
            return distributions.Lognormal(self.mean, self.sigma)
        if self.distribution == "weibull" and self.shape != 1:
            return distributions.Weibull(
                self.scale or self.mean / math.gamma(1 + 1 / self.shape), self.shape
            )
        return distributions.Erlang(self.mean or self.scale, int(self.shape))


class Tolerance(Table):
    """A parameter that scatters from unit to unit, and the limits within which the unit works."""

    distribution: Literal["normal", "lognormal", "uniform"] = "normal"
    mean: fields.Number = Field(examples=[1.0])
    sigma: Amount = Field(examples=[0.05])
    low: fields.Number | None = None
    high: fields.Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low is None and self.high is None:
            raise ValueError("has no limit; give low, high or both")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low is not below high; swap or correct them")
        if self.sigma == 0 or (self.distribution == "lognormal" and self.mean <= 0):
            raise ValueError("sigma, and a lognormal mean, must be above 0")
        return self

    def outside(self) -> float:
        low = -math.inf if self.low is None else self.low
        limits = np.array([low, math.inf if self.high is None else self.high])
        if self.distribution == "normal":
            z = (limits - self.mean) / self.sigma
            tails = ndtr(np.stack([z, -z]))
        elif self.distribution == "lognormal":
            tails = distributions.Lognormal(self.mean, self.sigma).tails(np.maximum(limits, 0))
        else:
            half = math.sqrt(3) * self.sigma
            tails = distributions.Uniform(self.mean - half, self.mean + half).tails(limits)
        return float(tails[0, 0] + tails[1, 1])
