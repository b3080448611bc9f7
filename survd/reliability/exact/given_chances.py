"""The analysis of a tree whose leaves have given chances, which may fall, as after a test."""

import math
from collections.abc import Callable

import numpy as np

from survd.arrays import Floats
from survd.reliability.exact.independent_parts import IrreversiblePart, describe
from survd.reliability.exact.time_integrals import FOR_FORMULAS
from survd.reliability.results import Analysis, Curve

_WORK, _FEWEST_TIMES, _MOST_TIMES = 1e9, 400, 4_000_000  # nodes × times; times
_CELLS_AT_ONCE, _DRAWN = 2_000_000, 512
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def solve_given(part: IrreversiblePart, mission: float) -> Analysis:
    def down(times: Floats) -> Floats:
        pieces = math.ceil(len(times) * (part.system.tree.leaves + 1) / _CELLS_AT_ONCE)
        leaves = map(part.leaves, np.array_split(times, pieces))
        return np.concatenate([part.circuit.chances(each)[0] for each in leaves])

    at_the_end = float(down(np.array([mission]))[0])
    if part.system.is_timeless:
        return Analysis("exact", describe([part]), mission, at_the_end, at_the_end)

    most = int(np.clip(_WORK / part.circuit.nodes, _FEWEST_TIMES, _MOST_TIMES))
    corners = _corners(part, mission, most)
    # Halves of the mission, and so on, find what happens only at its start.
    edges = np.unique(np.r_[0, mission / 2.0 ** np.arange(16), corners])
    erratic = [e.name for e in part.system.elements if e.curve and e.curve.corners is None]
    area = None if erratic else _integral(down, edges, most)

    times = np.linspace(0, mission, min(_DRAWN, most // 4) + 1)
    if len(corners) <= min(4 * _DRAWN, most // 4):
        times = np.unique(np.r_[times, corners * (1 - 1e-12), corners * (1 + 1e-12)])
    chances = down(times).tolist()
    curve = Curve(times.tolist(), chances, chances)
    mean = None if area is None else area / mission
    analysis = Analysis("exact", describe([part]), mission, at_the_end, mean, curve=curve)
    if erratic:
        return analysis.noting(f"no Q(T): the tests of {erratic[0]!r} come at no fixed interval")
    if area is None:
        return analysis.noting("no Q(T): the chances jump too often to follow; shorten the mission")
    return analysis


def _corners(part: IrreversiblePart, mission: float, most: int) -> Floats:
    """The times at which a leaf's chance jumps or bends, or else `most` of them and more."""
    series = {each for e in part.system.elements if e.curve for each in e.curve.corners or ()}
    times = np.zeros(0)
    for first, period in sorted(series):
        first = first % period if first < 0 and math.isfinite(period) else first
        own = np.arange(
            first, min(mission, first + period * most), min(period, mission - min(first, 0))
        )
        if len(times := np.union1d(times, own[own > 0])) >= most:
            break
    return times


def _integral(function: Callable[[Floats], Floats], edges: Floats, most: int) -> float | None:
    """Gauss's rule on each piece, halving those that have not settled, for `most` values."""

    def areas(starts: Floats, lengths: Floats) -> Floats:
        times = starts[:, None] + lengths[:, None] * (_POINTS + 1) / 2
        return np.asarray(function(times.ravel()).reshape(times.shape) @ _WEIGHTS * lengths / 2)

    starts, lengths = edges[:-1], np.diff(edges)
    if (most := most - len(_POINTS) * len(starts)) < 0:
        return None
    rough, settled, room = areas(starts, lengths), 0.0, FOR_FORMULAS
    while (most := most - 2 * len(_POINTS) * len(starts)) >= 0:
        starts, lengths = np.r_[starts, starts + lengths / 2], np.tile(lengths / 2, 2)
        fine = areas(starts, lengths)
        errors, total = np.abs(fine.reshape(2, -1).sum(axis=0) - rough), settled + fine.sum()
        if errors.sum() <= room * total:
            return float(total)
        is_open = np.tile(errors > room * total / len(errors) / 2, 2)
        settled += fine[~is_open].sum()
        starts, lengths, rough = starts[is_open], lengths[is_open], fine[is_open]
    return None
