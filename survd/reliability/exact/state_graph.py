"""The exact analysis of a state graph that was written by hand."""

import numpy as np

from survd.arrays import Floats, known
from survd.reliability.exact.solve import thinned
from survd.reliability.exact.time_integrals import FOR_CHAINS, Integral, Stretch, Timeline
from survd.reliability.markov.chain import Chain
from survd.reliability.markov.transient import DENSE, TransientSolver
from survd.reliability.model.design import StateGraph
from survd.reliability.results import Analysis, StateResult


class _Follower:
    """The chance of being down, along stretches in order. Those already followed are not again."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self.solver = chain, TransientSolver(chain)
        self._known: dict[tuple[float, float], tuple[Floats, Floats]] = {}  # and where it ends

    def along(self, stretch: Stretch) -> Floats:
        if not stretch.times[0]:
            self.solver.now = self._chain.initial
        if (key := (stretch.times[0], stretch.step)) not in self._known:
            rows = self.solver.advance(stretch.step, len(stretch.times) - 1)
            self._known[key] = np.minimum(rows @ self._chain.down, 1), self.solver.now
        down, self.solver.now = self._known[key]
        return down


def solve_graph(graph: StateGraph, mission: float) -> Analysis:
    chain, stopped = graph.chain, graph.chain.stopped()
    absorption, mttf = stopped.long_run()
    is_repaired = stopped.rates.nnz < chain.rates.nnz
    limiting = chain.long_run()[0] if is_repaired else absorption

    reached = chain.in_reach(mission) if chain.size > DENSE else np.ones(chain.size, dtype=bool)
    near = chain.within(reached)
    timeline, is_rough = Timeline(mission, near.fastest), True
    running = _Follower(near)
    first = _Follower(near.merged(near.down)) if is_repaired else None
    while is_rough:
        points, downtime = [], Integral()
        for stretch in timeline.mission():
            down = running.along(stretch)
            failed = first.along(stretch) if first else down
            downtime.add(stretch, down)
            points.append(np.stack([stretch.times, failed, down]))
        is_rough = timeline.refine(downtime, tolerance=FOR_CHAINS)

    absorbs = np.diff(stopped.rates.indptr) == 0
    at_the_end = np.zeros(chain.size)
    at_the_end[reached] = running.solver.now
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
