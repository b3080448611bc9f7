"""Durations, rates and deviations as users write them."""

import math
import re
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

from survd.text.numbers import LARGEST

_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "y": 365 * 86400.0}
_QUANTITY = re.compile(r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)\s*(\S*)\s*")


def _split(written: object) -> tuple[float, str]:
    """The amount and its unit. The amount is NaN unless it is a finite number, 0 or more."""
    match = _QUANTITY.fullmatch(str(written))
    amount, unit = (float(match[1]), match[2]) if match else (math.nan, "")
    return (amount if amount < LARGEST else math.nan), unit


def parse_duration(written: object) -> float:
    """Seconds."""
    amount, unit = _split(written)
    if amount == 0 and not unit:
        return 0.0
    if math.isnan(amount) or unit not in _SECONDS:
        raise ValueError(
            f'{written!r} is not a duration; write a number and a unit, such as "30s" '
            f"(units: {', '.join(_SECONDS)})"
        )
    return amount * _SECONDS[unit]


def parse_positive_duration(written: object) -> float:
    if (seconds := parse_duration(written)) == 0:
        raise ValueError('must be longer than 0; write a duration such as "1s"')
    return seconds


def parse_rate(written: object) -> float:
    """Per second."""
    amount, unit = _split(re.sub(r"\s*/\s*", "/", str(written)))
    if amount == 0 and not unit:
        return 0.0
    if math.isnan(amount) or unit[:1] != "/" or unit[1:] not in _SECONDS:
        raise ValueError(
            f'{written!r} is not a rate; write a number and a unit, such as "1e-5/h" '
            f"(units: {', '.join(f'/{name}' for name in _SECONDS)})"
        )
    return amount / _SECONDS[unit[1:]]


def duration_unit(seconds: float) -> tuple[str, float]:
    """The unit that reads best at this size, and its length in seconds."""
    unit = next((name for name in ("y", "d", "h", "min") if seconds >= 2 * _SECONDS[name]), "s")
    return unit, _SECONDS[unit]


def format_duration(seconds: float) -> str:
    unit, length = duration_unit(seconds)
    amount = seconds / length
    return f"{amount:,.0f} {unit}" if amount >= 100 else f"{amount:.1f} {unit}"


def sigmas_in_b(rated_reliability: float) -> float:
    """b / σ0 = Φ⁻¹(1 − (1 − P0)/2)."""
    return -NormalDist().inv_cdf((1 - rated_reliability) / 2)


@dataclass(frozen=True)
class Deviation:
    """A distance from nominal: a percentage of b, a multiple of σ0, or in the parameter's unit."""

    amount: float
    unit: Literal["%", "sigma", ""]

    def share_of(self, b: float, rated_reliability: float) -> float:
        divisor = {"%": 100, "sigma": sigmas_in_b(rated_reliability), "": b}
        return self.amount / divisor[self.unit]

    def __str__(self) -> str:
        return f"{self.amount:g}{self.unit}"


@dataclass(frozen=True)
class Share:
    """A limit that is a share of the unit's own healthy level."""

    amount: float

    def __str__(self) -> str:
        return f"{100 * self.amount:g}%"


def parse_limit(written: object) -> float | Share:
    if isinstance(written, int | float) and not isinstance(written, bool):
        if not abs(written) < LARGEST:
            raise ValueError("must be a finite number of ordinary size")
        return float(written)
    amount, unit = _split(written)
    if amount > 0 and unit == "%":
        return Share(amount / 100)
    raise ValueError(
        "must be a number; write it without quotes or a unit. "
        'For a share of the unit\'s healthy level, write "250%"'
    )


def parse_deviation(written: object) -> Deviation:
    amount, unit = _split(written)
    if amount > 0 and unit in ("sigma", "σ"):
        return Deviation(amount, "sigma")
    if amount > 0 and unit in ("%", ""):
        return Deviation(amount, "%" if unit else "")
    raise ValueError(
        f'{written!r} is not a deviation; write "90%" (of b), "2.5sigma", '
        "or a positive number in the parameter's own unit"
    )
