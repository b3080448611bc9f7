"""When a replay next evaluates. It tracks every sample, but most of a dense record is no news.

This looks ahead, but only for when to evaluate. The controller is told nothing of it.
"""

import numpy as np

from survd.arrays import Ints, ratio
from survd.control.sensing.monitor import Monitor
from survd.control.sensing.snapshot import Snapshot
from survd.control.sensing.trends import REFIT_AFTER, STEPS_WITH_NO_TREND
from survd.control.state.messages import Samples
from survd.prognosis.refit_schedule import RefitSchedule

_CLOSE, _NEAR = 0.001, 0.02  # of age: between evaluations, and until a switch
# Otherwise they come when the daemon would fit: at the next step if readings drift, else later.
_FITS, _STEPS = RefitSchedule(0, REFIT_AFTER), np.array([1, STEPS_WITH_NO_TREND])
# Distances from the mean: so much of b, and so many σ.
_DRIFT = 0.01, 1  # of the average of a step's readings
_LEAP = 0.05, 5  # of any one reading


def next_look(
    monitor: Monitor, snapshot: Snapshot, coming: Samples, age: float, timed: Ints
) -> float:
    """The time at which the `coming` samples call for an evaluation.

    `age` is that of the youngest life. Steps are close where a reading leaps, and near the switch
    of a block that is `timed`.
    """
    now, tracker = snapshot.time, monitor.tracker
    soonest = max(float(coming.time[0]), now + _CLOSE * age)
    if (snapshot.plan.switch_age < (1 + _NEAR) * snapshot.age)[timed].any():
        return soonest
    b = np.nan_to_num(monitor.limits.nearest_b(snapshot.channels.nominal))
    drift, leap = (share * b + sigmas * tracker.sigma for share, sigmas in (_DRIFT, _LEAP))
    short, long = np.searchsorted(coming.time, now - age + _FITS.span_after(age, _STEPS)) + 1
    rows = coming.channel[:long]
    away = coming.value[:long] - tracker.mean[rows]
    average = ratio(np.bincount(rows, away, len(b)), np.bincount(rows, minlength=len(b)))
    count = min(short if (np.abs(average) > drift).any() else long, len(rows))
    leaps = np.flatnonzero(~(np.abs(away) <= leap[rows])[:count])
    return max(soonest, float(coming.time[leaps[0] if len(leaps) else count - 1]))
