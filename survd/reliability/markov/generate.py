"""The Markov chain of a tree with stocks and standby gates."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from survd.arrays import Bools, Ints
from survd.reliability.distributions import Erlang, constant_rate
from survd.reliability.errors import NoExactMethod
from survd.reliability.markov.chain import Chain
from survd.reliability.markov.state_space import Space, States
from survd.reliability.system import System

_CELLS_AT_ONCE, _MOST_CELLS = 2_000_000, 50_000_000


class Generated(NamedTuple):
    chain: Chain
    ends: Bools  # the down states that were not followed further
    kinds: list[list[int]]
    failed: Ints  # by kind and state


def markov_obstacle(system: System) -> str | None:
    for element in system.elements:
        if element.test_interval:
            return f"{element.name!r} has a test_interval"
        if element.replace_at:
            return f"{element.name!r} has a replace_at"
    for element in system.elements:
        if not element.is_memoryless:
            return f"{element.name!r} has a life that is not exponential, and spares or standby"
    for stock in system.stocks:
        if not isinstance(stock.replacement, Erlang | None):
            return f"the replacement time of {stock.name!r} is neither exponential nor Erlang"
        if math.isnan(constant_rate(stock.restock)):
            return f"the restock time of {stock.name!r} is not exponential"
    return None


def generate(system: System, most_states: int, until_down: bool = False) -> Generated:
    """Follow the system until it is down for good, or with `until_down` until it is first down."""
    if obstacle := markov_obstacle(system):
        raise NoExactMethod(obstacle)
    space = Space(system)
    too_many = NoExactMethod(f"the Markov chain has more than {most_states:,} states")
    levels = math.prod(stock.spares + 1 for stock in system.stocks if stock.spares < math.inf)
    if space.starts_count * levels > most_states:
        raise too_many
    starts, chances = space.starts()
    keys = _keys(starts)
    number = {key: position for position, key in enumerate(keys)}
    stride = max(1, _CELLS_AT_ONCE // (space.width + system.tree.size))
    edges, down, ends, done, followed = [], [], [], 0, 0
    while done < len(keys):
        states = space.decode(keys[done : done + stride])
        nodes = system.tree.evaluate(space.mask(space.failed(states)))
        down.append(nodes[system.top].copy())
        lost = nodes if until_down else system.tree.evaluate(space.mask(space.dead(states)))
        ends.append(lost[system.top].copy())
        followed += int(np.count_nonzero(~ends[-1]))
        for rate, change in space.moves(states, nodes):
            if len(source := np.flatnonzero(rate * ~ends[-1])):
                change(after := states[source])
                origin, chance, after = space.settled(after)
                targets = []
                for key in _keys(after):
                    targets.append(number.setdefault(key, len(keys)))
                    if targets[-1] == len(keys):
                        keys.append(key)
                edges.append(
                    (rate[source[origin]] * chance, done + source[origin], np.array(targets))
                )
            if followed > most_states or len(keys) > min(
                4 * most_states, _MOST_CELLS / space.width
            ):
                raise too_many
        done += len(states)

    none = np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    rates, rows, columns = map(np.concatenate, zip(none, *edges, strict=True))
    leaves = rows != columns
    matrix = sparse.csr_array((rates[leaves], (rows[leaves], columns[leaves])), shape=(done, done))
    chain = Chain(matrix, np.pad(chances, (0, done - len(chances))), np.concatenate(down))
    return Generated(chain, np.concatenate(ends), space.kinds, space.failed(space.decode(keys)))


def _keys(states: States) -> list[bytes]:
    keys: list[bytes] = np.ascontiguousarray(states).view(f"V{2 * states.shape[1]}")[:, 0].tolist()
    return keys
