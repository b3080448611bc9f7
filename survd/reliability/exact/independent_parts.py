"""The independent parts of a system, any one of which fails it, and the method for each."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from survd.arrays import Floats
from survd.reliability.distributions import constant_rate
from survd.reliability.exact.convolution import Convolution
from survd.reliability.exact.time_integrals import Formula, Trajectory
from survd.reliability.markov.chain import Chain
from survd.reliability.markov.generate import generate, markov_obstacle
from survd.reliability.markov.transient import TransientSolver
from survd.reliability.system import System
from survd.reliability.trees.circuit import Circuit
from survd.reliability.trees.indexed_tree import Gate, Tree
from survd.reliability.trees.modules import find_modules


def split(system: System) -> list[list[int]]:
    """The nodes that each fail the top, in groups that are independent of one another."""
    tree, sources, seen, waiting = system.tree, [], set(), [system.top]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            if node >= tree.leaves and tree.gate(node).is_or:
                waiting += reversed(tree.inputs(node))
            else:
                sources.append(node)
    groups: dict[int, list[int]] = {}
    covered = 0
    for node in sources:
        mask, members = system.entangled(system.supports[node]), [node]
        for other in [other for other in groups if other & mask] if mask & covered else ():
            mask, members = mask | other, groups.pop(other) + members
        groups[mask] = groups.get(mask, []) + members
        covered |= mask
    return list(groups.values())


class ChainTrajectory:
    def __init__(self, chain: Chain) -> None:
        self._solver, self._split = (
            TransientSolver(chain),
            1.0 * np.stack([chain.down, ~chain.down]),
        )
        self.latest = np.empty((0, 0))  # the distributions behind the last `advance`

    def advance(self, step: float, count: int) -> Floats:
        self.latest = self._solver.advance(step, count)
        return np.asarray(self._split @ self.latest.T)


class ChainPart:
    """A part that is solved as one Markov chain."""

    def __init__(self, system: System, most_states: int, until_down: bool = False) -> None:
        self.system = system
        self.generated = generated = generate(system, most_states, until_down)
        self.stopped = generated.chain.merged(generated.chain.down)
        self.running = generated.chain.merged(generated.ends)
        self.fastest = self.running.fastest
        self.sizes = {"states": self.running.size}

    def first_failure(self) -> ChainTrajectory:
        return ChainTrajectory(self.stopped)

    def being_down(self) -> Trajectory | None:
        """None if the first failure lasts."""
        return ChainTrajectory(self.running) if self.running.size > self.stopped.size else None


class IrreversiblePart:
    """A part in which no failure is undone, so that a decision diagram can join its modules.

    A module with spares or standby is solved alone, and then stands in the tree as one leaf.
    """

    def __init__(self, system: System, most_states: int, memory: float) -> None:
        self.system = system
        self.sizes = {"states": 0}
        self.convolutions: list[Convolution] = []
        rates = sum(constant_rate(element.life) for element in system.elements)
        self.fastest = math.inf if math.isnan(rates) else rates
        self._modules: dict[int, Callable[[], Trajectory]] = {}
        tree, gates = system.tree, list(system.tree.gates)
        for node in _dynamic_modules(system):
            leaf = tree.leaves_beneath(node)[0]
            self._modules[leaf] = self._solve(system.part(node), most_states)
            if node != leaf:
                gates[node - tree.leaves] = Gate((leaf,), 1)
        self.circuit = Circuit(Tree(tree.leaves, tuple(gates)), system.top, memory)
        self.sizes |= {"nodes": self.circuit.nodes, "convolutions": len(self.convolutions)}

    def _solve(self, module: System, most_states: int) -> Callable[[], Trajectory]:
        if markov_obstacle(module) and (standby_life := _standby_life(module)):
            self.convolutions.append(standby_life)
            return lambda: Formula(standby_life.tails)
        part = ChainPart(module, most_states)
        self.sizes["states"] += part.sizes["states"]
        self.fastest = max(self.fastest, part.fastest)
        return part.first_failure

    def first_failure(self) -> Trajectory:
        return _Joined(self, {leaf: start() for leaf, start in self._modules.items()})

    def being_down(self) -> Trajectory | None:
        return None

    def leaves(self, times: Floats) -> Floats:
        alike = [replace(element, name="") for element in self.system.elements]
        tails = {element: element.tails(times) for element in set(alike)}
        return (
            np.stack([tails[e] for e in alike], axis=1) if alike else np.empty((2, 0, len(times)))
        )


Part = ChainPart | IrreversiblePart


def describe(parts: Sequence[Part]) -> str:
    sizes = sum((Counter(part.sizes) for part in parts), Counter[str]())
    methods = {
        "nodes": "a decision diagram",
        "states": f"a Markov chain of {sizes['states']:,} states",
        "convolutions": "convolution of lives",
    }
    used = " and ".join(text for key, text in methods.items() if sizes[key])
    return used + (f", in {len(parts)} independent parts" if len(parts) > 1 else "")


class _Joined:
    def __init__(self, part: IrreversiblePart, modules: dict[int, Trajectory]) -> None:
        self._circuit, self._leaves, self._modules = part.circuit, Formula(part.leaves), modules

    def advance(self, step: float, count: int) -> Floats:
        leaves = self._leaves.advance(step, count)
        for leaf, module in self._modules.items():
            leaves[:, leaf] = module.advance(step, count)
        return self._circuit.chances(leaves)


def _dynamic_modules(system: System) -> Iterator[int]:
    """The smallest modules that hold every element with a spare or in standby, with its ties."""
    if not system.ties:
        return
    tree, supports = system.tree, system.supports
    gates = dict(enumerate(tree.gates, tree.leaves))
    under = tree.beneath(system.top)
    shared = [node for node in under if node < tree.leaves] + find_modules(gates, system.top)
    counted = supports[system.top]
    closed = [n for n in shared if system.entangled(supports[n]) & counted == supports[n]]
    chosen = {
        next(node for node in closed if not mask & ~supports[node])
        for mask in {system.entangled(tie) & counted for tie in system.ties}
    }
    covered = 0
    for node in sorted(chosen, reverse=True):
        if not supports[node] & covered:
            covered |= supports[node]
            yield node


def _standby_life(module: System) -> Convolution | None:
    """The module's life, if it is one standby gate over elements that work one at a time."""
    tree, [node] = module.tree, module.tree.inputs(module.top)
    standby = module.standbys.get(node)
    if not standby or len(module.standbys) > 1 or standby.needed > 1 or standby.claims:
        return None
    if max(standby.inputs) >= tree.leaves or any(e.is_renewed for e in module.elements):
        return None
    elements = []
    for leaf, source in zip(standby.inputs, tree.inputs(node), strict=True):
        initial = 0.0
        for member in tree.leaves_beneath(source):  # the element, and its switch if it has one
            initial += (1 - initial) * module.elements[member].initial
        elements.append(replace(module.elements[leaf], initial=initial))
    return Convolution(elements, standby.dormancy)
