"""The exact analysis of a state graph that was written by hand."""

import numpy as np

from survd.arrays import known
from survd.reliability.exact.independent_parts import ChainTrajectory
from survd.reliability.exact.solve import thinned
from survd.reliability.exact.time_integrals import FOR_CHAINS, Integral, Timeline
from survd.reliability.markov.transient import DENSE
from survd.reliability.model.design import StateGraph
from survd.reliability.results import Analysis, StateResult


def solve_graph(graph: StateGraph, mission: float) -> Analysis:
    chain, stopped = graph.chain, graph.chain.stopped()
    absorption, mttf = stopped.long_run()
    is_repaired = stopped.rates.nnz < chain.rates.nnz
    limiting = chain.long_run()[0] if is_repaired else absorption

    reached = chain.in_reach(mission) if chain.size > DENSE else np.ones(chain.size, dtype=bool)
    near = chain.within(reached)
    timeline, is_rough = Timeline(mission, near.fastest), True
    while is_rough:
        running = ChainTrajectory(near)
        first = ChainTrajectory(near.merged(near.down)) if is_repaired else None
        points, downtime = [], Integral()
        for stretch in timeline.mission():
            down = np.minimum(stretch.along(running)[0], 1)
            failed = np.minimum(stretch.along(first)[0], 1) if first else down
            downtime.add(stretch, down)
            points.append(np.stack([stretch.times, failed, down]))
        is_rough = timeline.refine(downtime, tolerance=FOR_CHAINS)

    absorbs = np.diff(stopped.rates.indptr) == 0
    at_the_end = np.zeros(chain.size)
    at_the_end[reached] = running.latest[-1]
    columns = at_the_end, limiting, np.where(absorbs, absorption, np.nan)
    states = {
        name: StateResult(now, known(limit), known(end))
        for name, (now, limit, end) in zip(
            graph.states, np.transpose(columns).tolist(), strict=True
        )
    }
    curve = thinned(points)
    return Analysis(
        "exact",
        f"a Markov chain of {chain.size:,} states",
        mission,
        curve.probability[-1],
        downtime.total / mission,
        known(mttf),
        limiting_unavailability=known(limiting[chain.down].sum()),
        states=states,
        curve=curve,
        may_never_fail=known(mttf) is None,
    )
