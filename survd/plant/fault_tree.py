"""The gates of a fault tree as users write them, in a plant file or a reliability model."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Literal

from pydantic import Field

from survd.plant.errors import Fault, suggest
from survd.plant.toml_table import Table
from survd.text.lists import first_few


class GateTable(Table):
    kind: str
    inputs: list[str] = Field(min_length=1, examples=[["a", "b"]])
    k: int | None = None

    @property
    def failures(self) -> int:
        """How many failed inputs fail the gate."""
        return {"or": 1, "and": len(self.inputs)}.get(self.kind, self.k or 0)


class Gate(GateTable):
    """A plant's gate. It has no standby kind, because a block holds its own reserves."""

    kind: Literal["or", "and", "atleast"] = Field(examples=["or"])


def roots(gates: Mapping[str, GateTable]) -> list[str]:
    fed = {name for gate in gates.values() for name in gate.inputs}
    return [name for name in gates if name not in fed]


def beneath(top: str, gates: Mapping[str, GateTable]) -> set[str]:
    """The top and every name that it depends on."""
    found, waiting = {top}, [top]
    while waiting:
        if gate := gates.get(waiting.pop()):
            waiting += set(gate.inputs) - found
            found.update(gate.inputs)
    return found


def gate_faults(
    top: str | None, gates: Mapping[str, GateTable], leaves: Collection[str], leaf: str
) -> Iterator[Fault]:
    """`leaf` is what the tree's leaves are called: "block" or "element"."""
    names = [*gates, *leaves]
    if top is not None and top not in gates and top not in leaves:
        yield Fault(("top",), f"there is no gate {top!r}; {suggest(top, gates or leaves)}")
    for name, gate in gates.items():
        key = ("gates", name)
        if name in leaves:
            yield Fault(key, f"is both gate and {leaf}; rename one of them")
        for source, count in Counter(gate.inputs).items():
            if source not in gates and source not in leaves:
                problem = f"there is no gate or {leaf} {source!r}; {suggest(source, names)}"
                yield Fault((*key, "inputs"), problem)
            if count > 1:
                yield Fault((*key, "inputs"), f"names {source!r} twice; list each input once")
        if wrong_k := _k_problem(gate):
            yield Fault((*key, "k"), wrong_k)
    if cycle := find_cycle({name: gate.inputs for name, gate in gates.items()}):
        problem = f"is its own input, by the cycle {' → '.join(cycle)}; remove one of those links"
        yield Fault(("gates", cycle[0]), problem)


def find_cycle(inputs: Mapping[str, Collection[str]]) -> list[str]:
    """A closed path from a name down through its inputs, or [] if there is none."""
    try:
        TopologicalSorter(inputs).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def _k_problem(gate: GateTable) -> str | None:
    size = len(gate.inputs)
    if gate.kind != "atleast":
        return None if gate.k is None else 'is only for kind = "atleast"; remove it'
    if gate.k is None:
        return "is missing; write how many failed inputs fail the gate, such as k = 2"
    if not 1 <= gate.k <= size:
        return f"is {gate.k}, but the gate has {size} inputs; write 1 to {size}"
    return None


def plant_tree_faults(
    top: str | None, gates: Mapping[str, Gate], blocks: Collection[str]
) -> Iterator[Fault]:
    yield from gate_faults(top, gates, blocks, "block")
    if top is None and len(candidates := roots(gates)) > 1:
        listed = first_few(map(repr, candidates), 10)
        yield Fault(("top",), f"is missing; name the gate that P(V) follows, one of {listed}")


def plant_top(top: str | None, gates: Mapping[str, Gate]) -> str | None:
    """The event that P(V) follows. None means that the blocks are in series."""
    return top or next(iter(roots(gates)), None)


def plant_tree_warnings(
    top: str | None, gates: Mapping[str, Gate], blocks: Collection[str]
) -> Iterator[Fault]:
    if top := plant_top(top, gates):
        counted = beneath(top, gates)
        for name in blocks:
            if name not in counted:
                yield Fault(("blocks", name), f"is not under {top!r}, so P(V) leaves it out")
