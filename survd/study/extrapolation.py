"""Where lives that were cut short would have ended, and those lives continued to there.

A guarded plant has no failures, but a life that was cut near its limit says nearly everything. Its
end is taken from its own trend, never from a model, so no model learns from an earlier one's guess.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from survd.arrays import Floats
from survd.plant.schema import Block
from survd.prognosis.learned import life_summary
from survd.prognosis.load.effect import Effect
from survd.prognosis.load.fitted_law import FittedLaw
from survd.prognosis.outliers import NEVER_WILD
from survd.prognosis.tracker import SHORT_RECORD, Tracker
from survd.prognosis.wear import find_trend
from survd.prognosis.wear.trend import Trend
from survd.study.failures import limits_of, smoothed
from survd.study.lives import Life
from survd.study.load import corrected, effects

FURTHEST = 0.4  # of a life: more than this is not extrapolated
_MARGIN = 0.2  # of the time to spare
_DOUBT = 0.15  # of the time left
_OVERRUN = 0.03  # of a life: how far a continuation goes past its end, so that a median shows it


class End(NamedTuple):
    """Ages. The trend is that of `parameter`, as of its last reading at `seen`."""

    parameter: str
    seen: float
    trend: Trend

    @property
    def expected(self) -> float:
        return self.seen + self.trend.time_to(self.trend.limit).item()

    def cautious(self, switch_time: float) -> float:
        """With only part of the time that it had to spare, as all the estimates may err alike."""
        return self.expected - _MARGIN * max(self.expected - self.seen - switch_time, 0)

    @property
    def error(self) -> float:
        """The standard error of ln(expected)."""
        return _DOUBT * self.extrapolated

    @property
    def extrapolated(self) -> float:
        """The share of the life that was not seen."""
        return 1 - self.seen / self.expected


def estimate_end(life: Life, block: Block, law: FittedLaw | None) -> End | None:
    """For a life that reached no limit. None unless it was well on its way to one."""
    ends = []
    for name, values in corrected(life, block, law).values.items():
        ages = (life.times - life.start)[heard := ~np.isnan(values)]
        if block.parameters[name].has_limit and len(np.unique(ages)) >= find_trend.FEWEST_SAMPLES:
            ends.append(End(name, float(ages[-1]), _trend(block, name, ages, values[heard])))
    near = [end for end in ends if end.extrapolated <= FURTHEST and end.expected > life.duration]
    return min(near, key=lambda end: end.expected, default=None)


def continued(life: Life, block: Block, law: FittedLaw | None, end: End, age: float) -> Life:
    """With made-up readings that reach the limit at `age`.

    Their spacing, noise and load are those of the last real ones, in reverse order.
    """
    ahead = life.end - life.times[-2::-1]
    count = np.searchsorted(ahead, age * (1 + _OVERRUN) - life.duration) + 1
    ahead = ahead[:count]
    mirrored = len(life.times) - 2 - np.arange(len(ahead))
    load, values = effects(life, block, law), dict(life.values)
    for name, levels in corrected(life, block, law).values.items():
        heard, added = ~np.isnan(levels), life.values[name][mirrored]
        if name not in block.conditions or name == end.parameter:
            course = (
                _along_trend(end, age, life.duration + ahead)
                if name == end.parameter
                else _along_line(life.times[heard], levels[heard], life.end + ahead)
            )
            noise = levels.copy()
            noise[heard] -= smoothed(life, levels)[1]
            added = course + noise[mirrored]
        if name in load:
            added = Effect._make(part[mirrored] for part in load[name]).reading(added)
        values[name] = np.concatenate([values[name], added])
    times = np.concatenate([life.times, life.end + ahead])
    return replace(life, times=times, values=values, failed_at=age)


def _tracked(times: Floats, values: Floats, b: float | None = None) -> Tracker:
    tracker = Tracker(np.array([NEVER_WILD * (b or 0)]))
    tracker.add(np.zeros(len(times), dtype=np.int64), times, values)
    return tracker


def _trend(block: Block, name: str, ages: Floats, values: Floats) -> Trend:
    parameter = block.parameters[name]
    tracker = _tracked(ages, values, parameter.nearest_b)
    is_learned = parameter.nominal is None or any(parameter.shares)
    nominal = tracker.baseline.item() if is_learned else parameter.nominal
    limits = find_trend.Range(*np.array([nominal, *limits_of(parameter, values)], float)[:, None])
    if not np.fmin(limits.high - limits.nominal, limits.nominal - limits.low) > 0:
        return Trend.absent(1)
    figures = tracker.span, tracker.mean, tracker.sigma, tracker.count <= SHORT_RECORD
    life = find_trend.Life(tracker.profile(np.array([0])), *figures, np.full(1, np.nan))
    return find_trend.find_trend(life, limits)


def _along_trend(end: End, arrives: float, ages: Floats) -> Floats:
    trend, t = end.trend.arriving_in(np.array([arrives - end.seen])), ages - end.seen
    return trend.level + trend.direction * (trend.rate * t + trend.acceleration * t**2 / 2)


def _along_line(times: Floats, values: Floats, later: Floats) -> Floats:
    if len(times) < life_summary.FEWEST_SAMPLES:
        return np.full(len(later), values[-1] if len(values) else np.nan)
    tracker = _tracked(times, values)
    (summary,) = life_summary.summarise(tracker, np.array([0]))
    level, slope = summary[life_summary.NOW][1], summary[life_summary.SLOPES][1]
    line: Floats = level + slope * (later - times[-1]) / tracker.span
    return line
