"""Models for the tests, as the tables that a file would hold."""

import tomllib
from itertools import product

import numpy as np

from survd import analyze
from tests.support import ROOT

EXAMPLES = ROOT / "config/reliability"


def per_hour(rate):
    return f"{float(rate)!r}/h"


def tree(gates, elements, types=None, mission=1000):
    """The first gate is the top. An element given as a number fails at that rate per hour."""
    return {
        "mission": f"{mission}h",
        "top": next(iter(gates)),
        "gates": gates,
        "elements": {
            name: value if isinstance(value, dict) else {"failure_rate": per_hour(value)}
            for name, value in elements.items()
        },
        "types": types or {},
    }


def gate(kind, inputs, **more):
    return {"kind": kind, "inputs": list(inputs), **more}


def typed(kind, rate):
    return {"type": kind, "failure_rate": per_hour(rate)}


def stock(spares, hours=None, stages=None, **more):
    law = {"distribution": "erlang", "shape": stages} if stages else {"distribution": "exponential"}
    replacement = {"replacement": law | {"mean": f"{float(hours)!r}h"}} if hours else {}
    return {"spares": spares, **replacement, **more}


def alike(count, element, kind, mission=1000, types=None, **more):
    names = [f"e{n}" for n in range(count)]
    return tree({"top": gate(kind, names, **more)}, dict.fromkeys(names, element), types, mission)


def graph(transitions, initial, down, mission=1000):
    rows = [{"from": str(a), "to": str(b), "rate": per_hour(rate)} for a, b, rate in transitions]
    markov = {"initial": initial, "down": list(map(str, down)), "transitions": rows}
    return {"mission": f"{mission}h", "markov": markov}


def station(exponent=5):
    text = (EXAMPLES / "station.toml").read_text()
    return tomllib.loads(text.replace("e-5/h", f"e-{exponent}/h"))


def balanced():
    """A pair that fails about as often for want of a spare as during a replacement."""
    return alike(2, typed("t", 1e-5), "and", mission=8760, types={"t": stock(2, 10)})


def series_of_groups(seed, count, most_spares):
    """Each group is a vote among the elements of one type."""
    rng, gates, elements, types = np.random.default_rng(seed), {}, {}, {}
    for kind in (f"t{n}" for n in range(count)):
        names = [f"{kind}_{n}" for n in range(rng.integers(1, 5))]
        elements |= dict.fromkeys(names, typed(kind, 10 ** rng.uniform(-4.7, -3.7)))
        gates[kind] = gate("atleast", names, k=int(rng.integers(1, min(len(names), 2) + 1)))
        cost, hours = int(10 ** rng.uniform(1, 2.5)), rng.choice([0, 0, 2])
        types[kind] = stock(0, hours, cost=cost, max_spares=most_spares)
    return tree({"top": gate("or", gates)} | gates, elements, types)


def random_model(seed, scale=1.0, size=(4, 7), most_spares=2):
    """Shared events, standby gates, shared stocks, and rates up to 300 times apart."""
    rng = np.random.default_rng(seed)
    types = {
        name: stock(
            int(rng.integers(0, most_spares + 1)),
            rng.choice([0, 1, 5, 30, 100]),
            2 if rng.random() < 0.2 else None,
            **({"spare_failure_rate": per_hour(3e-4 * scale)} if rng.random() < 0.15 else {}),
        )
        for name in "xyz"
    }
    elements = {
        f"e{n}": typed(str(rng.choice(list(types))), scale * 10 ** rng.uniform(-5.5, -3))
        for n in range(rng.integers(*size))
    }
    gates, unused = {}, list(elements)
    while len(unused) > 1:
        rng.shuffle(unused)
        inputs = [unused.pop() for _ in range(min(len(unused), rng.integers(2, 4)))]
        shared = str(rng.choice([*elements, *gates]))
        if rng.random() < 0.5 and shared not in inputs:
            inputs.insert(rng.integers(len(inputs) + 1), shared)
        kind = str(rng.choice(["or", "and", "atleast", "standby"]))
        more = {"k": 2} if kind == "atleast" else {}
        if kind == "standby":
            more = {
                "dormancy": float(rng.choice([0, 0, 0.1, 0.5])),
                "needed": int(rng.integers(1, len(inputs))),
                "switch_reliability": float(rng.choice([1, 1, 0.99])),
            }
            if any(g["kind"] == kind and {*g["inputs"]} & {*inputs} for g in gates.values()):
                kind, more = "and", {}  # shared reserves are for `random_sharing`
        gates = {(name := f"g{len(gates)}"): gate(kind, inputs, **more)} | gates
        unused.append(name)
    return tree(gates, elements, types)


def random_sharing(seed, upkeep=False):
    """Two or three standby gates that share reserves. With `upkeep`, also what else a chain takes:
    restocking, failures to start and a common cause."""
    rng = np.random.default_rng(seed)
    types = {"x": stock(0), "y": stock(int(rng.integers(0, 2)), rng.choice([0, 100, 300]))}
    duty = [f"d{n}" for n in range(rng.integers(2, 4))]
    reserves = [f"s{n}" for n in range(rng.integers(1, 6 - upkeep - len(duty)))]
    elements = {
        name: typed(str(rng.choice(list(types))), rng.choice([5e-4, 2e-3]))
        for name in duty + reserves
    }
    is_pool, gates = rng.random() < 0.3, {}
    for name in duty:
        own = reserves if is_pool else rng.permutation(reserves)[: rng.integers(1, 3)].tolist()
        more = {"needed": 1, "dormancy": float(rng.choice([0, 0.3, 1]))}
        if not is_pool and len(gates) == 1:
            more["switch_reliability"] = float(rng.choice([1, 0.8]))
        if upkeep:
            more["start_reliability"] = float(rng.choice([1, 0.7]))
        gates[f"g{name}"] = gate("standby", [name, *own], **more)
    if len(elements) < 5 - upkeep and rng.random() < 0.7:  # one gate has a reserve of its own too
        gates[f"g{rng.choice(duty[:2])}"]["inputs"].insert(1, "own")
        elements["own"] = typed("x", 1e-3)
    if len(gates) == 3 and rng.random() < 0.4:  # the second gate needs two
        gates["gd1"]["inputs"].insert(0, gates.pop("gd2")["inputs"][0])
        gates["gd1"]["needed"] = 2
    kind = "or" if is_pool else str(rng.choice(["or", "and", "standby", "first"]))
    more = {"needed": 1, "dormancy": 0.5} if kind == "standby" else {}
    top = gate("or", ["gd0"]) if kind == "first" else gate(kind, gates, **more)
    model = tree({"top": top} | gates, elements, types)
    if upkeep and rng.random() < 0.6:
        types["y"]["restock"] = {"mean": "400h"}
    if upkeep and rng.random() < 0.6:
        members = sorted(rng.choice(list(elements), 2, replace=False).tolist())
        elements[members[1]]["failure_rate"] = elements[members[0]]["failure_rate"]
        model["common_causes"] = {"c": {"members": members, "beta": 0.2}}
    return model


def priced(model, seed, most_spares):
    """The same model with a cost and a bound for each type that it uses."""
    rng, used = np.random.default_rng(seed), {e["type"] for e in model["elements"].values()}
    types = {
        name: kind | {"cost": int(10 ** rng.uniform(1, 2.5)), "max_spares": most_spares}
        for name, kind in model["types"].items()
        if name in used
    }
    return model | {"types": types}


def with_spares(model, spares):
    types = {name: kind | {"spares": spares.get(name, 0)} for name, kind in model["types"].items()}
    return model | {"types": types}


def every_stock(model, measure):
    """The cost and the risk of each, with no search."""
    types, table = model["types"], {}
    for levels in product(*(range(kind["max_spares"] + 1) for kind in types.values())):
        stocked = with_spares(model, dict(zip(types, levels, strict=True)))
        risk = getattr(analyze(stocked, method="exact", cut_sets=0), measure)
        table[levels] = np.dot(levels, [kind["cost"] for kind in types.values()]), risk
    return table
