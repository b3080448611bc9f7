"""Integrals over time, on a grid whose step doubles with each stretch.

The first stretch resolves the fastest process, and a few dozen more reach any mission or MTTF.
A stretch in which something happens too suddenly for its step is split, and all is followed again.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from survd.arrays import Floats
from survd.reliability.errors import NoExactMethod

# Tolerances, relative, on the difference from twice the step. Chains alone have no corners, so that
# their error is far below that difference. Only formulas are free of rounding that could fill it.
FOR_CHAINS, FOR_MIXTURES, FOR_FORMULAS = 1e-4, 1e-6, 1e-8
_PIECES, _MOST_PASSES, _MOST_DOUBLINGS = 8, 12, 300


class Trajectory(Protocol):
    def advance(self, step: float, count: int) -> Floats:
        """The chances of being failed and of working: now, and after each of `count` steps."""


class Formula:
    """The trajectory of something whose chances are known for any time."""

    def __init__(self, tails: Callable[[Floats], Floats]) -> None:
        self._tails, self._now = tails, 0.0

    def advance(self, step: float, count: int) -> Floats:
        times = self._now + step * np.arange(count + 1.0)
        self._now = times[-1]
        return self._tails(times)


class Stretch(NamedTuple):
    times: Floats
    weights: Floats
    step: float

    def along(self, trajectory: Trajectory) -> Floats:
        return trajectory.advance(self.step, len(self.times) - 1)


class Integral:
    """A sum over stretches, with how much each would differ at twice the step."""

    def __init__(self) -> None:
        self.total = 0.0
        self.errors: dict[tuple[float, float], float] = {}  # by start and step

    def add(self, stretch: Stretch, values: Floats) -> None:
        area, points = float(stretch.weights @ values), len(values) - 1
        rough = float(_romberg(points // 2) @ values[::2]) * stretch.step * points
        self.total += area
        self.errors[stretch.times[0], stretch.step] = abs(area - rough)


class Timeline:
    def __init__(self, mission: float, fastest: float, points: int = 16) -> None:
        self._halvings = math.ceil(min(max(math.log2(mission * fastest + 1) - 1, 2), 40))
        self._mission, self._points, self._passes = mission, points, 0
        self._split: set[tuple[float, float]] = set()

    def _doubling(self, n: int) -> Iterator[Stretch]:
        length = math.ldexp(self._mission, max(n - 1, 0) - self._halvings)
        return self._stretches(length if n else 0, length)

    def _stretches(self, start: float, length: float) -> Iterator[Stretch]:
        if (start, step := length / self._points) in self._split:
            for piece in range(_PIECES):
                yield from self._stretches(start + piece * length / _PIECES, length / _PIECES)
        else:
            times = start + step * np.arange(self._points + 1.0)
            yield Stretch(times, length * _romberg(self._points), step)

    def mission(self) -> list[Stretch]:
        return [stretch for n in range(self._halvings + 1) for stretch in self._doubling(n)]

    def remaining_life(self, trajectories: Sequence[Trajectory], uptime: Integral) -> float | None:
        """MTTF = ∫R, given the integral over the mission, where the trajectories now stand."""
        for n in range(self._halvings + 1, _MOST_DOUBLINGS):
            for stretch in self._doubling(n):
                working = in_series([stretch.along(trajectory) for trajectory in trajectories])[1]
                uptime.add(stretch, working)
                if working[-1] * stretch.times[-1] <= 1e-11 * uptime.total:
                    return uptime.total
        return None

    def refine(self, *integrals: Integral, tolerance: float) -> bool:
        """Split the stretches that spoil these integrals. False if they are good as they are."""
        before, self._passes = len(self._split), self._passes + 1
        for integral in integrals:
            errors, allowed = integral.errors, tolerance * integral.total + 1e-280
            if sum(errors.values()) > allowed:
                self._split |= {key for key in errors if errors[key] > allowed / len(errors)}
        if len(self._split) > before and self._passes == _MOST_PASSES:
            raise NoExactMethod("the chances change too suddenly to be integrated over time")
        return len(self._split) > before


def in_series(parts: Sequence[Floats]) -> Floats:
    failed, working = parts[0]
    for part in parts[1:]:
        failed, working = failed + working * part[0], working * part[1]
    return np.asarray(np.clip([failed, working], 0, 1))


@cache
def _romberg(points: int) -> Floats:
    """Weights for points + 1 equally spaced values on [0, 1]."""
    rules = np.zeros((min(points.bit_length(), 5), points + 1))
    for level, rule in enumerate(rules):
        rule[:: 2**level] = 2**level / points
        rule[[0, -1]] /= 2
    for order in range(1, len(rules)):
        rules = rules[:-1] + (rules[:-1] - rules[1:]) / (4**order - 1)
    weights: Floats = rules[0]
    return weights
