"""Weighted sums of a unit's sensors, and the features that are drawn from them."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Floats, Ints
from survd.prognosis.learned import life_summary
from survd.prognosis.life_profile import Profile
from survd.prognosis.tracker import Tracks

_SLOWEST = 0.02  # a slope, per length of the record, below which wear is as good as still


@dataclass(frozen=True)
class Fusion:
    """A *wear signal* is about 0 on a new unit and about 1 on a failed one.

    The first is the health index, or the only parameter. *Modes* are further sums, which tell one
    way of wearing out from another, as does each sensor's own change since its youth.
    """

    centre: Floats  # per sensor: a typical new unit's reading
    wear: Floats  # [sensor, signal]
    modes: Floats  # [sensor, mode]
    usual_change: Floats  # per sensor: how far it moves in a life, and at least its noise

    def features(self, summaries: Floats, age: Floats) -> Floats:
        """A row for each unit, from its summaries [unit, sensor, column]."""
        centred = summaries.copy()
        centred[..., life_summary.LEVELS] -= self.centre[:, None]
        log_age = np.log(age)
        features = [log_age]
        for signal in np.einsum("usc,sk->kcu", centred, self.wear):
            features += _of_wear(signal, log_age)
        for mode in np.einsum("usc,sk->kcu", centred, self.modes):
            level, youth = mode[life_summary.NOW][2], mode[life_summary.YOUTH]
            features += [level, youth, level - youth, mode[life_summary.SLOPES][3]]
        if len(self.centre) > 1:
            change = summaries[..., life_summary.NOW][..., 3] - summaries[..., life_summary.YOUTH]
            features += list((change / self.usual_change).T)
        return np.column_stack(features)

    def index_of(self, tracks: Tracks, channels: Ints) -> tuple[Profile, Floats, Floats]:
        """The life profile, mean and σ of the first wear signal, for channels [unit, sensor]."""
        shape = (*channels.shape, -1)
        samples, time, value = (field.reshape(shape) for field in tracks.binned(channels.ravel()))
        weights, shared = self.wear[:, 0], samples.min(axis=1)
        index = weights @ (value - self.centre[:, None])
        profile = Profile(shared, time[:, 0] * (shared > 0), index * (shared > 0))
        mean = (tracks.mean[channels] - self.centre) @ weights
        return profile, mean, np.sqrt(tracks.sigma[channels] ** 2 @ weights**2)


def _of_wear(signal: Floats, log_age: Floats) -> list[Floats]:
    level, start, slopes = signal[0], signal[life_summary.START], signal[life_summary.SLOPES]
    # Ratios of slopes tell acceleration; arcsinh is a logarithm that also takes 0 and below.
    speeding_up = -np.diff(np.arcsinh(slopes / _SLOWEST), axis=0)
    straight_life = np.log1p(np.maximum(1 - level, 0) / np.maximum(slopes[1:3], _SLOWEST))
    return [
        *(level, start, level - start),
        *signal[life_summary.EARLIER],
        *slopes,
        *speeding_up,
        *(log_age + straight_life),
    ]
