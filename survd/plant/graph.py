"""The connection matrix C, as the pairs of blocks that are close enough to affect each other."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from survd.arrays import Ints
from survd.plant.model import Plant


class Links(NamedTuple):
    """Per pair: `source` feeds `target` in `hops` steps, 1 or 2. Blocks go by file order."""

    size: int
    source: Ints
    target: Ints
    hops: Ints

    @classmethod
    def of(cls, plant: Plant) -> Self:
        index = {name: number for number, name in enumerate(plant.blocks)}
        blocks = enumerate(plant.blocks.values())
        edges = [(source, index[fed]) for source, block in blocks for fed in block.feeds]
        return cls.between(len(index), edges)

    @classmethod
    def between(cls, size: int, edges: list[tuple[int, int]]) -> Self:
        ends = np.array(edges, dtype=np.int64).reshape(-1, 2).T
        direct = sparse.csr_array((np.ones(len(edges), dtype=bool), tuple(ends)), (size, size))
        closeness = (2 * direct.astype(int)).maximum((direct @ direct).astype(int)).tocoo()
        other = closeness.row != closeness.col  # a loop does not make a block its own neighbour
        return cls(size, closeness.row[other], closeness.col[other], 3 - closeness.data[other])
