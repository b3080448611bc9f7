"""Choose d and kp for a block, with a margin for the lives that have not been seen yet.

The setting that was cheapest on the record is always at the edge of being late. So each is
charged for the late rate that its narrowest escapes suggest, not for the one that was counted.
"""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from survd.arrays import Floats, ratio
from survd.plant.quantities import Deviation
from survd.study.backtest import Outcome
from survd.study.endings import Endings
from survd.study.sweep import Sweep, sweep

_D_PERCENT = np.array([20, 30, 40, 50, 60, 70, 75, 80, 85, 88, 90, 92, 94, 95, 96, 97, 98, 99])
_KPS = np.array([50, 60, 70, 75, 80, 83, 85, *range(87, 100)]) / 100
_AS_GOOD = 1.002  # costs this close are a tie, which the more cautious setting wins
# Made-up readings are smoother than real ones. Without this bound on d and kp, each generation
# would creep nearer to a limit that none has seen.
_BOLDEST_UNSEEN = 0.95
_CONFIDENCE = 0.95
_TOO_OFTEN = 1 / 3  # to be late


class Setting(NamedTuple):
    d: Deviation
    kp: float
    late: int
    life_used: float
    cost: float  # as counted; 1 is a planned switch at the very end of every life
    expected_late: float  # the share of new lives
    expected_cost: float


@dataclass(frozen=True)
class Tuning:
    failed: int
    estimated: int  # of the censored
    censored: int
    current: Setting
    recommended: Setting
    grid: list[list[Setting]]  # [d][kp]

    @property
    def uses_d(self) -> bool:
        return len(self.grid) > 1

    @property
    def is_fit_to_use(self) -> bool:
        return self.recommended.expected_late < _TOO_OFTEN

    @property
    def late_bound(self) -> float:
        """The highest late rate that the count does not rule out: Clopper–Pearson, one-sided."""
        late, ended = self.recommended.late, self.failed + self.estimated
        if late == ended:
            return 1.0
        if late == 0:
            return float(1 - (1 - _CONFIDENCE) ** (1 / ended))
        from scipy.special import betaincinv  # it takes a tenth of the command's time to load

        return float(betaincinv(late + 1, ended - late, _CONFIDENCE))

    def front(self) -> list[Setting]:
        """The settings that no other beats in both life used and expected late rate."""
        front: list[Setting] = []
        settings = (setting for row in self.grid for setting in row)
        for setting in sorted(settings, key=lambda s: (-s.life_used, s.expected_late)):
            if not front or setting.expected_late < front[-1].expected_late:
                front.append(setting)
        return front[::-1]

    def choices(self) -> list[Setting]:
        """A few of those, from more cautious than the recommended one to bolder."""
        front, middle = self.front(), self.recommended.life_used
        wanted = middle + np.array([-0.15, -0.08, -0.04, -0.02, -0.01, 0.01, 0.02, 0.03, 0.05])
        return [min(front, key=lambda s: abs(s.life_used - used)) for used in wanted]


def tune(endings: Endings, outcomes: list[Outcome], tick: float, failure_cost: float) -> Tuning:
    """`outcomes` are of its lives `with_margin`, each forecast by nothing that learned from it."""
    block = endings.block
    # With no limit, d is a share of the way to the model's alarm level, if it has one.
    uses_d = block.has_limit or any(np.isfinite(o.rule_inputs[:, 0]).any() for o in outcomes)
    ds = [Deviation(float(d), "%") for d in _D_PERCENT] if uses_d else [block.d]
    swept = sweep(outcomes, np.array([d.amount / 100 for d in ds]), _KPS, tick)
    # Lateness is judged by the early end of an estimate, and life used by the estimate itself.
    estimated = np.array([end is not None for end in endings.ends])
    swept = swept._replace(life=np.where(estimated, endings.ages, swept.life))
    grid = _score(swept, ds, _KPS, failure_cost)

    # The replay knows d in whatever unit it is given, but a rough one is late to see a forecast.
    played = np.array([o.switch_age for o in outcomes], dtype=float)[:, None, None]
    by_forecast = sweep(outcomes, np.ones(1), np.array([block.kp]), tick).switch_age
    as_set = swept._replace(switch_age=np.fmin(played, by_forecast))
    settings = [setting for row in grid for setting in row]
    no_later = (swept.switch_age <= as_set.switch_age + tick / 2).all(axis=0).ravel()
    least_late = max((s.expected_late for s in compress(settings, no_later)), default=0.0)
    ((current,),) = _score(as_set, [block.d], np.array([block.kp]), failure_cost, least_late)

    if estimated.sum() > np.isfinite(endings.failure_ages).sum():
        settings = [one for one in settings if one.kp <= _BOLDEST_UNSEEN]
        settings = [one for one in settings if one.d.amount <= 100 * _BOLDEST_UNSEEN or not uses_d]
    cheapest = min(setting.expected_cost for setting in settings)
    ties = [setting for setting in settings if setting.expected_cost <= _AS_GOOD * cheapest]
    best = min(ties, key=lambda s: (s.late, s.d.amount / 100 + s.kp))
    failed = int((np.isfinite(swept.failure_age) & ~estimated).sum())
    return Tuning(failed, int(estimated.sum()), len(outcomes) - failed, current, best, grid)


def _score(
    swept: Sweep, ds: list[Deviation], kps: Floats, failure_cost: float, least_late: float = 0.0
) -> list[list[Setting]]:
    failed = ~np.isnan(swept.failure_age)
    ends, switch_age = swept.failure_age[failed, None, None], swept.switch_age[failed]
    slack, lives = ratio(ends - swept.switch_time - switch_age, ends, -np.inf), swept.life[failed]
    late, used = (slack < 0).sum(axis=0), np.minimum(switch_age, ends).sum(axis=0)
    # A later setting cannot be safer than an earlier one, whatever chance has made it look.
    chance = np.maximum(late_chance(slack), least_late)
    expected = np.maximum.accumulate(np.maximum.accumulate(chance, axis=0), axis=1)

    # A unit that never failed gives its service too, and costs a switch if it was switched.
    survivors, served = swept.switch_age[~failed], swept.duration[~failed, None, None]
    switches = len(lives) + np.isfinite(survivors).sum(axis=0)
    service = used + np.minimum(survivors, served).sum(axis=0)
    ideal = len(lives) / (lives.sum() + served.sum())

    def cost(failures: Floats) -> Floats:
        return ratio(switches + (failure_cost - 1) * failures, service * ideal, 1e9)

    figures = (ratio(used, lives.sum(), 0.0), cost(late), expected, cost(expected * len(lives)))
    return [
        [
            Setting(d, float(kp), int(late[row, at]), *(float(f[row, at]) for f in figures))
            for at, kp in enumerate(kps)
        ]
        for row, d in enumerate(ds)
    ]


def late_chance(slack: Floats) -> Floats:
    """The chance that a new life's slack is negative, from those of past lives (first axis).

    The k smallest are taken as an exponential tail below the next one, u. If they fall short of u
    by E in all, a new one that is below u is also below 0 with chance (1 + u/E)^−k. That allows
    for the tail's scale being uncertain, and is averaged over k, as no one k is right.
    """
    count = len(slack)
    late = (slack < 0).sum(axis=0)
    ordered = np.sort(np.where(slack < 0, np.nan, slack), axis=0)
    depth = min(count - 1, max(3, round(np.sqrt(count))))
    k = np.arange(1, depth + 1).reshape(-1, *[1] * (slack.ndim - 1))
    u = ordered[1 : depth + 1]
    # Ticks make slacks tie, which is no proof that the next will be the same.
    shortfall = np.maximum(k * u - np.cumsum(ordered, axis=0)[:depth], 1e-3 * k)
    beyond = np.nan_to_num((1 + u / shortfall) ** -k, nan=1.0)
    chance: Floats = late / count + ((k + 1) / (count + 1) * beyond).mean(axis=0)
    return np.minimum(chance, 1)
