"""The connection matrix C, as the pairs of blocks that are close enough to affect each other."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Floats, Ints
from survd.plant.schema import Plant


class Links(NamedTuple):
    """Per path: `source` feeds `target` in `hops` steps, 1 or 2. Blocks go by file order."""

    size: int
    source: Ints
    target: Ints
    hops: Ints
    gain: Floats  # the product along the path

    @classmethod
    def of(cls, plant: Plant) -> Self:
        index = {name: number for number, name in enumerate(plant.blocks)}
        feeds = [(name, fed) for name, block in plant.blocks.items() for fed in block.feeds]
        gains = [plant.blocks[name].gains.get(fed, 1.0) for name, fed in feeds]
        return cls.between(len(index), [(index[name], index[fed]) for name, fed in feeds], gains)

    @classmethod
    def between(
        cls, size: int, edges: list[tuple[int, int]], gains: Sequence[float] | None = None
    ) -> Self:
        fed: dict[int, dict[int, float]] = defaultdict(dict)
        for (source, target), gain in zip(edges, gains or [1.0] * len(edges), strict=True):
            fed[source][target] = gain
        paths: dict[tuple[int, int, int], float] = defaultdict(float)
        for source, direct in fed.items():
            for middle, first in direct.items():
                paths[source, middle, 1] = first
                for target, second in fed.get(middle, {}).items():
                    # A loop does not make a block its own neighbour, and a detour counts only
                    # where its gain is greater than that of the direct link.
                    if target != source and first * second > direct.get(target, 0):
                        paths[source, target, 2] = max(paths[source, target, 2], first * second)
        source_of, target_of, hops = np.array(list(paths), dtype=np.int64).reshape(-1, 3).T
        return cls(size, source_of, target_of, hops, np.array(list(paths.values())))
