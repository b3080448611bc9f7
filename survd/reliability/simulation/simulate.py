"""The analysis of a system by simulation."""

import math
from dataclasses import replace

import numpy as np

from survd.arrays import known
from survd.reliability.contributions import Contributions
from survd.reliability.results import Analysis, Curve, Sampling, Settings
from survd.reliability.runner import Runner
from survd.reliability.simulation.equipment import Equipment
from survd.reliability.simulation.estimate import MOST_REPLACEMENTS, Estimate, Simulation
from survd.reliability.simulation.mean_life import mean_life
from survd.reliability.simulation.samplers import Measure
from survd.reliability.system import System

_LEAST_TO_RANK, _SECONDS_TO_RANK, _ERROR_TO_RANK = 1e-3, 10, 0.05
_SHARE_FOR_MTTF = 1 / 3  # of the time limit


def simulate(system: System, mission: float, settings: Settings, runner: Runner) -> Analysis:
    start, is_coherent = runner.elapsed(), system.tree.is_coherent(system.top)
    measures: list[Measure] = ["probability", "unavailability"]
    if has_curves := any(element.curve for element in system.elements):
        system = system.frozen_at(mission)
    if system.is_timeless:
        measures.pop()
    equipment = Equipment(system, mission)
    simulation, life = Simulation(equipment, settings, runner), None
    if is_coherent and not system.is_timeless:
        life = mean_life(equipment, settings, runner, start + _SHARE_FOR_MTTF * settings.time_limit)
    deadline = start + settings.time_limit
    estimates = simulation.estimate(measures, lambda _: settings.relative_error, deadline)
    p, q = estimates[0], None if has_curves else estimates[-1]

    is_all_plain = all(estimate.is_plain for estimate in estimates)
    engine = "plain Monte Carlo" if p.is_plain else "importance sampling"
    if p.is_plain and not is_all_plain:
        engine += " for P(T), which is not rare, and importance sampling for Q(T)"
    sampling = Sampling(
        "time_limit" if simulation.out_of_time else "relative_error",
        settings.confidence,
        settings.seed,
        p.count if is_all_plain else sum(estimate.count for estimate in estimates),
        p.interval,
        q.interval if q else None,
        known(q.relative_error) if q else None,
    )
    analysis = Analysis(
        "simulation",
        engine + (f", because {simulation.why_plain}" if simulation.why_plain else ""),
        mission,
        p.value,
        q.value if q else None,
        relative_error=known(p.relative_error),
        simulation=sampling,
    )
    if has_curves:
        analysis = analysis.noting("with laws of time, only the end of the mission is simulated")
    if life is not None:
        analysis = _with_mttf(analysis, sampling, life, settings)
    if not p.kept:
        return analysis
    curve = _curve(p, mission) if is_coherent and not system.is_timeless else None
    return _with_contributions(replace(analysis, curve=curve), system, p, settings)


def _with_mttf(
    analysis: Analysis, sampling: Sampling, life: Estimate | float, settings: Settings
) -> Analysis:
    if not isinstance(life, Estimate):
        if math.isinf(life):
            return replace(analysis, may_never_fail=True)
        return analysis.noting("no MTTF: too many repairs come before a failure to simulate them")
    if not life.hits:  # every history was down from the start
        return replace(analysis, mttf=0.0)
    if life.relative_error > settings.relative_error:
        analysis = analysis.noting("the MTTF would take too long to reach the requested error")
    sampling = replace(
        sampling, mttf_interval=life.interval, mttf_relative_error=life.relative_error
    )
    return replace(analysis, mttf=life.value, simulation=sampling)


def _curve(p: Estimate, mission: float) -> Curve:
    (_, times, weights), grid = p.failures, np.linspace(0, mission, 101)
    so_far = np.bincount(np.searchsorted(grid, times), weights, len(grid)).cumsum()
    return Curve(grid.tolist(), (p.value * so_far / so_far[-1]).tolist(), None)


def rank(system: System, exact: Analysis, settings: Settings, runner: Runner) -> Analysis | None:
    """An exact analysis with simulated contributions; None if they are not to be had quickly."""
    equipment = Equipment(system, exact.mission)
    is_plain = equipment.ageing or equipment.upkeep
    is_too_rare = is_plain and (exact.probability or 0) < _LEAST_TO_RANK
    if is_too_rare or equipment.replacements > MOST_REPLACEMENTS:
        return None
    deadline = runner.elapsed() + min(settings.time_limit, _SECONDS_TO_RANK)
    simulation = Simulation(equipment, settings, runner)
    [p] = simulation.estimate(["probability"], lambda _: _ERROR_TO_RANK, deadline)
    is_settled = p.kept and not simulation.out_of_time
    return _with_contributions(exact, system, p, settings) if is_settled else None


def _with_contributions(
    analysis: Analysis, system: System, p: Estimate, settings: Settings
) -> Analysis:
    (causes, _, weights), total = p.failures, analysis.probability or 0
    packed = np.packbits(causes > 0, axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")[:, 0]
    _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
    contributions = Contributions(settings)
    chances = np.bincount(pattern, weights / weights.sum() * total).astype(float)
    contributions.add(system, (causes[first].T > 0).astype(np.int8), chances)
    return replace(
        analysis,
        elements=contributions.elements(total),
        cut_sets=contributions.cut_sets(total),
        cut_set_count=contributions.count,
    )
