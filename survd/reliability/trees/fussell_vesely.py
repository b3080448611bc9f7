"""The chance that a leaf is in a minimal cut set that has failed, for Fussell–Vesely importance."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from survd.arrays import Floats
from survd.reliability.trees.cut_sets import CutSets

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

_MOST_STEPS, _MOST_NODES = 250_000, 200_000  # each about half a second


def sum_over_sets(sets: CutSets, p: Floats) -> Floats:
    """By leaf, the summed chances of its sets: an upper bound that is close for rare failures."""
    below, above, sums = sets.totals(p), np.zeros(len(sets.leaf)), np.zeros(len(p))
    above[sets.root] = 1
    for node in range(len(above) - 1, 1, -1):
        leaf, high = sets.leaf[node], sets.high[node]
        above[sets.low[node]] += above[node]
        above[high] += above[node] * p[leaf]
        sums[leaf] += above[node] * p[leaf] * below[high]
    return sums


def involvement(sets: CutSets, p: Floats) -> Floats | None:
    """By leaf. Each takes a decision diagram of its own, so this is None for a large tree."""
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    if len(sets.order) * max(len(sets.leaf), len(sets.order)) > _MOST_STEPS:
        return None
    manager = BDDManager(2 * _MOST_NODES, 1 << 16, 1)
    manager.add_vars(len(sets.order))
    failed = {leaf: manager.var(level) for level, leaf in enumerate(sets.order)}
    never, nodes = manager.false(), list(zip(sets.leaf, sets.high, sets.low, strict=True))[2:]
    chances = {never: 0.0, manager.true(): 1.0}

    def chance(event: "BDDFunction") -> float:
        if event not in chances:
            q, (high, low) = (
                p[sets.order[event.node_level() or 0]],
                event.cofactors() or (never, never),
            )
            chances[event] = q * chance(high) + (1 - q) * chance(low)
        return chances[event]

    with suppress(DDMemoryError):
        any_set, result = [never, manager.true()], np.zeros(len(p))
        for leaf, high, low in nodes:
            any_set.append(failed[leaf] & any_set[high] | any_set[low])
        for wanted in sets.order:
            with_it = [never, never]
            for leaf, high, low in nodes:
                rest = (any_set if leaf == wanted else with_it)[high]
                with_it.append(failed[leaf] & rest | with_it[low])
            if manager.num_inner_nodes() > _MOST_NODES or manager.gc_count():
                return None
            result[wanted] = chance(with_it[sets.root])
        return result
    return None
