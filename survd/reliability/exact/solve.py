"""The exact analysis of a system."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from survd.arrays import Floats, known
from survd.reliability.contributions import Contributions
from survd.reliability.errors import NoExactMethod
from survd.reliability.exact.importance import add_importance
from survd.reliability.exact.independent_parts import (
    ChainPart,
    ChainTrajectory,
    IrreversiblePart,
    Part,
    split,
)
from survd.reliability.exact.time_integrals import Timeline, Trajectory, in_series
from survd.reliability.results import Analysis, Curve, Settings
from survd.reliability.system import System

STATES_BY_CHOICE, STATES_ON_DEMAND = 30_000, 500_000
_STATES_FOR_BLAME, _PARTS_FOR_BLAME = 3000, 64


def solve(system: System, mission: float, settings: Settings) -> Analysis:
    if system.is_given:
        part = IrreversiblePart(system, 0, settings.memory)
        return add_importance(_given_chances(part, mission), part, settings)

    most_states = STATES_ON_DEMAND if settings.method == "exact" else STATES_BY_CHOICE
    chains = _chains_if_small(system)
    if system.ties:
        parts = chains or _cheapest_parts(system, most_states, settings.memory)
        analysis = _follow(system, parts, mission, settings)
        return analysis if analysis.elements else _unranked(analysis, system, settings)
    part = IrreversiblePart(system, 0, settings.memory)
    analysis = _follow(system, [part], mission, settings)
    if chains:
        blamed = _follow(system, chains, mission, replace(settings, cut_sets=0), to_the_end=False)
        analysis = replace(analysis, elements=blamed.elements)
    return add_importance(analysis, part, settings)


def part_of(system: System, most_states: int, memory: float, until_down: bool = False) -> Part:
    if any(element.recovers for element in system.elements):
        return ChainPart(system, most_states, until_down)
    return IrreversiblePart(system, most_states, memory)


def _chains_if_small(system: System) -> list[Part]:
    """Only a chain knows the order of failures, and so what was critical at the first."""
    if system.tree.is_coherent(system.top) and len(groups := split(system)) <= _PARTS_FOR_BLAME:
        with suppress(NoExactMethod):
            return [ChainPart(system.part(*group), _STATES_FOR_BLAME) for group in groups]
    return []


def _cheapest_parts(system: System, most_states: int, memory: float) -> list[Part]:
    parts: list[Part] = []
    plain: list[int] = []
    for group in split(system):
        if any(system.supports[node] & tie for node in group for tie in system.ties):
            parts.append(part_of(system.part(*group), most_states, memory))
        else:
            plain += group
    if plain:
        rest = system.part(*plain)
        parts += _chains_if_small(rest) or [IrreversiblePart(rest, most_states, memory)]
    return parts


def _given_chances(part: IrreversiblePart, mission: float) -> Analysis:
    """For leaves whose chance at each time is given. It may fall, as after a periodic test."""
    cases = 1 if part.system.is_timeless else int(np.clip(2e8 / part.circuit.nodes, 64, 4096))
    times = np.append((np.arange(cases) + 0.5) * mission / cases, mission)
    if cases == 1:
        chance = float(part.circuit.chances(part.leaves(times[1:]))[0, 0])
        return Analysis("exact", _engine([part]), mission, chance, chance)
    failed = part.circuit.chances(part.leaves(times))[0]
    every = slice(None, None, -max(1, cases // 512))
    curve = Curve(times[every][::-1].tolist(), failed[every][::-1].tolist(), None)
    mean = float(failed[:-1].mean())
    return Analysis("exact", _engine([part]), mission, float(failed[-1]), mean, curve=curve)


def _follow(
    system: System,
    parts: Sequence[Part],
    mission: float,
    settings: Settings,
    to_the_end: bool = True,
) -> Analysis:
    is_light = all(not p.sizes["states"] and p.sizes["nodes"] < 20_000 for p in parts)
    timeline = Timeline(mission, max(part.fastest for part in parts), 128 if is_light else 16)
    firsts: list[Trajectory] = [part.first_failure() for part in parts]
    laters = [part.being_down() for part in parts]
    chains = [trajectory for trajectory in firsts if isinstance(trajectory, ChainTrajectory)]
    dwell: list[Floats] = [np.zeros(1)] * len(parts)
    downtime = uptime = 0.0
    points = []
    for stretch in timeline.mission():
        first = [stretch.along(trajectory) for trajectory in firsts]
        now = [stretch.along(c) if c else same for c, same in zip(laters, first, strict=True)]
        (failed, working), down = in_series(first), in_series(now)[0]
        uptime += float(stretch.weights @ working)
        downtime += float(stretch.weights @ down)
        points.append(np.stack([stretch.times, failed, down]))
        if len(chains) == len(parts):
            weights = stretch.weights * _all_but_each(np.array(first)[:, 1])
            dwell = [t + w @ c.latest for t, w, c in zip(dwell, weights, chains, strict=True)]

    mttf = None
    is_coherent = system.tree.is_coherent(system.top)
    if to_the_end and is_coherent and system.can_wear_out:
        if isinstance(only := parts[0], ChainPart) and len(parts) == 1:
            mttf = known(only.stopped.long_run()[1])
        else:
            mttf = timeline.remaining_life(firsts, uptime)
    curve = thinned(points)
    total = curve.probability[-1]
    analysis = Analysis(
        "exact",
        _engine(parts),
        mission,
        total,
        downtime / mission,
        mttf,
        limiting_unavailability=_limiting_unavailability(system, parts),
        curve=curve,
        may_never_fail=is_coherent and mttf is None,
    )
    if len(chains) < len(parts):
        return analysis
    contributions = Contributions(settings)
    for part, time in zip(parts, dwell, strict=True):
        if isinstance(part, ChainPart):
            chain, _, kinds, counts = part.generated
            arrival = (chain.initial + time[:-1] @ chain.rates[~chain.down]) * chain.down
            contributions.add(part.system, counts[:, arrival > 0], arrival[arrival > 0], kinds)
    return replace(
        analysis,
        elements=contributions.elements(total),
        cut_sets=contributions.cut_sets(total),
        cut_set_count=contributions.count,
    )


def _all_but_each(rows: Floats) -> Floats:
    """For each row, the product of the others."""
    padded = np.pad(rows, ((1, 1), (0, 0)), constant_values=1)
    return np.asarray(padded.cumprod(axis=0)[:-2] * padded[::-1].cumprod(axis=0)[::-1][2:])


def thinned(points: list[Floats]) -> Curve:
    """Rows of time, failed and down for each stretch, as about 100 points over the mission."""
    table = np.hstack(points)
    slots = np.ceil(127.999 * table[0] / table[0, -1])
    time, failed, down = table[:, np.diff(slots, append=np.inf) > 0].tolist()
    return Curve(time, failed, down)


def _limiting_unavailability(system: System, parts: Sequence[Part]) -> float | None:
    """None unless something is repaired without end, since otherwise every stock runs out."""
    chains = [part.running for part in parts if isinstance(part, ChainPart)]
    is_endless = any(stock.is_endless and stock.has_outages for stock in system.stocks)
    if not is_endless or len(chains) < len(parts):
        return None
    with suppress(NoExactMethod):
        limits = (np.bincount(~chain.down, chain.long_run()[0], 2) for chain in chains)
        return known(in_series([limit.astype(float) for limit in limits])[0])
    return None


def _unranked(analysis: Analysis, system: System, settings: Settings) -> Analysis:
    contributions = Contributions(settings)
    contributions.add(system, np.ones((system.tree.leaves, 1), dtype=np.int64), np.zeros(1))
    sets = [replace(cut_set, probability=None) for cut_set in contributions.cut_sets(0)]
    return replace(analysis, cut_sets=sets, cut_set_count=contributions.count)


def _engine(parts: Sequence[Part]) -> str:
    sizes = sum((Counter(part.sizes) for part in parts), Counter[str]())
    methods = {
        "nodes": "a decision diagram",
        "states": f"a Markov chain of {sizes['states']:,} states",
        "convolutions": "convolution of lives",
    }
    used = " and ".join(text for key, text in methods.items() if sizes[key])
    return used + (f", in {len(parts)} independent parts" if len(parts) > 1 else "")
