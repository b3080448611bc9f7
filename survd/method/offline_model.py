"""P(V) with no telemetry: σ is the design spread σ0, and each mean follows from age."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from survd.arrays import Floats, ratio
from survd.errors import InputError
from survd.method.link_proximity import neighbour_term, proximity
from survd.method.membership import membership
from survd.method.probability import outside_limits, plant_probability
from survd.method.shifted_mean import shifted_mean
from survd.method.zones import B, Zone, zone_of
from survd.plant.connection_matrix import Links
from survd.plant.quantities import Deviation, sigmas_in_b
from survd.plant.schema import Block, Plant


@dataclass(frozen=True)
class Curve:
    time: list[float]
    p: list[float]
    time_left: dict[str, float]  # per block, from d to b; empty without reserves

    @property
    def half_life(self) -> float | None:
        """The first time at which P(V) is 0.5 or more."""
        return next((time for time, p in zip(self.time, self.p, strict=True) if p >= 0.5), None)


class OfflineModel:
    def __init__(self, plant: Plant, *, linked: bool = True) -> None:
        """Unless `linked`, u is 0 throughout: no block shifts another, or itself."""
        self._blocks = plant.blocks
        if unrated := [name for name, block in plant.blocks.items() if not block.rated_life]:
            raise InputError(
                f"the offline model needs rated_life, which {', '.join(map(repr, unrated))} "
                'lacks; add rated_life = "20000h" to the block or to [defaults]'
            )
        blocks = plant.blocks.values()
        self._links, self._linked = Links.of(plant), linked
        self._p0 = np.array([block.rated_reliability for block in blocks])
        self._alpha = -np.log(self._p0) / np.array([block.rated_life for block in blocks])
        self._sigma = B / np.array([sigmas_in_b(p0) for p0 in self._p0])
        self._c = self._scaled({name: block.c for name, block in plant.blocks.items()})

    def curve(self, d: dict[str, Deviation] | None, until: float, step: float) -> Curve:
        """P(V) at 0, step, 2·step and so on, for a d per block. None ignores the reserves."""
        if d is None:
            replace_at, time_left = np.full(len(self._blocks), np.inf), {}
        else:
            replace_at = self._age_at(np.minimum(self._scaled(d), B))
            left = self._age_at(np.full(len(self._blocks), B)) - replace_at
            time_left = dict(zip(self._blocks, left.tolist(), strict=True))
        curve = Curve([], [], time_left)
        for time, ages, reserves in self._service(replace_at, until, step):
            curve.time.append(time)
            curve.p.append(self._probability(ages, reserves * (d is not None)))
            if curve.p[-1] >= 1:
                break
        return curve

    def _service(
        self, replace_at: Floats, until: float, step: float
    ) -> Iterator[tuple[float, Floats, Floats]]:
        """At each step: the time, the ages of the units in service and the reserves left."""
        blocks = list(self._blocks.values())
        taken = {block.units[0] for block in blocks}
        installed = -np.array([block.age for block in blocks])

        def free(block: Block) -> list[str]:
            return [unit for unit in block.units if unit not in taken]

        for number in range(math.floor(until / step + 1e-9) + 1):
            time = number * step
            for due in np.flatnonzero(time - installed >= replace_at):
                if reserves := free(blocks[due]):
                    taken.add(reserves[0])
                    installed[due] = time
            yield time, time - installed, np.array([len(free(block)) for block in blocks], float)

    def _probability(self, ages: Floats, reserves: Floats) -> float:
        m = self._mean_at(ages)
        w = zone_of(m, self._c)
        u = proximity(w, neighbour_term(self._links, w[self._links.source])) * self._linked
        shifted = shifted_mean(m, self._sigma, w, u, membership(m, self._c))
        p = np.where(w == Zone.FAILED, 1, outside_limits(shifted, self._sigma, -B, B))
        return plant_probability(p * (1 - self._p0) ** reserves)

    def _mean_at(self, ages: Floats) -> Floats:
        """The m ≥ 0 whose unshifted p is 1 − R, with R = min(P0, exp(−α·age))."""
        p = np.clip(-np.expm1(-self._alpha * ages), 1 - self._p0, 1 - 1e-12)
        # Newton's method from the root that ignores the far limit, which lies above the true one.
        m: Floats = B + self._sigma * ndtri(p)
        worn = p > 1 - self._p0
        for _ in range(60):
            near, far = (np.exp(-(((B + sign * m) / self._sigma) ** 2) / 2) for sign in (-1, 1))
            slope = (near - far) / (self._sigma * math.sqrt(2 * math.pi))
            change = worn * (outside_limits(m, self._sigma, -B, B) - p) / slope
            m = m - change
            if np.all((np.abs(change) < 1e-13) | (m > 2 * B)):
                break
        return np.where(worn, m, 0.0)

    def _age_at(self, m: Floats) -> Floats:
        return ratio(-np.log1p(-outside_limits(m, self._sigma, -B, B)), self._alpha)

    def _scaled(self, levels: dict[str, Deviation]) -> Floats:
        return np.array([B * self._share(name, level) for name, level in levels.items()])

    def _share(self, name: str, level: Deviation) -> float:
        """The level as a share of b. Of several parameters, the one that gets there first."""
        block = self._blocks[name]
        b = max((parameter.nearest_b or 0 for parameter in block.parameters.values()), default=0)
        if not level.unit and not b:
            raise InputError(
                f"block {name!r} has no parameter with a nominal and a limit, so {level} has no "
                'unit; write it as "90%" or "2.5sigma"'
            )
        return level.share_of(b, block.rated_reliability)
