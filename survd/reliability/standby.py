"""Standby gates: what can wait in reserve, and which gate is using which reserve.

What a gate remembers is kept in leaves of the tree that never fail by themselves. So the failed
leaves are the whole state, for a Markov chain and a simulation alike.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Ints
from survd.reliability.trees.indexed_tree import Tree


class Claim(NamedTuple):
    """A gate's call on a reserve that another gate may have taken, or that may not start."""

    position: int  # among the gate's inputs
    in_use: int  # the leaf that is set while the gate uses the reserve, and bars its rivals
    stalled: int | None  # the leaf that is set from a failed start until the demand ends
    start_reliability: float

    @property
    def leaves(self) -> list[int]:
        return [leaf for leaf in (self.in_use, self.stalled) if leaf is not None]


class Standby(NamedTuple):
    """In the tree, a reserve that something can bar is an "or" of itself and those things."""

    inputs: tuple[int, ...]  # as the user wrote them
    needed: int
    dormancy: float
    claims: tuple[Claim, ...] = ()

    def renumbered(self, new: Mapping[int, int]) -> "Standby":
        claims = (
            c._replace(in_use=new[c.in_use], stalled=None if c.stalled is None else new[c.stalled])
            for c in self.claims
        )
        return self._replace(inputs=tuple(new[n] for n in self.inputs), claims=tuple(claims))


Standbys = Mapping[int, Standby]  # by node, in the order of the file


def bars(tree: Tree, node: int, standby: Standby, position: int) -> tuple[int, ...]:
    """The nodes that each keep a gate from using one of its inputs, though that input works."""
    source = tree.inputs(node)[position]
    return () if source == standby.inputs[position] else tree.inputs(source)[1:]


def find_users(tree: Tree, standbys: Standbys) -> dict[int, list[tuple[int, int]]]:
    """The gates that each node feeds, as the user wrote them, with its place among their inputs."""
    unwritten: set[int] = set()
    for node, standby in standbys.items():
        for position, source in enumerate(tree.inputs(node)):
            if barring := bars(tree, node, standby, position):
                unwritten |= {source, *barring}
    users = defaultdict(list)
    for node, gate in enumerate(tree.gates, tree.leaves):
        for position, source in enumerate(
            () if node in unwritten else standbys.get(node, gate).inputs
        ):
            users[source].append((node, position))
    return users


def find_idle_nodes(tree: Tree, standbys: Standbys, never: Collection[int]) -> frozenset[int]:
    """A node can be idle only if every gate that it feeds can do without it."""
    idle_nodes: set[int] = set()

    def can_spare(user: int, position: int) -> bool:
        gate = standbys.get(user)
        return user in idle_nodes or bool(gate and gate.dormancy < 1 and position >= gate.needed)

    for node, users in sorted(find_users(tree, standbys).items(), reverse=True):
        if node not in never and all(can_spare(*use) for use in users):
            idle_nodes.add(node)
    return frozenset(idle_nodes)


def allocate(tree: Tree, standbys: Standbys, failed: Bools) -> list[tuple[Claim, Ints]]:
    """Let the gates take and give back reserves, in each column of `failed`, which is changed.

    A column stops at a start that may fail. Those are returned: the caller sets one of the claim's
    two leaves, and calls again. Only the first gate that has something to change moves in a round,
    so that a reserve which comes free goes to the first in the file that needs it.
    """
    starts, cases = [], np.arange(failed.shape[1])
    while len(cases):
        state = tree.evaluate(failed[:, cases])
        has_moved, is_starting = np.zeros((2, len(cases)), dtype=bool)
        for node, standby in standbys.items():
            is_usable = ~state.take(tree.inputs(node), axis=0)
            for claim in standby.claims:
                is_wanted = is_usable[: claim.position].sum(axis=0) < standby.needed
                uses = is_wanted & is_usable[claim.position]
                changes = (uses != state[claim.in_use]) & ~has_moved
                has_moved |= changes
                if claim.stalled is not None:
                    is_over = ~is_wanted | state[standby.inputs[claim.position]]
                    ends = state[claim.stalled] & is_over & ~has_moved
                    failed[claim.stalled, cases[ends]] = False
                    has_moved |= ends
                    if (begins := changes & uses).any():
                        starts.append((claim, cases[begins]))
                        is_starting |= begins
                failed[claim.in_use, cases[changes & ~is_starting]] ^= True
        cases = cases[has_moved & ~is_starting]
    return starts
