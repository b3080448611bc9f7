"""R(t), the density and the failure rate, with no distribution assumed."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from survd.arrays import Floats, known, ratio
from survd.reliability.life.lifetimes import Lifetimes

_MOST_BINS = 20
_MOST_ROUNDS = 20_000


class Survival(NamedTuple):
    """R just after each time at which it falls, of units that reached the first age at entry.

    Its band is NaN where there is none.
    """

    time: Floats
    reliability: Floats
    low: Floats
    high: Floats
    method: str

    def at(self, time: Floats) -> Floats:
        values: Floats = np.append(1.0, self.reliability)[np.searchsorted(self.time, time, "right")]
        return values


class Bin(NamedTuple):
    start: float
    end: float
    failed: int
    reliability: float  # at the end
    density: float
    failure_rate: float | None


def survival(lives: Lifetimes, confidence: float) -> Survival:
    if _groups_overlap(lives):
        return _turnbull(lives)
    fell = ~lives.is_censored & (lives.count > 0)
    time, step = np.unique(lives.upper[fell], return_inverse=True)
    failed = np.bincount(step, lives.count[fell], len(time)).astype(float)
    at_risk = _count_below(_joined(lives), lives, time) - _count_below(lives.last_seen, lives, time)
    reliability = np.cumprod(1 - failed / at_risk)
    # Greenwood's variance of ln R, carried to ln(−ln R) so that the band stays within (0, 1).
    spread = np.sqrt(np.cumsum(ratio(failed, at_risk * (at_risk - failed))))
    hazard = -np.log(np.where(reliability > 0, reliability, np.nan))
    stretch = np.exp(ndtri((1 + confidence) / 2) * spread / hazard)
    method = "life table" if lives.has_groups else "Kaplan–Meier"
    return Survival(time, reliability, np.exp(-hazard * stretch), np.exp(-hazard / stretch), method)


def blind_from(lives: Lifetimes, curve: Survival) -> float | None:
    """The first age at which no unit was left under watch, though others were to enter later."""
    used = np.flatnonzero(lives.count)
    order = used[np.argsort(lives.entry[used])]
    reached = np.maximum.accumulate(lives.last_seen[order])
    ages = [*reached[:-1][reached[:-1] < lives.entry[order][1:]]]
    ages += [*curve.time[(curve.reliability < 1e-6) & (curve.time <= lives.entry[used].max())]]
    return float(min(ages)) if ages and lives.truncated else None


def bins(lives: Lifetimes, curve: Survival) -> list[Bin]:
    """The user's own groups if there are only such; else even bins of a round width."""
    groups, start = lives.is_grouped, lives.first_entry
    if groups.any() and not lives.is_exact.any() and curve.method != "Turnbull":
        edges = np.unique([0, *lives.lower[groups], *lives.upper[groups]])
    elif len(curve.time) and curve.time[-1] > start:
        edges = _round_edges(start, float(curve.time[-1]), lives.failures)
    else:
        return []
    edges = np.append(start, edges[edges > start * (1 + 1e-12)])
    # An age that was converted from another unit may lie a rounding error beyond its edge.
    ends = edges[1:] * (1 + 1e-12)
    after = curve.at(ends)
    before, fell = np.append(1.0, after[:-1]), ~lives.is_censored
    failed = np.bincount(np.searchsorted(ends, lives.upper[fell]), lives.count[fell], len(ends))
    # f = ΔR / Δt, and λ = f / R̄: the failures per unit of time and of units that were working.
    density = (before - after) / np.diff(edges)
    rate = ratio(density, (before + after) / 2)
    rows = zip(
        edges.tolist(),
        edges[1:].tolist(),
        failed,
        after.tolist(),
        density.tolist(),
        rate,
        strict=False,
    )
    return [Bin(start, end, int(n), r, f, known(h)) for start, end, n, r, f, h in rows]


def _round_edges(first: float, last: float, failures: int) -> Floats:
    """About √r bins, of a width that starts with 1, 2, 2.5 or 5."""
    rough = (last - first) / min(max(round(math.sqrt(failures)), 1), _MOST_BINS)
    power = 10 ** math.floor(math.log10(rough))
    width = min(
        (step * power for step in (1, 2, 2.5, 5, 10)), key=lambda w: abs(math.log(w / rough))
    )
    edges: Floats = width * np.arange(first // width, math.ceil(last / width * (1 - 1e-13)) + 1)
    return edges


def _joined(lives: Lifetimes) -> Floats:
    """A unit is at risk only after its entry, unless it was new or failed at that very age."""
    at_once = (lives.upper == lives.entry) | (lives.entry == 0)
    return np.where(at_once, np.nextafter(lives.entry, -1), lives.entry)


def _count_below(ages: Floats, lives: Lifetimes, time: Floats) -> Floats:
    order = np.argsort(ages)
    counts: Floats = np.append(0, np.cumsum(lives.count[order]))
    return counts[np.searchsorted(ages[order], time)]


def _groups_overlap(lives: Lifetimes) -> bool:
    """Whether some failure, entry or leaving lies inside a group that is not its own."""
    used = lives.count > 0
    marks = np.unique([*lives.lower[used], *lives.last_seen[used], *lives.entry[used]])
    groups = lives.is_grouped & used
    inside = np.searchsorted(marks, lives.upper[groups]) - np.searchsorted(
        marks, lives.lower[groups]
    )
    return bool((inside > 1).any())


def _turnbull(lives: Lifetimes) -> Survival:
    """Share each failure among the cells that it may lie in, until the shares are steady."""
    used = lives.count > 0
    lower, upper, count = lives.lower[used], lives.upper[used], lives.count[used]
    # A cell for each end: its mass lies at or just before that time.
    ends = np.union1d(upper, lives.entry[used & (lives.entry > lives.first_entry)])
    joined = _count_below(_joined(lives), lives, ends)
    first = np.where(
        lower == upper, np.searchsorted(ends, lower), np.searchsorted(ends, lower, "right")
    )
    last = np.searchsorted(ends, upper) + 1
    size = len(ends) + 1
    falls = 1 / np.arange(len(ends), 0, -1.0)  # the share of those at risk that fail in each cell
    after = np.ones(len(ends))
    for _ in range(min(_MOST_ROUNDS, 200 + 10**8 // len(count))):
        mass = np.append(1, np.cumprod(1 - falls[:-1])) * falls
        rest = np.append(np.cumsum(mass[::-1])[::-1], 0)
        weight = ratio(count, rest[first] - rest[last], 0)
        gain = np.cumsum(np.bincount(first, weight, size) - np.bincount(last, weight, size))[:-1]
        failed = mass * gain
        falls = np.clip(ratio(failed, joined - np.cumsum(failed) + failed, 0), 0, 1)
        after, before = np.cumprod(1 - falls), after
        if np.abs(after - before).max() < 1e-10:
            break
    finite = np.isfinite(ends)
    reliability = after[finite]
    unknown = np.full(len(reliability), np.nan)
    return Survival(ends[finite], reliability, unknown, unknown, "Turnbull")
