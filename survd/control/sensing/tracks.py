"""What is known of each channel's wear: as corrected where it has conditions, else as it is."""

from collections.abc import Callable

import numpy as np

from survd.arrays import Floats, Ints
from survd.control.sensing.correction import Corrector
from survd.prognosis.life_profile import Profile
from survd.prognosis.tracker import Tracker


class CorrectedTracks:
    """The two trackers, read as one. It holds until the next samples come."""

    def __init__(self, raw: Tracker, corrector: Corrector) -> None:
        self._raw, self._corrector, corrected = raw, corrector, corrector.tracker
        self._row_of, channels = corrector.settings.row_of, corrector.settings.channels

        def merged(field: Callable[[Tracker], Floats | Ints]) -> Floats:
            values = field(raw).astype(float)
            values[channels] = field(corrected)
            return values

        self.count = merged(lambda tracker: tracker.count).astype(np.int64)
        self.mean = merged(lambda tracker: tracker.mean)
        self.sigma = merged(lambda tracker: tracker.sigma)
        self.baseline = merged(lambda tracker: tracker.baseline)
        self.span = merged(lambda tracker: tracker.span)
        self.newest = merged(lambda tracker: tracker.newest)

    def latest(self, channels: Ints, counts: Ints) -> Floats:
        latest, rows = self._raw.latest(channels, counts), self._row_of[channels]
        latest[rows >= 0] = self._corrector.tracker.latest(rows[rows >= 0], counts[rows >= 0])
        return latest

    def profile(self, channels: Ints) -> Profile:
        return self._merged(self._raw.profile(channels), self._corrector.profile, channels)

    def binned(self, channels: Ints) -> Profile:
        return self._merged(self._raw.binned(channels), self._corrector.tracker.binned, channels)

    def _merged(
        self, raw: Profile, corrected: Callable[[Ints], Profile], channels: Ints
    ) -> Profile:
        rows = self._row_of[channels]
        for field, values in zip(raw, corrected(rows[rows >= 0]), strict=True):
            field[rows >= 0] = values
        return raw
