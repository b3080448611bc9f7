"""Read fault trees in the Open-PSA Model Exchange Format."""

import math
from collections.abc import Iterator
from itertools import combinations, count
from pathlib import Path
from xml.etree.ElementTree import Element as Node

import numpy as np

from survd.arrays import Floats
from survd.errors import InputError
from survd.files.designs.psa_document import Definition, Document, Incomplete, content
from survd.files.designs.psa_values import Values, common_cause_shares
from survd.plant.fault_tree import find_cycle
from survd.reliability.distributions import exponential
from survd.reliability.elements import Element, GivenChance
from survd.reliability.model.design import Design
from survd.reliability.model.schema import YEAR
from survd.reliability.trees.indexed_tree import NamedGate
from survd.text.lists import first_few

_HOUR = 3600
_PROBES = np.array([0.0, 1.0, 3.0, 1e3, 1e6])  # hours, to see how an expression depends on time
_REFERENCES = ("event", "gate", "basic-event", "house-event")
_ARITY = {"not": 1, "null": 1, "xor": 2, "iff": 2, "imply": 2}
_MOST_COMMON_CAUSES = 10_000


def read_open_psa(files: list[Path], must_be_complete: bool = False) -> Design:
    """Unless it `must_be_complete`, a basic event that no file defines has no probability."""
    try:
        return _Reader(Document(files), must_be_complete).design(files[0])
    except RecursionError:
        raise InputError(f"{files[0]} is nested too deeply; name some of its inner parts") from None


class _Reader:
    def __init__(self, document: Document, must_be_complete: bool) -> None:
        self._document, self._unnamed = document, count()
        self._values = Values(document.parameters, _PROBES)
        self._gates: dict[str, NamedGate] = {}
        self._elements: list[Element] = []
        self._undefined: dict[str, Element] = {}
        # An <event> may be a misspelt gate, unless the files leave all basic events undefined.
        is_bare = all(e.node.tag != "define-basic-event" for e in document.events.defined.values())
        self._may_lack = [] if must_be_complete else ["basic-event"] + ["event"] * is_bare

    def design(self, file: Path) -> Design:
        events = self._document.events.defined
        for name, event in events.items():
            if event.node.tag == "define-gate":
                self._gates[name] = self._formula(event.body(), event)
            elif event.node.tag == "define-house-event":
                parts = content(event.node)
                self._gates[name] = self._formula(parts[0], event) if parts else NamedGate([], 1)
            elif event.node.tag == "define-basic-event" and not content(event.node):
                self._elements.append(Element(name, initial=math.nan))
            elif event.node.tag == "define-basic-event":
                self._elements.append(self._element(name, event.body(), event))
        for group, members in self._document.groups:
            self._common_causes(group, members)

        cycle = find_cycle({name: gate.inputs for name, gate in self._gates.items()})
        if named := [name for name in cycle[1:] if name in events]:
            path = " → ".join([named[-1], *named])
            raise events[named[-1]].fault(f"is its own input, by the cycle {path}")
        fed = {source for gate in self._gates.values() for source in gate.inputs}
        tops = [
            n for n, event in events.items() if event.node.tag == "define-gate" and n not in fed
        ]
        if not tops:
            raise Incomplete(f"{file} defines no gate; name the file that holds the tree too")
        elements = [*self._elements, *self._undefined.values()]
        return Design(file.stem, YEAR, tops, elements, self._gates, notes=list(self._notes()))

    def _notes(self) -> Iterator[str]:
        if skipped := [definition.title for definition in self._document.skipped]:
            yield f"only the fault trees are read, and not {first_few(skipped)}"
        if unread := sorted(self._document.unread):
            yield f"these attributes are not read: {first_few(unread, 10)}"
        if any(tag.endswith("-deviate") for tag in self._values.used):
            yield "each random deviate is taken at its mean"

    def _formula(self, node: Node, owner: Definition) -> NamedGate:
        if node.tag in _REFERENCES:
            return NamedGate([self._input(node, owner)], 1)
        if node.tag == "constant" and node.get("value") in ("true", "false"):
            return NamedGate([], int(node.get("value") == "false"))
        inputs = [self._input(part, owner) for part in content(node)]
        size = len(inputs)
        if size != _ARITY.get(node.tag, size):
            raise owner.fault(f"<{node.tag}> takes {_ARITY[node.tag]} inputs, not {size}")
        match node.tag:
            case "and" | "nand" | "or" | "nor" | "not" | "null" if inputs:
                k = size if node.tag.endswith("and") else 1
                return NamedGate(inputs, k, node.tag in ("nand", "nor", "not"))
            case "atleast":
                return NamedGate(inputs, _bound(node, "min", 1, size, owner))
            case "cardinality":
                low, high = (_bound(node, key, 0, size, owner) for key in ("min", "max"))
                return self._between(inputs, low, high)
            case "xor" | "iff":
                return self._between(inputs, 1, 1)._replace(negated=node.tag == "iff")
            case "imply":
                return NamedGate([self._name(NamedGate(inputs[:1], 1, True)), inputs[1]], 1)
        raise owner.unsupported(node)

    def _input(self, node: Node, owner: Definition) -> str:
        if node.tag not in _REFERENCES:
            return self._name(self._formula(node, owner))
        try:
            return self._document.events.find(node, owner).name
        except Incomplete:
            if node.get("type", node.tag) not in self._may_lack or not (name := node.get("name")):
                raise
        self._undefined[name] = Element(name, initial=math.nan)
        return name

    def _name(self, gate: NamedGate) -> str:
        self._gates[name := f"\0{next(self._unnamed)}"] = gate
        return name

    def _between(self, inputs: list[str], low: int, high: int) -> NamedGate:
        bounds = NamedGate(inputs, low), NamedGate(inputs, high + 1, negated=True)
        return NamedGate([self._name(bound) for bound in bounds], 2)

    def _element(self, name: str, node: Node, owner: Definition, share: float = 1.0) -> Element:
        if not self._values.of(node, owner).ndim:
            return Element(name, initial=share * float(self._values.chance(node, owner)))
        if node.tag == "exponential" and share == 1:
            hazard = math.prod(self._values.of(part, owner) for part in content(node)) + 0 * _PROBES
            if hazard[1] >= 0 and np.allclose(hazard, hazard[1] * _PROBES, rtol=1e-12, atol=0):
                return Element(name, exponential(float(hazard[1]) / _HOUR))

        def curve(times: Floats) -> Floats:
            return share * Values(self._document.parameters, times / _HOUR).chance(node, owner)

        own = Values(self._document.parameters, _PROBES)
        rises = (np.diff(own.of(node, owner)) >= 0).all()
        laws = own.used & {"exponential", "Weibull", "GLM", "periodic-test"}
        is_life = bool(rises and laws and laws <= {"exponential", "Weibull"})
        found = own.corners()
        corners = None if found is None else tuple((at * _HOUR, gap * _HOUR) for at, gap in found)
        return Element(name, curve=GivenChance(curve, is_life, corners))

    def _common_causes(self, group: Definition, members: list[str]) -> None:
        """Each member becomes a gate over the events in which it fails, alone or with others."""
        chance = group.node.find("distribution/*")
        if chance is None or len(members) < 2:
            raise group.fault("needs a <distribution> and two <members> or more")
        shares = common_cause_shares(group, len(members), self._values)
        if sum(math.comb(len(members), k) for k in shares) > _MOST_COMMON_CAUSES:
            raise group.fault(f"makes over {_MOST_COMMON_CAUSES:,} events; use fewer levels")
        events: dict[str, list[str]] = {member: [] for member in members}
        for k, share in shares.items():
            for together in combinations(members, k):
                name = f"[{' '.join(together)}]"
                self._elements.append(self._element(name, chance, group, share))
                for member in together:
                    events[member].append(name)
        self._gates |= {member: NamedGate(names, 1) for member, names in events.items()}


def _bound(node: Node, key: str, least: int, size: int, owner: Definition) -> int:
    written = node.get(key, "")
    if not written.isdecimal() or not least <= int(written) <= size:
        raise owner.fault(
            f"{key} is {written!r}, but there are {size} inputs; write {least} to {size}"
        )
    return int(written)
