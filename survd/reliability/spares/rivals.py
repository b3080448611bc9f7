"""The stocks that could beat a given one, where they are few enough to try."""

import math
from itertools import product

import numpy as np

from survd.reliability.spares.problem import Levels, Problem

_MOST_LISTED, _MOST_RIVALS = 20_000, 24


def rivals(problem: Problem, levels: Levels, most_cost: float) -> list[Levels]:
    """The stocks to which nothing can be added within this cost, the nearest first.

    Any other is part of one of these, and so no safer. If there are too many, only those within
    two spares of each type are given, or within one, or none.
    """
    prices = np.array([choice.cost for choice in problem.choices])
    room = most_cost - problem.cost(problem.lowest)
    for reach in (math.inf, 2, 1) if room >= 0 else ():
        ranges = [
            range(
                int(max(c.low, n - reach)), int(min(c.high, n + reach, c.low + room / c.cost)) + 1
            )
            if c.cost
            else range(n, n + 1)
            for c, n in zip(problem.choices, levels, strict=True)
        ]
        if 0 < math.prod(map(len, ranges)) <= _MOST_LISTED:
            stocks = np.array(list(product(*ranges)))
            left = most_cost - stocks @ prices
            can_add = (stocks < [each[-1] for each in ranges]) & (prices <= left[:, None])
            if len(full := stocks[(left >= 0) & ~can_add.any(axis=1)]) <= _MOST_RIVALS:
                nearest = np.argsort(np.abs(full - levels).sum(axis=1), kind="stable")
                return list(map(tuple, full[nearest].tolist()))
    return []
