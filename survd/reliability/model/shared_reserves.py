"""Which reserves several standby gates share, and whether it matters who comes first."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from survd.reliability.trees.indexed_tree import NamedGate


class NamedStandby(NamedTuple):
    inputs: Sequence[str]
    needed: int = 1
    dormancy: float = 0.0
    switch_reliability: float = 1.0
    start_reliability: float = 1.0

    @property
    def reserves(self) -> Sequence[str]:
        return self.inputs[self.needed :]


def on_duty(standbys: Mapping[str, NamedStandby]) -> dict[str, str]:
    """Each input that a gate has from the start, and so no other can take, with that gate."""
    return {n: name for name, gate in standbys.items() for n in gate.inputs[: gate.needed]}


def find_sharers(standbys: Mapping[str, NamedStandby]) -> dict[str, list[str]]:
    """Each reserve that several gates can take, with those gates in the order of the file."""
    sharers, taken = defaultdict(list), on_duty(standbys)
    for name, gate in standbys.items():
        for reserve in gate.reserves:
            sharers[reserve].append(name)
    return {n: names for n, names in sharers.items() if len(names) > 1 and n not in taken}


def find_pooled(
    gates: Mapping[str, NamedGate], standbys: Mapping[str, NamedStandby], top: str | None
) -> set[str]:
    """The shared reserves for which the order of failures changes nothing.

    That holds where gates in series all end in the same list of reserves: one of them goes short
    just when there are more demands than reserves, and it does not matter which. The tree can then
    say so by itself, and decision diagrams and importance sampling still apply.
    """
    sharers, users = find_sharers(standbys), defaultdict(list)
    for name, gate in gates.items() if sharers else ():
        for source in gate.inputs:
            users[source].append(name)

    def ends_of_series(name: str) -> frozenset[str]:
        """Where the gate's failure has an effect, once it has passed through "or" gates."""
        ends, seen, waiting = set(), {name}, [name]
        while waiting:
            above = users[node := waiting.pop()]
            series = {user for user in above if gates[user].k == 1 and user not in standbys}
            if node == top or not above or len(series) < len(above):
                ends.add(node)
            waiting += series - seen
            seen |= series
        return frozenset(ends)

    def last_reserves(name: str) -> tuple[str, ...]:
        reserves = standbys[name].reserves
        return tuple(reserves[min(n for n, each in enumerate(reserves) if each in sharers) :])

    return {
        reserve
        for reserve, names in sharers.items()
        if len({(last_reserves(name), ends_of_series(name)) for name in names}) == 1
        and all(sharers.get(other) == names for other in last_reserves(names[0]))
        and all(standbys[n].switch_reliability == standbys[n].start_reliability == 1 for n in names)
    }
