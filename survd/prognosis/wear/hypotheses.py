"""The ways in which a signal may behave: each shape, with each kind of roughness.

Spreads are prior standard deviations, as shares of how far the signal has moved.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Floats

_LARGE, _SMALL = 1.5, 0.15
_LEVELLING = (-4, -16)  # growths, per span
_SPEEDING = (0, 3, 6, 12)
_TURNS = 0.32 / 2 ** np.arange(5)  # so long ago
_TURN_RATE = 0.5  # what the new rate of a turn has added by now; its new bend is large
_SLOW_START = 0.4  # wear that grows faster has begun slower, by exp(−0.4 · growth)
_ONWARDS = 0.75  # the correlation of rate and bend: wear speeds up more often than it slows
_HEALTHY_PRIOR = 3  # against 1 for a shape that wears


class Roughness(NamedTuple):
    level_walk: float
    rate_walk: float
    floor: float = 0.002  # of b: no real wear follows a curve more closely
    prior: float = 1


# Real wear soon rules out an exact line, unless noise hides all else.
_EXACT = Roughness(0, 0, floor=1e-4, prior=20)
_SMOOTH, _WINDING = Roughness(0, 0.2), Roughness(0, _LARGE)
_UNEVEN, _WANDERING = _SMOOTH._replace(level_walk=0.05), _SMOOTH._replace(level_walk=0.12)


class Hypotheses(NamedTuple):
    """A column for each."""

    prior: Floats
    wears: Floats  # 1 or 0
    growth: Floats
    start: Floats  # [rate or bend, rate or bend, hypothesis]: their covariance at first
    level_walk: Floats
    rate_walk: Floats
    floor: Floats
    turn: Floats  # how long ago a new rate and a new bend began; infinite for never
    turn_rate: Floats
    turn_bend: Floats


class _Shape(NamedTuple):
    growth: float
    rate: float
    bend: float
    correlation: float
    roughnesses: tuple[Roughness, ...]
    wears: bool = True
    turn: float = np.inf


def _speeding_up(growth: float, *roughnesses: Roughness) -> _Shape:
    rise = (np.expm1(growth) - growth) / growth**2 if growth else 0.5  # for a first bend of 1
    rate = _LARGE * np.exp(-_SLOW_START * growth)
    return _Shape(growth, rate, _SMALL / rise, _ONWARDS, roughnesses)


def _shapes() -> list[_Shape]:
    steady, all_kinds = (_SMOOTH, _UNEVEN, _WANDERING), (_SMOOTH, _WINDING, _UNEVEN, _WANDERING)
    return [
        _Shape(0, 0, 0, 0, (_EXACT, *steady), wears=False),
        *(_Shape(k, _LARGE * k, _LARGE * k**2, 1, steady, wears=False) for k in _LEVELLING),
        _Shape(0, _LARGE, 0, 0, (_EXACT, *all_kinds)),
        *(_speeding_up(growth, *all_kinds) for growth in _SPEEDING),
        *(_speeding_up(0, _SMOOTH, _UNEVEN)._replace(turn=turn) for turn in _TURNS),
    ]


def _hypothesis(shape: _Shape, roughness: Roughness) -> tuple[object, ...]:
    both = shape.correlation * shape.rate * shape.bend
    return (
        min(shape.turn, 1) * roughness.prior if shape.wears else _HEALTHY_PRIOR,
        shape.wears,
        shape.growth or 1e-3,  # as good as 0, and spares the formulas a special case
        [[shape.rate**2, both], [both, shape.bend**2]],
        roughness.level_walk,
        roughness.rate_walk * shape.wears,
        roughness.floor,
        shape.turn,
        _TURN_RATE / shape.turn,
        _LARGE / shape.turn**2,
    )


HYPOTHESES = Hypotheses._make(
    np.moveaxis(np.array(column, dtype=float), 0, -1)
    for column in zip(
        *(_hypothesis(shape, kind) for shape in _shapes() for kind in shape.roughnesses),
        strict=True,
    )
)
