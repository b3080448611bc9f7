"""The best trade-offs of cost against loss, where both add up over independent groups."""

from collections.abc import Sequence

import numpy as np

from survd.arrays import Floats, Ints

_MOST_WITHIN = 100_000


def pareto_front(cost: Floats, loss: Floats) -> Ints:
    """The points whose loss is below that of every point as cheap, by rising cost."""
    order = np.lexsort((loss, cost))
    best_before = np.minimum.accumulate(np.r_[np.inf, loss[order][:-1]])
    return order[loss[order] < best_before]


def combine(groups: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats, Ints]:
    """Dynamic programming over each group's costs and losses.

    Returns every unbeaten total cost and loss, and the option that it takes in each group.
    """
    cost, loss, taken = np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=np.int64)
    for costs, losses in groups:
        own = pareto_front(costs, losses)
        cost, loss = np.add.outer(cost, costs[own]).ravel(), np.add.outer(loss, losses[own]).ravel()
        kept = pareto_front(cost, loss)
        before, option = np.divmod(kept, len(own))
        cost, loss, taken = cost[kept], loss[kept], np.column_stack([taken[before], own[option]])
    return cost, loss, taken


def within(
    groups: Sequence[tuple[Floats, Floats]], most_cost: float, most_loss: float
) -> Ints | None:
    """Every way to take an option in each group within both limits; None if there are too many."""
    rests = [(np.zeros(1), np.zeros(1))]
    for group in reversed(groups[1:]):
        rests.append(combine([rests[-1], group])[:2])
    cost, loss, taken = np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=np.int64)
    for (costs, losses), (rest_cost, rest_loss) in zip(groups, reversed(rests), strict=True):
        if len(cost) > _MOST_WITHIN:
            return None
        cost, loss = np.add.outer(cost, costs).ravel(), np.add.outer(loss, losses).ravel()
        affordable = np.searchsorted(rest_cost, most_cost - cost, side="right")
        kept = np.flatnonzero((affordable > 0) & (loss + rest_loss[affordable - 1] <= most_loss))
        before, option = np.divmod(kept, len(costs))
        cost, loss, taken = cost[kept], loss[kept], np.column_stack([taken[before], option])
    return taken
