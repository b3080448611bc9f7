"""What each element and cut set contributes to a system's failures."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Floats
from survd.errors import SurvdError
from survd.reliability.errors import NoExactMethod
from survd.reliability.results import CutSet, ElementResult, Settings
from survd.reliability.system import System
from survd.reliability.trees.cut_sets import CutSets

_QUICK = 20_000_000  # bytes of diagram that take a fraction of a second to fill
_CANDIDATES = 3000


def find_cut_sets(system: System, settings: Settings) -> CutSets | None:
    """None if they were not asked for and would take a while."""
    asked = settings.asks_for_cut_sets
    if settings.listed == 0:
        return None
    try:
        memory = settings.memory if asked else min(_QUICK, settings.memory)
        return CutSets(system.tree, system.top, settings.max_order, memory)
    except NoExactMethod as reason:
        if asked:
            raise SurvdError(f"cannot list the cut sets: {reason}") from None
        return None


def most_likely(sets: CutSets, p: Floats, most: float) -> list[tuple[int, ...]]:
    if (wanted := min(most, sets.count())) > 5_000_000:
        raise SurvdError(f"{wanted:,.0f} cut sets are too many to list; limit their order")
    return list(islice(sets.ranked(p), int(wanted)))


@dataclass
class Contributions:
    """Chances that the first failure comes within the mission and has a given cause."""

    settings: Settings
    critical: dict[str, float] = field(default_factory=dict)
    complete: list[tuple[float, list[str]]] = field(default_factory=list)
    count: int | None = 0

    def add(
        self,
        system: System,
        failed: NDArray[np.integer],
        chances: Floats,
        kinds: Sequence[list[int]] = (),
    ) -> None:
        """Each column of `failed` is a way to fail: how many of each kind of element are down."""
        kinds = kinds or [[leaf] for leaf in range(system.tree.leaves)]
        kind, rank = np.zeros((2, system.tree.leaves), dtype=np.int64)
        for number, members in enumerate(kinds):
            kind[members], rank[members] = number, range(len(members))
        sizes = np.bincount(kind)
        for cause, members in system.shocks.items():  # what it has failed is put down to it
            failed = failed.copy()
            failed[kind[members]] *= 1 - failed[kind[cause]]
        mask = failed[kind] > rank[:, None]
        critical = np.bincount(kind, system.tree.critical(system.top, mask) @ chances) / sizes
        names = [element.name for element in system.elements]
        shares = zip(names, critical[kind].tolist(), strict=True)
        self.critical |= {name: share for name, share in shares if "\0" not in name}

        sets = find_cut_sets(system, self.settings)
        self.count = self.count + sets.count() if sets and self.count is not None else None
        if not sets:
            return
        involved = (failed @ chances / sizes / (chances.sum() or 1))[kind]
        by_shape: dict[tuple[int, ...], float] = {}
        cases = [np.flatnonzero(row) for row in failed]
        candidates = most_likely(sets, involved, max(_CANDIDATES, self.settings.listed))
        possible = _possible(system, candidates)
        if system.claimed and self.count is not None:
            has_seen_all = len(candidates) == sets.count()
            self.count = self.count - len(candidates) + len(possible) if has_seen_all else None
        for leaves in possible:
            if (shape := tuple(sorted(kind[list(leaves)].tolist()))) not in by_shape:
                among = min((cases[k] for k in shape), key=len, default=np.arange(len(chances)))
                share = chances[among]
                for number, needed in Counter(shape).items():
                    for n in range(needed):  # any members of a kind are as likely as any others
                        share = (
                            share * np.maximum(failed[number, among] - n, 0) / (sizes[number] - n)
                        )
                by_shape[shape] = float(share.sum())
            self.complete.append((by_shape[shape], [names[leaf] for leaf in leaves]))

    def elements(self, total: float) -> dict[str, ElementResult]:
        ranked = sorted(self.critical.items(), key=lambda pair: -_rounded(pair[1]))
        return {name: ElementResult(share_of(chance, total)) for name, chance in ranked}

    def cut_sets(self, total: float) -> list[CutSet]:
        ranked = sorted(self.complete, key=lambda pair: (-_rounded(pair[0]), len(pair[1]), pair[1]))
        listed = ranked[: int(min(self.settings.listed, len(ranked)))]
        return [CutSet(names, chance, share_of(chance, total)) for chance, names in listed]


def _possible(system: System, sets: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Without those in which two gates have the same reserve."""
    taken = {c.in_use: g.inputs[c.position] for g in system.standbys.values() for c in g.claims}
    return [leaves for leaves in sets if len({taken.get(n, ~n) for n in leaves}) == len(leaves)]


def share_of(chance: float, total: float) -> float | None:
    return chance / total if total else None


def _rounded(chance: float) -> float:
    """So that equals stay in order."""
    return float(f"{chance:.9e}") if math.isfinite(chance) else 0.0
