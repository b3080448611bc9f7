"""The exact analysis of a system."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from survd.arrays import Floats, known
from survd.reliability.contributions import Contributions
from survd.reliability.errors import NoExactMethod
from survd.reliability.exact.given_chances import solve_given
from survd.reliability.exact.importance import add_importance
from survd.reliability.exact.independent_parts import (
    ChainPart,
    ChainTrajectory,
    IrreversiblePart,
    Part,
    describe,
    split,
)
from survd.reliability.exact.time_integrals import (
    FOR_CHAINS,
    FOR_FORMULAS,
    FOR_MIXTURES,
    Integral,
    Timeline,
    Trajectory,
    in_series,
)
from survd.reliability.results import Analysis, Curve, Settings
from survd.reliability.system import System

STATES_BY_CHOICE, STATES_ON_DEMAND = 30_000, 500_000
_STATES_FOR_BLAME, _PARTS_FOR_BLAME = 3000, 64


def solve(system: System, mission: float, settings: Settings) -> Analysis:
    if system.is_given:
        part = IrreversiblePart(system, 0, settings.memory)
        return add_importance(solve_given(part, mission), part, settings)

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


class _Course:
    """The parts, followed once through the mission."""

    def __init__(self, parts: Sequence[Part], timeline: Timeline) -> None:
        self.firsts: list[Trajectory] = [part.first_failure() for part in parts]
        laters = [part.being_down() for part in parts]
        chains = [each for each in self.firsts if isinstance(each, ChainTrajectory)]
        # If all are chains: the time that each spends in each state while the system works.
        self.dwell: list[Floats] = [np.zeros(1)] * len(parts) * (len(chains) == len(parts))
        self.uptime, self.downtime = Integral(), Integral()
        self.points: list[Floats] = []
        for stretch in timeline.mission():
            first = [stretch.along(trajectory) for trajectory in self.firsts]
            now = [stretch.along(c) if c else same for c, same in zip(laters, first, strict=True)]
            (failed, working), down = in_series(first), in_series(now)[0]
            self.uptime.add(stretch, working)
            self.downtime.add(stretch, down)
            self.points.append(np.stack([stretch.times, failed, down]))
            if self.dwell:
                weights = stretch.weights * _all_but_each(np.array(first)[:, 1])
                each = zip(self.dwell, weights, chains, strict=True)
                self.dwell = [time + weight @ chain.latest for time, weight, chain in each]


def _follow(
    system: System,
    parts: Sequence[Part],
    mission: float,
    settings: Settings,
    to_the_end: bool = True,
) -> Analysis:
    for part in parts:
        for convolution in part.convolutions if isinstance(part, IrreversiblePart) else ():
            convolution.refine(mission)
    is_light = all(not p.sizes["states"] and p.sizes["nodes"] < 20_000 for p in parts)
    timeline = Timeline(mission, max(part.fastest for part in parts), 128 if is_light else 16)
    tolerance = FOR_MIXTURES if system.ties else FOR_FORMULAS
    if all(element.is_memoryless for element in system.elements):
        tolerance = FOR_CHAINS
    is_coherent, is_rough = system.tree.is_coherent(system.top), True
    has_mttf = to_the_end and is_coherent and system.can_wear_out
    only = parts[0] if len(parts) == 1 and isinstance(parts[0], ChainPart) else None
    mttf = known(only.stopped.long_run()[1]) if has_mttf and only else None
    while is_rough:
        course = _Course(parts, timeline)
        if has_mttf and not only:
            mttf = timeline.remaining_life(course.firsts, course.uptime)
        is_rough = timeline.refine(course.downtime, course.uptime, tolerance=tolerance)

    curve = thinned(course.points)
    total = curve.probability[-1]
    analysis = Analysis(
        "exact",
        describe(parts),
        mission,
        total,
        course.downtime.total / mission,
        mttf,
        limiting_unavailability=_limiting_unavailability(system, parts),
        curve=curve,
        may_never_fail=is_coherent and mttf is None,
    )
    if not course.dwell:
        return analysis
    contributions = Contributions(settings)
    for part, time in zip(parts, course.dwell, strict=True):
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
