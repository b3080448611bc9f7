"""From named elements and gates to a system, with the events that standby and common causes add.

A name with a NUL in it is not the user's, and is never shown.
"""

from collections.abc import Mapping, Sequence

from survd.reliability.elements import Element
from survd.reliability.model.shared_reserves import (
    NamedStandby,
    find_pooled,
    find_sharers,
    on_duty,
)
from survd.reliability.standby import Claim, Standby, find_idle_nodes
from survd.reliability.system import System
from survd.reliability.trees.indexed_tree import NamedGate, Tree

_ALWAYS = "\0always"


class Wiring:
    """`nodes` gives the node of each name. It holds for this `top`, or for any with no standby."""

    def __init__(
        self,
        elements: Sequence[Element],
        gates: Mapping[str, NamedGate],
        standbys: Mapping[str, NamedStandby],
        top: str | None = None,
    ) -> None:
        self._elements, self._gates = list(elements), dict(gates)
        self._on_duty, self._sharers = on_duty(standbys), find_sharers(standbys)
        self._pooled = find_pooled(gates, standbys, top)
        self._is_repaired = any(element.recovers for element in elements)
        self._leaves: dict[str, int] = {}  # those added here

        with_cause = self._join_common_causes()
        claims = {name: self._join_reserves(name, gate) for name, gate in standbys.items()}
        self._tree, nodes = Tree.named((element.name for element in self._elements), self._gates)
        self.nodes = nodes | {member: nodes[joined] for member, joined in with_cause.items()}
        self._standbys = {
            nodes[name]: Standby(
                tuple(self.nodes[n] for n in gate.inputs), gate.needed, gate.dormancy, claims[name]
            )
            for name, gate in standbys.items()
        }

    def idle_nodes(self, *tops: int) -> frozenset[int]:
        causes = (leaf for leaf, element in enumerate(self._elements) if element.strikes)
        return find_idle_nodes(self._tree, self._standbys, {*tops, *causes})

    def system(self, top: str) -> System:
        node = self.nodes[top]
        whole = System(
            tuple(self._elements), self._tree, node, self._standbys, self.idle_nodes(node)
        )
        return whole.part(node)

    def _join_common_causes(self) -> dict[str, str]:
        """Wherever a member is an input, put an "or" of it and its common cause."""
        causes = {member: cause.name for cause in self._elements for member in cause.strikes}
        joined = {member: f"{member}\0{cause}" for member, cause in causes.items()}
        for name, gate in self._gates.items() if causes else ():
            self._gates[name] = gate._replace(inputs=[joined.get(n, n) for n in gate.inputs])
        self._gates |= {joined[n]: NamedGate([n, cause], 1) for n, cause in causes.items()}
        return joined

    def _leaf(self, name: str, initial: float = 0.0) -> str:
        if name not in self._leaves:
            self._leaves[name] = len(self._elements)
            self._elements.append(Element(name, initial=initial))
        return name

    def _join_reserves(self, name: str, standby: NamedStandby) -> tuple[Claim, ...]:
        """Put in each reserve's place an "or" of it and all that can bar this gate from it."""
        inputs, claims = list(self._gates[name].inputs), []
        for position, reserve in enumerate(standby.reserves, standby.needed):
            bars, stalled = self._rivals(name, reserve), None
            if (chance := standby.switch_reliability) < 1:
                bars.append(self._leaf(f"{name}: switch to {reserve}", 1 - chance))
            if (chance := standby.start_reliability) < 1:
                # Without repair there is only one demand, so its outcome can be drawn in advance.
                start = f"{name}: start of {reserve}"
                bars.append(self._leaf(start, 0 if self._is_repaired else 1 - chance))
                stalled = self._leaves[start] if self._is_repaired else None
            if reserve in self._pooled:
                if name != self._sharers[reserve][-1]:  # unused, it would keep its inputs running
                    short = position - standby.needed + 1
                    self._gates[f"{name}\0needs\0{reserve}"] = NamedGate(inputs[:position], short)
            elif reserve in self._sharers or stalled is not None:
                in_use = self._leaves[self._in_use(name, reserve)]
                claims.append(Claim(position, in_use, stalled, chance))
            if bars:
                joined = f"{name}\0lacks\0{reserve}"
                self._gates[joined] = NamedGate([inputs[position], *bars], 1)
                inputs[position] = joined
        self._gates[name] = self._gates[name]._replace(inputs=inputs)
        return tuple(claims)

    def _in_use(self, gate: str, reserve: str) -> str:
        is_shown = reserve in self._sharers
        return self._leaf(f"{reserve}: taken by {gate}" + ("" if is_shown else "\0"))

    def _rivals(self, name: str, reserve: str) -> list[str]:
        """The events in which another gate has the reserve."""
        if reserve in self._on_duty:
            self._gates[_ALWAYS] = NamedGate([], 0)
            return [_ALWAYS]
        gates = self._sharers.get(reserve, [])
        if reserve in self._pooled:
            return [f"{gate}\0needs\0{reserve}" for gate in gates[: gates.index(name)]]
        return [self._in_use(gate, reserve) for gate in gates if gate != name]
