"""Open-PSA expressions: constants, or functions of the time in hours. A deviate is its mean."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any
from xml.etree.ElementTree import Element as Node

import numpy as np

from survd.arrays import Floats
from survd.files.designs.psa_document import Definition, Names, content

_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")


def _periodic_test(rate: Floats, period: Floats, first: Floats, time: Floats) -> Floats:
    """At the time of a test it is not yet mended, whichever way that time is rounded."""
    since, rounding = (time - first) % period, 1e-14 * np.abs(time)
    since = np.where(since > rounding, since, period)
    return -np.expm1(-rate * np.where(time <= first + rounding, time, since))


def _repairable(on_demand: Floats, rate: Floats, repair: Floats, time: Floats) -> Floats:
    settled = -np.expm1(-(rate + repair) * time)
    return np.asarray(
        on_demand * (1 - settled) + np.where(rate, rate / (rate + repair), 0) * settled
    )


_FOLDS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "min": np.minimum,
    "max": np.maximum,
}
_FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    ("neg", 1): np.negative,
    ("abs", 1): np.abs,
    ("exp", 1): np.exp,
    ("log", 1): np.log,
    ("log10", 1): np.log10,
    ("sqrt", 1): np.sqrt,
    ("pow", 2): np.power,
    ("exponential", 2): lambda rate, time: -np.expm1(-rate * time),
    ("Weibull", 4): lambda scale, shape, shift, time: (
        -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))
    ),
    ("GLM", 4): _repairable,
    ("periodic-test", 4): _periodic_test,
    ("uniform-deviate", 2): lambda low, high: (low + high) / 2,
    ("normal-deviate", 2): lambda mean, _: mean,
    ("lognormal-deviate", 3): lambda mean, *_: mean,
    ("lognormal-deviate", 2): lambda mu, sigma: np.exp(mu + sigma**2 / 2),
    ("gamma-deviate", 2): lambda shape, scale: shape * scale,
    ("beta-deviate", 2): lambda alpha, beta: alpha / (alpha + beta),
}


class Values:
    """The expressions at some times. One that does not depend on time has no dimension."""

    def __init__(self, parameters: Names, hours: Floats) -> None:
        self._parameters, self._hours = parameters, hours
        self._known: dict[str, Floats | None] = {}
        self.used: set[str] = set()  # the functions met so far
        self._laws: list[tuple[Floats, Floats, Floats]] = []  # first corner, period and time

    def of(self, node: Node, owner: Definition) -> Floats:
        if node.get("unit", "hours") not in _UNITS:
            raise owner.fault(f"the unit {node.get('unit')!r} is not supported; convert to hours")
        if node.tag in ("float", "int", "bool"):
            return np.asarray(_number(node, owner))
        if node.tag == "system-mission-time":
            return self._hours
        if node.tag == "parameter":
            return self._parameter(self._parameters.find(node, owner))
        parts = content(node)
        if not (node.tag in _FOLDS and parts) and (node.tag, len(parts)) not in _FUNCTIONS:
            raise owner.fault(f"<{node.tag}> with {len(parts)} arguments is not supported")
        arguments = [self.of(part, owner) for part in parts]
        self.used.add(node.tag)
        if node.tag in ("periodic-test", "Weibull"):
            period = arguments[1] if node.tag == "periodic-test" else np.asarray(math.inf)
            if not (period.ndim or period > 0):
                raise owner.fault(f"{period:g} is not a time between tests; it must be above 0")
            self._laws.append((arguments[2], period, arguments[3]))
        with np.errstate(all="ignore"):  # a result that is no probability is refused later
            if node.tag in _FOLDS:
                return np.asarray(reduce(_FOLDS[node.tag], arguments))
            return np.asarray(_FUNCTIONS[node.tag, len(parts)](*arguments))

    def chance(self, node: Node, owner: Definition) -> Floats:
        value = self.of(node, owner)
        if len(wrong := value[~((value >= 0) & (value <= 1))]):
            raise owner.fault(f"{wrong[0]:g} is not a probability; it must be from 0 to 1")
        return value

    def corners(self) -> set[tuple[float, float]] | None:
        """When each law that was met first jumps or bends, and how often; None if that is unknown.

        A law's own time may be shifted or scaled, which shows if there are several hours.
        """
        found, hours = set(), self._hours
        for first, period, time in self._laws:
            if not (first.ndim or period.ndim or time.ndim):
                continue
            time = time + 0 * hours
            speed = (time[-1] - time[0]) / (hours[-1] - hours[0])
            start = time[0] - speed * hours[0]
            is_even = speed > 0 and np.allclose(time, start + speed * hours, rtol=1e-12)
            if is_even and not (first.ndim or period.ndim):
                found.add((float((first - start) / speed), float(period / speed)))
            elif np.isfinite(period).any():  # an integral finds a bend by itself, but not each jump
                return None
        return found

    def _parameter(self, parameter: Definition) -> Floats:
        if parameter.name not in self._known:
            if (unit := parameter.node.get("unit", "hours")) not in _UNITS:
                raise parameter.fault(f"the unit {unit!r} is not supported; convert to hours")
            self._known[parameter.name] = None
            self._known[parameter.name] = self.of(parameter.body(), parameter)
        if (value := self._known[parameter.name]) is None:
            raise parameter.fault("is defined by itself, through a cycle of parameters")
        return value


def _number(node: Node, owner: Definition) -> float:
    written = node.get("value", "")
    try:
        return float({"true": "1", "false": "0"}.get(written, written))
    except ValueError:
        raise owner.fault(f"{written!r} is not a number") from None


def common_cause_shares(group: Definition, size: int, values: Values) -> dict[int, float]:
    """For each k, the chance that a given k members fail together, over a member's whole chance."""
    model = group.node.get("model")
    nodes = [*group.node.iterfind("factor"), *group.node.iterfind("factors/factor")]
    factors, level = {}, {"beta-factor": size - 1, "MGL": 1}.get(model or "", 0)
    for node in nodes:
        written = node.get("level", str(level + 1))
        if not written.isdecimal() or not 1 <= (level := int(written)) <= size or len(node) != 1:
            raise group.fault(f"each factor needs one value, and a level from 1 to {size}")
        if (factor := values.chance(node[0], group)).ndim:
            raise group.fault("a factor that depends on time is not supported")
        factors[level] = float(factor)
    if not any(factors.values()) and (not factors or model in ("alpha-factor", "phi-factor")):
        raise group.fault("has no factor")
    if model == "beta-factor":
        return {1: 1 - factors[level], size: factors[level]}
    if model == "phi-factor":
        return factors
    levels = range(1, max(factors) + 1)
    if model == "MGL":
        reach = np.cumprod([1] + [factors.get(k, 0) for k in levels[1:]] + [0])
        return {k: (reach[k - 1] - reach[k]) / math.comb(size - 1, k - 1) for k in levels}
    if model == "alpha-factor":
        total = sum(k * alpha for k, alpha in factors.items())
        return {k: k * alpha / total / math.comb(size - 1, k - 1) for k, alpha in factors.items()}
    raise group.fault(f"the model {model!r} is not supported")
