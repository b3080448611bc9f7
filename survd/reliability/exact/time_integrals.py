"""Integrals over time, on a grid whose step doubles with each stretch.

The first stretch resolves the fastest process, and a few dozen more reach any mission or MTTF.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import count, islice
from typing import NamedTuple, Protocol

import numpy as np

from survd.arrays import Floats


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


class Timeline:
    def __init__(self, mission: float, fastest: float, points: int = 16) -> None:
        self._halvings = math.ceil(min(max(math.log2(mission * fastest + 1) - 1, 2), 40))
        self._mission, self._points = mission, points

    def _stretches(self) -> Iterator[Stretch]:
        for n in count():
            length = math.ldexp(self._mission, max(n - 1, 0) - self._halvings)
            step = length / self._points
            times = (length if n else 0) + step * np.arange(self._points + 1.0)
            yield Stretch(times, length * _romberg(self._points), step)

    def mission(self) -> list[Stretch]:
        return list(islice(self._stretches(), self._halvings + 1))

    def remaining_life(self, trajectories: Sequence[Trajectory], so_far: float) -> float | None:
        """MTTF = ∫R, given the integral over the mission, where the trajectories now stand."""
        for stretch in islice(self._stretches(), self._halvings + 1, 300):
            working = in_series([stretch.along(trajectory) for trajectory in trajectories])[1]
            so_far += float(stretch.weights @ working)
            if working[-1] * stretch.times[-1] <= 1e-11 * so_far:
                return so_far
        return None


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
