"""A life profile made ready for the filters: scaled, rid of glitches and pooled into cells."""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from survd.arrays import Bools, Floats, ratio, row_median
from survd.prognosis.life_profile import Profile

_CELLS = 24
_SPACING = 0.45  # the cells are even in (time back)^0.45, so narrow for the recent past
_NEIGHBOURS = 2  # on each side
_FEW = 3  # steps from bin to bin
_CLEAR = 2.5  # standard errors
_MEDIAN_THIRD_DIFFERENCE = 3.0  # of white noise, in σ


class Cells(NamedTuple):
    """Per [channel, cell], oldest first."""

    samples: Floats
    time: Floats  # from −1 at the first sample to 0 at the newest
    level: Floats
    # Per channel.
    noise: Floats  # the σ of one sample
    reversal: Floats  # how far it has moved both up and down, beyond its noise
    lowest: Floats  # the levels that it has clearly reached
    highest: Floats
    latest_rate: Floats  # of the newest few bins; one step cannot raise it
    earlier_rate: Floats  # of the few before them
    rate_error: Floats

    @classmethod
    def of(cls, profile: Profile, span: Floats, sigma: Floats, is_short: Bools) -> Self:
        """A short record has its samples one by one, and is too coarse for the tracker's σ."""
        order = np.argsort(profile.samples == 0, axis=1, kind="stable")
        order += np.arange(0, order.size, order.shape[1])[:, None]
        samples, time, level = (field.ravel()[order] for field in profile)
        noise = np.nan_to_num(sigma)
        noise[is_short] = _noise(np.where(samples > 0, level, np.nan)[is_short])
        error = ratio(noise[:, None], np.sqrt(samples), np.inf)
        level = _without_glitches(level, error)

        newest = np.s_[:, : 2 * _FEW + 1]
        periods = -np.diff(time[newest] / span[:, None]) * (samples[newest] > 0)[:, 1:]
        rates = ratio(-np.diff(level[newest]), periods)

        # Three bins pooled show a reversal that noise hides in single ones.
        count, total = (a.reshape(len(span), -1, 3).sum(axis=2) for a in (samples, samples * level))
        pooled = _reversal(ratio(total, count, 0.0), ratio(noise[:, None], np.sqrt(count), np.inf))

        back = np.clip(1 - time / span[:, None], 0, 1)
        place = _CELLS - 1 - np.minimum((_CELLS * back**_SPACING).astype(int), _CELLS - 1)
        place += _CELLS * np.arange(len(span))[:, None]
        count, times, levels = (
            np.bincount(place.ravel(), (samples * values).ravel(), _CELLS * len(span)).reshape(
                -1, _CELLS
            )
            for values in (1, -back, level)
        )
        return cls(
            samples=np.asarray(count, dtype=float),
            time=ratio(times, count, 0.0),
            level=ratio(levels, count, 0.0),
            noise=noise,
            reversal=np.maximum(_reversal(level, error), pooled),
            lowest=(level + _CLEAR * error).min(axis=1),
            highest=(level - _CLEAR * error).max(axis=1),
            latest_rate=row_median(rates[:, :_FEW]),
            rate_error=row_median(ratio(error[newest][:, 1:], periods)),
            earlier_rate=row_median(rates[:, _FEW:]),
        )

    @property
    def extent(self) -> Floats:
        levels = np.where(self.samples > 0, self.level, np.nan)
        extent: Floats = np.fmax.reduce(levels, axis=1) - np.fmin.reduce(levels, axis=1)
        return extent

    @property
    def usual(self) -> Floats:
        return ratio((self.samples * self.level).sum(axis=1), self.samples.sum(axis=1))


def _noise(samples: Floats) -> Floats:
    """From third differences, which neither a slope nor a bend enters."""
    differences = np.abs(np.diff(samples, 3, axis=1))
    return np.nan_to_num(row_median(differences)) / _MEDIAN_THIRD_DIFFERENCE


def _without_glitches(level: Floats, error: Floats) -> Floats:
    """Hold each bin near the median of its neighbours, which leaves a steady drift as it is."""
    inner = np.s_[:, _NEIGHBOURS:-_NEIGHBOURS]
    median = np.sort(sliding_window_view(level, 2 * _NEIGHBOURS + 1, axis=1))[..., _NEIGHBOURS]
    reach = np.where(np.isinf(error[:, 2 * _NEIGHBOURS :]), np.inf, _CLEAR * error[inner])
    level[inner] = np.clip(level[inner], median - reach, median + reach)
    return level


def _reversal(level: Floats, error: Floats) -> Floats:
    """The smaller of the largest fall and the largest climb: cycles and recoveries."""
    least, most = level - _CLEAR * error, level + _CLEAR * error
    fall = (least - np.minimum.accumulate(most, axis=1)).max(axis=1)
    climb = (np.maximum.accumulate(least, axis=1) - most).max(axis=1)
    both: Floats = np.maximum(np.minimum(fall, climb), 0)
    return both
