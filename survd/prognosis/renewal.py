"""Whether a worn unit has been renewed, from one parameter's readings. Daemon and history share it.

    it wore → it fell to as new, far faster than it rose → it stays as the old one was when young

A step that is taken back never wore, a backwash does not fall all the way or does not stay, and a
stop reads next to nothing. Levels here are wear: 0 at nominal and 1 at the limit.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio

WORN = 0.4  # above the level of a new unit
AS_NEW = 0.15  # within which of that level a unit reads as new
_HIGHEST_START = 0.35  # a unit that was first seen above this was not new then
_CLEAR = 5  # times its noise and its usual setbacks
_ABRUPT = 8  # times as fast as the rise
_LEAST_RISE = 0.1  # of the time since it began; a quicker one was a step that has levelled off
_FASTER = 3  # than the old unit, at most, may the new one wear
_STAY, _LONGEST_STAY = 0.2, 7 * 86400.0  # of the old life; seconds
_FEWEST_READINGS, _ENOUGH_READINGS = 4, 12
_LAST_FEW = 12  # samples, and a twelfth of them at most
_AT_REST = 0.15  # of its reading when new
_BETTER = 0.25  # than nominal, at most


class Readings(NamedTuple):
    """Oldest first, and timed from the first. Each point may be the mean of several samples."""

    samples: Floats
    time: Floats
    value: Floats

    @property
    def length(self) -> float:
        return float(self.time[-1] - self.time[0])

    def where(self, chosen: Bools | Ints | slice) -> Self:
        return type(self)._make(field[chosen] for field in self)

    def after(self, time: float) -> Self:
        """Without a point that may hold samples from both sides of that time."""
        later = self.where(self.time >= time)
        return later.where(slice(int((later.samples[:1] > 1).any()), None))


class Scale(NamedTuple):
    """One side of a parameter."""

    nominal: float
    limit: float
    is_given: bool  # else nominal is the unit's own first level, and it may have been worn then

    def wear(self, readings: Floats) -> Floats:
        return (readings - self.nominal) / (self.limit - self.nominal)


class Verdict(Enum):
    WAITING = auto()
    RENEWED = auto()
    SAME_UNIT = auto()


class Fall(NamedTuple):
    last_worn: float  # times
    first_new: float
    scale: Scale
    at_rest: float  # a reading nearer to 0 than this shows a stop
    new: float  # wear
    worn: float
    youth: Readings  # the most that the old unit had gained by each age
    stay: float  # for so long, and for so many readings, it has to read as new
    readings: float

    @property
    def still_new(self) -> float:
        """The wear from which it is plain that the unit is not new."""
        return self.new + 0.75 * (self.worn - self.new)

    def judge(self, record: Readings) -> Verdict:
        since = record.after(self.first_new)
        since = since.where(np.abs(since.value) >= self.at_rest)
        if not len(since.time):
            return Verdict.WAITING
        age, count = since.time - self.first_new, np.cumsum(since.samples)
        enough = (age >= self.stay) & (count >= self.readings)
        last = int(enough.argmax()) + 1 if enough.any() else len(age)
        stretches = [part for part in np.array_split(np.arange(last), 4) if len(part)]
        mean_age, reading = (
            np.array([np.average(each[part], weights=since.samples[part]) for part in stretches])
            for each in (age, since.value)
        )
        gained = np.interp(_FASTER * mean_age, self.youth.time, self.youth.value)
        wear, highest = self.scale.wear(reading), self.new + AS_NEW + gained
        lowest = -_BETTER if self.scale.is_given else -np.inf
        as_new = (lowest <= wear) & (wear <= np.minimum(highest, self.still_new))
        is_back = self.scale.wear(since.value[:last][-2:]).min() > self.still_new
        if not enough.any():  # a few noisy readings decide nothing
            return Verdict.SAME_UNIT if is_back and last > 1 else Verdict.WAITING
        runs = (np.abs(reading) >= self.at_rest).all()
        return Verdict.RENEWED if as_new.all() and runs and not is_back else Verdict.SAME_UNIT


def find_falls(record: Readings, scale: Scale, noise: float) -> Iterator[tuple[float, Fall | None]]:
    """Each time that it went from worn to as new, and the fall if that may be a renewal."""
    if len(record.time) < _FEWEST_READINGS:
        return
    first, b = _first_reading(record), abs(scale.limit - scale.nominal)
    at_rest = _AT_REST * abs(first) * (abs(first) > 3 * noise + 0.005 * b)
    record = record.where(np.abs(record.value) >= at_rest)
    record = record._replace(value=scale.wear(record.value))
    start = (first - scale.nominal) / (scale.limit - scale.nominal)
    new = max(start, 0.0) if start <= _HIGHEST_START else 0.0
    is_worn, is_new = record.value >= new + WORN, record.value <= new + AS_NEW
    either = np.flatnonzero(is_worn | is_new)
    began = last_fall = 0
    for at in np.flatnonzero(is_worn[either[:-1]] & is_new[either[1:]]):
        end, first_new = int(either[at]) + 1, int(either[at + 1])
        worn = _last_level(record.where(slice(end)))
        share = record._replace(value=(record.value - new) / max(worn - new, WORN))
        # If it has worn all the way again, the last fall was a renewal that was missed.
        if (rise := _rise(share.where(slice(last_fall, end)))) and rise.value[0] < 0.4:
            began = last_fall
        old = record.where(slice(began, end))
        old = old._replace(time=old.time - (old.time[0] if began else 0))
        is_clear = worn - new >= max(WORN, _CLEAR * noise / b, _CLEAR * _setback(old))
        if not (is_clear and _is_abrupt(share.where(slice(began, first_new)))):
            yield float(record.time[first_new]), None
            continue
        last_fall = first_new
        dip = _longest_run(old, np.maximum.accumulate(is_worn[began:end]) & is_new[began:end])
        fall = Fall(
            last_worn=float(record.time[end - 1]),
            first_new=float(record.time[first_new]),
            scale=scale,
            at_rest=at_rest,
            new=new,
            worn=worn,
            youth=old._replace(value=np.maximum.accumulate(old.value.clip(start) - start)),
            stay=max(min(_STAY * old.time[-1], _LONGEST_STAY), 2 * (dip.length if dip else 0)),
            readings=float(np.clip(old.samples.sum() / 3, _FEWEST_READINGS, _ENOUGH_READINGS)),
        )
        yield fall.first_new, fall


def noise_of(samples: Floats) -> float:
    """σ, which neither a drift nor the fall enters: white noise bends by 1.65σ at the median."""
    bends = np.abs(np.diff(samples[~np.isnan(samples)], 2))
    return float(np.median(bends)) / 1.65 if len(bends) else 0.0


def _first_reading(record: Readings) -> float:
    """The first point may be the mean of a long stretch, so its slope is followed back to 0."""
    (t0, t1), (v0, v1) = record.time[:2], record.value[:2]
    return float(v0 - (v1 - v0) * min(ratio(t0, t1 - t0, 0.0).item(), 1))


def _last_level(life: Readings) -> float:
    later = np.cumsum(life.samples[::-1])[::-1] - life.samples
    return float(np.median(life.value[later < min(life.samples.sum() / _LAST_FEW, _LAST_FEW)]))


def _setback(life: Readings) -> float:
    """How far it has usually been from a steady rise. A burst or a dip spoils only one measure."""
    below_peak = np.maximum.accumulate(life.value) - life.value
    above_trough = life.value - np.minimum.accumulate(life.value[::-1])[::-1]
    return min(float(np.average(away, weights=life.samples)) for away in (below_peak, above_trough))


def _rise(shares: Readings) -> Readings | None:
    """Its way up through the middle half. None if it took that in a step."""
    run = _longest_run(shares, (shares.value > 0.25) & (shares.value < 0.75))
    return run if run and run.value[-1] - run.value[0] >= 0.15 else None


def _rise_into_gap(shares: Readings) -> Readings | None:
    """The whole record, if it was on its way up before a gap that hides the rest."""
    if len(shares.time) <= _FEWEST_READINGS:
        return None
    last = int(np.diff(shares.time).argmax())
    before = shares.where(slice(last + 1))
    if last + 1 < _FEWEST_READINGS or not before.length:
        return None
    pace = np.polyfit(before.time, before.value, 1)[0]
    unseen, gain = (each[last + 1] - each[last] for each in (shares.time, shares.value))
    return (
        shares if pace * before.length >= 0.15 and 0.25 < gain <= _FASTER * pace * unseen else None
    )


def _is_abrupt(shares: Readings) -> bool:
    """For a record that ends just before it reads as new."""
    top = int(np.flatnonzero(shares.value >= 0.75)[-1]) + 1
    rise = _rise(life := shares.where(slice(top))) or _rise_into_gap(life)
    if life.value.min() > 0.5 and life.samples.sum() >= _ENOUGH_READINGS:
        rise = life  # it was worn when first seen
    # A step leaves one point half way if that is the mean of several samples.
    falling = shares.samples[top:].sum() - shares.samples[top:].max(initial=1) + 1
    falling *= top < len(shares.time)
    if rise is None or rise.length < _LEAST_RISE * (life.time[-1] - rise.time[0]):
        return False
    return bool(rise.samples.sum() >= _ABRUPT * falling)


def _longest_run(record: Readings, flags: Bools) -> Readings | None:
    starts, ends = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).T
    if not len(starts):
        return None
    longest = np.argmax(record.time[ends - 1] - record.time[starts])
    return record.where(slice(starts[longest], ends[longest]))
