"""The mean time to the first failure, from histories that run past the mission until they fail."""

import math
from typing import NamedTuple

import numpy as np

from survd.arrays import Floats
from survd.reliability.results import Settings
from survd.reliability.runner import Runner
from survd.reliability.simulation.equipment import Equipment
from survd.reliability.simulation.estimate import Estimate
from survd.reliability.simulation.samplers import batch_size
from survd.reliability.simulation.upkeep import plain_histories

_FOR_EVER = 1e200
_TRIAL = 400  # histories that show how many the error asks for
_MOST_EVENTS_EACH, _MOST_EVENTS = 3000, 20_000_000  # in the mean history, and in all


class Lives(NamedTuple):
    times: Floats  # infinite for a history in which nothing more can happen
    events: int


class LifeSampler:
    def __init__(self, equipment: Equipment) -> None:
        self._equipment = equipment
        # A kit can take this many events to run out, and until then there may be no failure.
        kits = sum(s.spares for s in equipment.system.stocks if not s.is_endless)
        self._grace = 2 * (kits + equipment.size)

    def __call__(self, job: tuple[tuple[int, ...], int]) -> Lives | None:
        """None if failures come too seldom."""
        seed, size = job
        run = plain_histories(self._equipment, size, _FOR_EVER, np.random.default_rng(seed))
        events = 0
        for running in run.steps(until_failure=True):
            events += running
            if events > size * self._grace + _MOST_EVENTS_EACH * (size - running + 10):
                return None
        return Lives(np.where(run.has_failed, run.failure_time, np.inf), events)


def mean_life(
    equipment: Equipment, settings: Settings, runner: Runner, deadline: float
) -> Estimate | float:
    """Infinite if the system may never fail, and NaN if it takes too many events to."""
    if not equipment.system.can_wear_out:
        return math.inf
    estimate = Estimate(settings.confidence, is_plain=False, most=math.inf)
    sampler, sizes, events = LifeSampler(equipment), [_TRIAL], 0
    while sizes:
        jobs = [((settings.seed, estimate.count, n + 1), size) for n, size in enumerate(sizes)]
        for lives in runner.map(sampler, jobs):
            if lives is None or np.isinf(lives.times).any():
                return math.inf if lives else math.nan
            estimate.add(lives.times)
            events += lives.events
            runner.show(f"mean time to failure: after {estimate.count:,} histories")
            if runner.elapsed() > deadline:
                return estimate
        shortfall = (estimate.relative_error / settings.relative_error) ** 2 if estimate.hits else 0
        if shortfall <= 1 or events > 0.8 * _MOST_EVENTS:
            break
        more = (min(1.1 * shortfall, _MOST_EVENTS / events) - 1) * estimate.count
        batches = math.ceil(more / batch_size(equipment))
        sizes = [max(math.ceil(more / batches), _TRIAL)] * batches
    return estimate
