"""A life profile made ready for fitting: scaled, rid of glitches, and its reversal measured."""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from survd.arrays import Floats, ratio
from survd.prognosis.life_profile import Profile

_NEIGHBOURS = 2  # on each side


class ScaledProfile(NamedTuple):
    """Per [channel, bin], newest first, with the empty bins last."""

    samples: Floats
    x: Floats  # from −1 at the first sample to 0 at the newest
    y: Floats  # in units of b, from the newest bin
    error: Floats  # the standard error of y; infinite for an empty bin
    reversal: Floats  # [channel, 1]: how far it has moved both up and down, beyond its noise
    newest: Floats  # per channel: the reading where y is 0

    @classmethod
    def of(cls, profile: Profile, sigma: Floats, span: Floats, b: Floats) -> Self:
        order = np.argsort(profile.samples == 0, axis=1, kind="stable")
        order += np.arange(0, order.size, order.shape[1])[:, None]
        samples, time, value = (field.ravel()[order] for field in profile)
        filled, noise = samples > 0, (sigma / b)[:, None]
        x = filled * (ratio(time, span[:, None], 1.0) - 1)
        error = ratio(noise, np.sqrt(samples), np.inf)
        y = _without_glitches(filled * (value - value[:, :1]) / b[:, None], error)

        # Three bins pooled show a reversal that noise hides in single ones.
        count, total = (a.reshape(len(y), -1, 3).sum(axis=2) for a in (samples, samples * y))
        pooled = _largest_reversal(ratio(total, count, 0.0), ratio(noise, np.sqrt(count), np.inf))
        return cls(
            samples,
            x,
            y,
            error,
            np.maximum(_largest_reversal(y, error), pooled)[:, None],
            value[:, 0],
        )


def _without_glitches(y: Floats, error: Floats) -> Floats:
    """Hold each bin near the median of its neighbours, which leaves a steady drift as it is."""
    inner = np.s_[:, _NEIGHBOURS:-_NEIGHBOURS]
    median = np.sort(sliding_window_view(y, 2 * _NEIGHBOURS + 1, axis=1))[..., _NEIGHBOURS]
    reach = np.where(np.isinf(error[:, 2 * _NEIGHBOURS :]), np.inf, 3 * error[inner])
    y[inner] = np.clip(y[inner], median - reach, median + reach)
    return y


def _largest_reversal(y: Floats, error: Floats) -> Floats:
    """The smaller of the largest fall and the largest climb: cycles and recoveries."""
    least, most = y - 2.5 * error, y + 2.5 * error
    fall = (least - np.minimum.accumulate(most, axis=1)).max(axis=1)
    climb = (np.maximum.accumulate(least, axis=1) - most).max(axis=1)
    both: Floats = np.maximum(np.minimum(fall, climb), 0)
    return both
