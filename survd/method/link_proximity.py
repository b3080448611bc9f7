"""The proximity u: how close a block is to trouble, along the direction of C."""

import numpy as np

from survd.arrays import Floats, Ints
from survd.method.zones import Zone
from survd.plant.connection_matrix import Links

# Rows: the source's zone. Columns: itself, directly fed, fed through one block.
_TERM = np.zeros((len(Zone), 3), dtype=np.int64)
_TERM[Zone.DANGEROUS] = 3, 2, 1
_TERM[Zone.FAILED] = 0, 3, 2


def neighbour_term(links: Links, source_zones: Ints) -> Floats:
    """Per block, the largest term from any other, given the source's zone for each link."""
    largest = np.zeros(links.size)
    np.maximum.at(largest, links.target, links.gain * _TERM[source_zones, links.hops])
    return largest


def proximity(w: Ints, from_neighbours: Floats) -> Floats:
    return np.where(w == Zone.FAILED, 0, _TERM[w, 0] + from_neighbours)
