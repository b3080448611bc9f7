"""Split a tree into modules: gates that share nothing with the rest, and can be solved apart."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import count

from survd.reliability.trees.indexed_tree import Gate, Tree

Gates = dict[int, Gate]


def simplify(tree: Tree, top: int) -> tuple[Gates, int]:
    """The same function in fewer gates, inputs first, and its top, which is always a gate."""
    nodes = [node for node in tree.beneath(top) if node >= tree.leaves]
    uses = Counter(source for node in nodes for source in tree.inputs(node))
    gates: Gates = {}
    same: dict[int, int] = {}
    seen: dict[Gate, int] = {}
    for node in nodes:
        gate = tree.gate(node)
        gate = gate._replace(inputs=tuple(same.get(source, source) for source in gate.inputs))
        if gate.is_or or gate.is_and:
            gate = _absorb(gate, gates, uses)
        if len(gate.inputs) == 1 and gate.is_or:
            same[node] = gate.inputs[0]
        else:
            same[node] = seen.setdefault(gate._replace(inputs=tuple(sorted(gate.inputs))), node)
        if same[node] == node:
            gates[node] = gate
        else:
            uses[same[node]] += uses[node] - (same[node] in gate.inputs)
    if (top := same.get(top, top)) not in gates:
        return {tree.size: Gate((top,), 1)}, tree.size
    return {node: gates[node] for node in inputs_first(gates, top)}, top


def _absorb(gate: Gate, gates: Gates, uses: Mapping[int, int]) -> Gate:
    """or(a, or(b, c)) is or(a, b, c), unless another gate needs the inner one."""
    inputs: list[int] = []
    for source in gate.inputs:
        inner = gates.get(source)
        if inner and uses[source] == 1 and (inner.is_or if gate.is_or else inner.is_and):
            inputs += inner.inputs
        else:
            inputs.append(source)
    distinct = tuple(dict.fromkeys(inputs))
    return Gate(distinct, 1 if gate.is_or else len(distinct))


def walk(gates: Gates, top: int, stop: Collection[int] = ()) -> Iterator[tuple[int, bool]]:
    """Depth first: (node, False) at every arrival, and (gate, True) when its inputs are done."""
    entered: set[int] = set()
    stack = [(top, False)]
    while stack:
        node, done = step = stack.pop()
        yield step
        if not done and node in gates and node not in entered and (node == top or node not in stop):
            entered.add(node)
            stack.append((node, True))
            stack += ((source, False) for source in reversed(gates[node].inputs))


def inputs_first(gates: Gates, top: int, stop: Collection[int] = ()) -> list[int]:
    return [node for node, done in walk(gates, top, stop) if done]


def extract(gates: Gates, top: int, stop: Collection[int] = ()) -> tuple[Tree, list[int]]:
    """The part from the top down to `stop` as a tree of its own, and what its leaves were."""
    inner = inputs_first(gates, top, stop)
    sources = dict.fromkeys(source for node in inner for source in gates[node].inputs)
    leaves = [source for source in sources if source in stop or source not in gates]
    number = {node: position for position, node in enumerate([*leaves, *inner])}
    renumbered = (
        gates[node]._replace(inputs=tuple(number[source] for source in gates[node].inputs))
        for node in inner
    )
    return Tree(len(leaves), tuple(renumbered)), leaves


def find_modules(gates: Gates, top: int) -> list[int]:
    """Inputs first. A gate is a module if all beneath it is visited only during its own visit."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    for clock, (node, done) in enumerate(walk(gates, top)):
        first.setdefault(node, clock)
        last[node] = clock
        if done:
            left[node] = clock
    earliest, latest, modules = dict(first), dict(last), []
    for node, exit_time in left.items():
        inputs = gates[node].inputs
        low = min((earliest[source] for source in inputs), default=exit_time)
        high = max((latest[source] for source in inputs), default=first[node])
        if first[node] < low and high < exit_time:
            modules.append(node)
        earliest[node], latest[node] = min(low, first[node]), max(high, last[node])
    return modules


def gather(gates: Gates, top: int) -> Gates:
    """Make one new module of independent inputs that always appear together."""
    modules = set(find_modules(gates, top))
    parents = defaultdict(list)
    for node, gate in gates.items():
        for source in gate.inputs:
            parents[source].append(node)
    together = defaultdict(list)
    for source, owners in parents.items():
        if source in modules or source not in gates:
            together[tuple(owners)].append(source)

    gates, fresh = dict(gates), count(-1, -1)
    renamed: dict[int, int] = {}
    for sharers, members in together.items():
        is_or = all(gates[node].is_or for node in sharers)
        whole = len(sharers) == 1 and len(members) == len(gates[sharers[0]].inputs)
        if len(members) > 1 and not whole and (is_or or all(gates[n].is_and for n in sharers)):
            gates[new := next(fresh)] = Gate(tuple(members), 1 if is_or else len(members))
            renamed |= dict.fromkeys(members, new)
    for node, gate in gates.items():
        if node >= 0 and (gate.is_or or gate.is_and):
            inputs = tuple(dict.fromkeys(renamed.get(source, source) for source in gate.inputs))
            gates[node] = Gate(inputs, 1 if gate.is_or else len(inputs))
    return gates
