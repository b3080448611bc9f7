"""An oracle that shares nothing with the engines: one dense chain over every element's state."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

UP, SPARE, DEAD = "up", "spare", "dead"  # or a number: the stage of its replacement


class Expected(NamedTuple):
    probability: float
    unavailability: float
    mttf: float
    contributions: dict


def number(text):
    return float(text.rstrip("/h"))


class State(NamedTuple):
    statuses: tuple
    stocks: tuple
    barred: frozenset  # gates and reserves, for a bad switch
    stalled: frozenset = frozenset()  # the same, for a failed start
    using: frozenset = frozenset()


class Rules:
    def __init__(self, model):
        self.top, self.gates, self.elements = model["top"], model["gates"], model["elements"]
        self.types, self.groups = model["types"], model.get("common_causes", {}).values()
        standbys = [(name, g) for name, g in self.gates.items() if g["kind"] == "standby"]
        self.on_duty = {source for _, g in standbys for source in g["inputs"][: g["needed"]]}
        self.reserves = [(name, s) for name, g in standbys for s in g["inputs"][g["needed"] :]]

    def is_barred(self, user, name, state):
        return (user, name) in self.reserves and (
            (user, name) in state.barred | state.stalled
            or name in self.on_duty
            or any(other != user and reserve == name for other, reserve in state.using)
        )

    def inputs_lost(self, name, state):
        inputs = self.gates[name]["inputs"]
        return [self.is_down(n, state) or self.is_barred(name, n, state) for n in inputs]

    def is_down(self, name, state):
        if not (gate := self.gates.get(name)):
            return state.statuses[list(self.elements).index(name)] not in (UP, SPARE)
        size = len(gate["inputs"])
        k = {"or": 1, "and": size, "atleast": gate.get("k")}.get(gate["kind"])
        return sum(self.inputs_lost(name, state)) >= (k or size - gate["needed"] + 1)

    def is_wanted(self, user, name, state):
        gate = self.gates[user]
        ahead = self.inputs_lost(user, state)[: gate["inputs"].index(name)]
        return ahead.count(False) < gate.get("needed", math.inf)

    def load(self, name, state):
        loads = []
        for user, gate in self.gates.items():
            if name in gate["inputs"]:
                runs = self.is_wanted(user, name, state) and not self.is_barred(user, name, state)
                loads.append(min(self.load(user, state), 1 if runs else gate["dormancy"]))
        return max(loads, default=1)

    def settled(self, state, chance):
        """The first gate with a reserve to take or to give back does so, until none has."""
        for user, name in self.reserves:
            pair = {(user, name)}
            is_demand = self.is_wanted(user, name, state) and not self.is_down(name, state)
            start = self.gates[user].get("start_reliability", 1)
            if not is_demand and pair <= state.using | state.stalled:
                outcomes = [({"using": state.using - pair, "stalled": state.stalled - pair}, 1)]
            elif is_demand and not (pair <= state.using or self.is_barred(user, name, state)):
                outcomes = [({"using": state.using | pair}, start)]
                outcomes += [({"stalled": state.stalled | pair}, 1 - start)] * (start < 1)
            else:
                continue
            for changes, share in outcomes:
                yield from self.settled(state._replace(**changes), chance * share)
            return
        yield state, chance

    def starts(self):
        switches = {
            (user, name): 1 - self.gates[user]["switch_reliability"]
            for user, name in self.reserves
            if self.gates[user].get("switch_reliability", 1) < 1
        }
        fresh = (UP,) * len(self.elements), tuple(kind["spares"] for kind in self.types.values())
        for bad in itertools.product([False, True], repeat=len(switches)):
            chance = math.prod(
                q if b else 1 - q for q, b in zip(switches.values(), bad, strict=True)
            )
            barred = frozenset(itertools.compress(switches, bad))
            yield from self.settled(State(*fresh, barred), chance)

    def with_status(self, state, name, status):
        n = list(self.elements).index(name)
        return state._replace(statuses=(*state.statuses[:n], status, *state.statuses[n + 1 :]))

    def with_stock(self, state, kind, change):
        stocks = zip(self.types, state.stocks, strict=True)
        return state._replace(stocks=tuple(n + change * (name == kind) for name, n in stocks))

    def failing(self, state, name):
        kind = self.elements[name]["type"]
        if not state.stocks[list(self.types).index(kind)]:
            return self.with_status(state, name, DEAD)
        status = 1 if "replacement" in self.types[kind] else self.renewed(kind)
        return self.with_status(self.with_stock(state, kind, -1), name, status)

    def renewed(self, kind):
        return SPARE if "spare_failure_rate" in self.types[kind] else UP

    def events(self, state):
        statuses = dict(zip(self.elements, state.statuses, strict=True))
        betas = {name: group["beta"] for group in self.groups for name in group["members"]}
        for name, element in self.elements.items():
            kind, status = self.types[element["type"]], statuses[name]
            if status in (UP, SPARE):
                own = number(element["failure_rate"]) * (1 - betas.get(name, 0))
                rate = own if status == UP else number(kind["spare_failure_rate"])
                yield self.failing(state, name), rate * self.load(name, state)
            elif status != DEAD:
                stages = kind["replacement"].get("shape", 1)
                then = self.renewed(element["type"]) if status == stages else status + 1
                rate = stages / number(kind["replacement"]["mean"])
                yield self.with_status(state, name, then), rate
        for group in self.groups:
            after, rate = state, number(self.elements[group["members"][0]]["failure_rate"])
            for name in group["members"]:
                after = after if self.is_down(name, state) else self.failing(after, name)
            yield after, group["beta"] * rate
        for (kind, table), left in zip(self.types.items(), state.stocks, strict=True):
            if "restock" in table:
                own = [name for name, element in self.elements.items() if element["type"] == kind]
                waiting = [name for name in own if statuses[name] == DEAD]
                orders = max(table["spares"] - left, len(waiting))
                delivered = self.with_stock(state, kind, 1)
                outcomes = [self.failing(delivered, name) for name in waiting] or [delivered]
                for after in outcomes:
                    yield after, orders / number(table["restock"]["mean"]) / len(outcomes)

    def moves(self, state):
        for after, rate in self.events(state):
            yield from self.settled(after, rate) if rate and after != state else ()


def brute_force(model):
    rules, mission = Rules(model), number(model["mission"])
    starts = dict(rules.starts())
    states, links = list(starts), []
    numbers = {state: n for n, state in enumerate(states)}
    for source, state in enumerate(states):
        for after, rate in rules.moves(state):
            if numbers.setdefault(after, len(states)) == len(states):
                states.append(after)
            links.append((source, numbers[after], rate))
    size = len(states)
    generator = np.zeros((size, size))
    for source, target, rate in links:
        generator[source, [target, source]] += rate, -rate
    initial = np.array([starts.get(state, 0) for state in states])
    down = np.array([rules.is_down(rules.top, state) for state in states])

    def end_and_integral(matrix):
        row = expm(
            np.block([[np.zeros((1, 1)), initial[None]], [np.zeros((size, 1)), matrix]]) * mission
        )
        return initial @ row[1:, 1:], row[0, 1:]

    end = end_and_integral(generator * ~down[:, None])[0] * down
    unavailability = end_and_integral(generator)[1][down].sum() / mission
    mttf = initial[~down] @ np.linalg.solve(
        -generator[np.ix_(~down, ~down)], np.ones((~down).sum())
    )
    contributions = {
        name: end
        @ [not rules.is_down(rules.top, rules.with_status(s, name, UP)) for s in states]
        / end.sum()
        for name in rules.elements
    }
    return Expected(end.sum(), unavailability, mttf, contributions)
