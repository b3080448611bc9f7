"""Learn from recorded lives how a block's readings follow its conditions."""

from collections.abc import Iterator

import numpy as np

from survd.arrays import Floats
from survd.errors import InputError
from survd.plant.schema import Block
from survd.prognosis.load.effect import MOST_GAIN, Effect
from survd.prognosis.load.fitted_law import FittedLaw, KnownPoints
from survd.prognosis.load.regression import (
    DEGREE,
    Coefficients,
    Stretches,
    estimate,
    expected_sizes,
)
from survd.study.lives import Life
from survd.study.load import given_effect, is_settled, points_of

_POINTS, _MOST_STRETCHES = 64, 240  # these bound the time that learning takes
_MOST_LOOKED_AT, _RARE = 4000, 0.002  # operating points, and the share that may be glitches
_CLEARLY = 0.9
_STEADY = 0.02  # of its value: a condition that moves less has only noise
# In widths of the range seen. Fixed points are few, tight and well apart.
_MOST_FIXED, _TIGHT, _APART, _NEAR = 12, 0.02, 0.1, 0.25


def learn_law(block: Block, lives: list[Life], names: list[str]) -> FittedLaw | None:
    """For those of the parameters `names` that need one."""
    if not (names := [name for name in names if not is_settled(block, name)]):
        return None
    points = [points_of(life, block) for life in lives]
    known = _known_points(np.concatenate(points), block)
    stated = np.array(list(block.conditions.values()), dtype=float)
    reference = np.where(np.isnan(stated), known.usual, stated)
    if np.isnan(known.features(reference[None])).any():
        raise InputError(
            f"the history never comes near the point in conditions; its usual point is "
            f"{_words(block, known.usual)}. State that one, or give the law with `follows`"
        )
    features = [known.features(each) for each in points]
    gains, offsets = np.zeros((2, len(names), 1 + features[0].shape[1]))
    gains[:, 0] = 1
    for row, name in enumerate(names):
        unknown = np.array(
            [each not in block.parameters[name].follows for each in block.conditions]
        )
        stretches = [
            stretch
            for life, at, own in zip(lives, points, features, strict=True)
            if name in life.values
            for stretch in _stretches(
                life, given_effect(block, name, at).level(life.values[name]), own
            )
        ]
        if stretches and unknown.any():
            chosen = np.random.default_rng(0).permutation(len(stretches))[:_MOST_STRETCHES]
            sizes = expected_sizes(known.width * unknown, known.usual).ravel()
            gains[row], offsets[row] = _simplest_law(
                Stretches._make(map(np.array, zip(*(stretches[n] for n in chosen), strict=True))),
                np.ones((1, len(known.seen))) if known.are_fixed else sizes[None],
            )
    return FittedLaw(tuple(block.conditions), reference, known, tuple(names), gains, offsets)


def _simplest_law(stretches: Stretches, sizes: Floats) -> tuple[Floats, Floats]:
    """Gains magnify noise, so they are used only if they leave the wear clearly smoother."""
    adding, scaling = (estimate(stretches, sizes, one_law=True, scales=s) for s in (False, True))
    better = _roughness(stretches, scaling) < _CLEARLY * _roughness(stretches, adding)
    found = scaling if better else adding
    return found.gains[0], found.offsets[0]


def _roughness(stretches: Stretches, law: Coefficients) -> float:
    gain, offset = (terms[0, 0] + stretches.features @ terms[0, 1:] for terms in law[:2])
    used = stretches.samples > 0
    if not gain[used].min() > gain[used].max() / MOST_GAIN:
        return np.inf
    level = np.where(used, Effect(gain, offset).level(stretches.reading), np.nan)
    return float(np.nansum(np.diff(level, 2) ** 2) / max(np.nanvar(level), 1e-100))


def _known_points(points: Floats, block: Block) -> KnownPoints:
    if not len(points := points[~np.isnan(points).any(axis=1)]):
        raise InputError(f"the history has no readings of {' with '.join(block.conditions)}")
    points = points[np.random.default_rng(0).permutation(len(points))[:_MOST_LOOKED_AT]]
    low, usual, high = np.quantile(points, [_RARE, 0.5, 1 - _RARE], axis=0)
    width = np.where(high - low > _STEADY * np.abs(usual), high - low, np.abs(usual) / 5)
    width[width == 0] = 1
    scaled = (points - usual) / width
    fixed = _centres(scaled, 2 * _TIGHT, _MOST_FIXED + 1)
    gaps = np.abs(fixed[:, None] - fixed).max(axis=2) + np.eye(len(fixed))
    if len(fixed) <= _MOST_FIXED and gaps.min() > _APART:
        return KnownPoints(usual + fixed[0] * width, width, fixed - fixed[0], _APART / 2, True)
    seen = _centres(scaled, _APART, _POINTS * DEGREE)
    return KnownPoints(usual, width, seen, _NEAR, False)


def _centres(points: Floats, radius: float, most: int) -> Floats:
    """Of the groups that are more than a glitch, the largest first."""
    groups: list[Floats] = []
    fewest = _RARE * len(points)
    while len(points) and len(groups) < most:
        near = np.abs(points - points[0]).max(axis=1) <= radius
        if near.sum() >= fewest or (radius >= _APART and near.sum() > 1):
            groups.append(points[near])
        points = points[~near]
    groups.sort(key=len, reverse=True)
    return np.array([group.mean(axis=0) for group in groups or [np.zeros((1, points.shape[1]))]])


def _stretches(life: Life, readings: Floats, features: Floats) -> Iterator[tuple[Floats, ...]]:
    """Single samples show a load that changes fast, and means of many one that changes slowly."""
    table = np.column_stack([(life.end - life.times) / (life.duration or 1), readings, features])
    table = table[~np.isnan(table).any(axis=1)]
    length = len(table)
    while length >= DEGREE:
        for start in np.unique(np.linspace(0, len(table) - length, 3).astype(int)):
            edges = np.unique(np.linspace(0, length, _POINTS + 1).astype(int))
            means = np.zeros((_POINTS, 1 + table.shape[1]))
            sums = np.add.reduceat(table[start : start + length], edges[:-1])
            means[: len(sums)] = np.column_stack([np.diff(edges), sums / np.diff(edges)[:, None]])
            back = np.maximum(means[:, 1] - means[len(sums) - 1, 1], 0)
            yield means[:, 0], back, means[:, 2], means[:, 3:]
        length = max(length // 6, _POINTS) if length > _POINTS else 0


def _words(block: Block, point: Floats) -> str:
    return ", ".join(
        f"{name} = {value:.4g}" for name, value in zip(block.conditions, point, strict=True)
    )
