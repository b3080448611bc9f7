"""When a replay next evaluates. It tracks every sample, but in a dense record most are no news.

This looks ahead, but only for when to evaluate. The controller is told nothing of it.
"""

import numpy as np

from survd.arrays import Floats, Ints, ratio
from survd.control.sensing.monitor import Monitor
from survd.control.sensing.snapshot import Snapshot
from survd.control.sensing.trends import REFIT_AFTER
from survd.control.state.messages import Samples
from survd.prognosis.refit_schedule import Grid
from survd.study.lives import Life

_DENSE = 1000  # rows of a life
_CLOSE, _NEAR = 0.001, 0.02  # of age: between evaluations, and until a switch
_STEPS_IF_FLAT = 8  # of the refit schedule
_OF_TIME_LEFT = 0.2  # the least that any life has, between the evaluations for a sweep
# Distances from the mean: so much of b, and so many σ.
_DRIFT = 0.01, 1  # of the average reading
_LEAP = 0.05, 5  # of any one


class Spacing:
    def __init__(self, monitor: Monitor, lives: list[Life], *, rough: bool) -> None:
        """`rough` is for a sweep, which times the switches itself, so none gets a closer look."""
        self._monitor = monitor
        self._is_dense = any(len(life.times) > _DENSE for life in lives)
        self.times_switches = not (rough and self._is_dense)
        self._fits = Grid(REFIT_AFTER)

    def next_look(self, snapshot: Snapshot, coming: Samples, age: float, timed: Ints) -> float:
        """`age` is that of the youngest life, and `timed` the blocks whose switch is to come."""
        soonest = max(float(coming.time[0]), snapshot.time + _CLOSE * age)
        is_near = (snapshot.plan.switch_age < (1 + _NEAR) * snapshot.age)[timed].any()
        if is_near or not self._is_dense:
            return soonest
        return max(soonest, float(coming.time[self._first_news(snapshot, coming, age)]))

    def _first_news(self, snapshot: Snapshot, coming: Samples, age: float) -> int:
        """A leap, or else the sample at the refit schedule's next step; later if all is flat."""
        tracker = self._monitor.tracker
        b = np.nan_to_num(self._monitor.limits.nearest_b(snapshot.channels.nominal))
        drift, leap = (share * b + sigmas * tracker.sigma for share, sigmas in (_DRIFT, _LEAP))
        times = snapshot.time - age + self._next_ages(snapshot, age)
        sooner, later = np.searchsorted(coming.time[:-1], times)
        rows = coming.channel[: later + 1]
        away = coming.value[: later + 1] - tracker.mean[rows]
        average = ratio(np.bincount(rows, away, len(b)), np.bincount(rows, minlength=len(b)))
        fit = sooner if (np.abs(average) > drift).any() else later
        return int(np.flatnonzero(~(np.abs(away) <= leap[rows])).min(initial=fit))

    def _next_ages(self, snapshot: Snapshot, age: float) -> Floats:
        """If the record drifts, and if it is flat. A sweep need not keep to the daemon's steps."""
        if self.times_switches:
            return self._fits.span_after(age, np.array([1, _STEPS_IF_FLAT]))
        left = np.fmin.reduce(ratio(snapshot.forecast.ta, snapshot.age) - 1, initial=np.inf)
        if_flat = _STEPS_IF_FLAT * REFIT_AFTER
        if_drifting = np.clip(_OF_TIME_LEFT * left, REFIT_AFTER, if_flat)
        return np.array([age * (1 + if_drifting), age * (1 + if_flat)])
