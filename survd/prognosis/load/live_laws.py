"""Laws of load that are learned from each unit's own readings, as they come."""

import numpy as np

from survd.arrays import Bools, Floats, Ints, any_in_row, ratio, row_median
from survd.prognosis.life_profile import Profile
from survd.prognosis.load.effect import Effect
from survd.prognosis.load.load_record import LoadRecord
from survd.prognosis.load.regression import DEGREE, Stretches, estimate, expected_sizes, powers_of
from survd.prognosis.sample_batch import Batch
from survd.prognosis.tracker import BASELINE_SAMPLES, SHORT_RECORD

# A point is near if it is within so much of the range seen, and so much of its own value.
_NEAR_RANGE, _NEAR_VALUE = 0.25, 0.02
_CARRIED = 0.75  # of that range: how far beyond it the stated point may lie
STAY = 16  # samples in a row at a far point, after which it is learned; fewer in a short record
_RELEARN_AFTER = 0.05  # growth of the record, or of the range seen
_AT_ONCE = 32  # laws; this bounds the scratch arrays


class LiveLaws:
    """A row per channel. `unknown` [row, condition] says whose effect is to be learned."""

    def __init__(self, unknown: Bools) -> None:
        self._unknown = unknown
        size, conditions = unknown.shape
        self.record = LoadRecord(size, conditions)
        self._low, self._high, self._usual, self._learned_width = np.zeros((4, size, conditions))
        self._gains, self._offsets = np.zeros((2, size, 1 + DEGREE * conditions))
        self.doubt, self._learned_span, self._far_run = np.zeros((3, size))
        self.reset(np.arange(size))

    def state_arrays(self) -> dict[str, Floats]:
        return {
            **self.record.state_arrays(),
            **{"low": self._low, "high": self._high, "usual": self._usual},
            **{"gains": self._gains, "offsets": self._offsets, "doubt": self.doubt},
            **{"learned_width": self._learned_width, "learned_span": self._learned_span},
            "far_run": self._far_run,
        }

    def reset(self, rows: Ints) -> None:
        for array in self.state_arrays().values():
            array[rows] = 0
        self._gains[rows, 0] = 1
        self._low[rows] = self._high[rows] = np.nan

    def forget_before(self, row: int, time: float) -> None:
        """The law stays until it is next learned, which is soon."""
        self.record.forget_before(row, time)
        self._learned_span[row] = 0

    def add(self, rows: Ints, times: Floats, readings: Floats, points: Floats, tame: Bools) -> None:
        """For samples sorted by row and time."""
        batch, count = Batch.of(rows), self.record.count[rows]
        far_run = batch.run_lengths(self.is_far(rows, points), self._far_run)
        stayed = (far_run == 0) | (far_run > np.minimum(count // 8, STAY))
        taken = stayed & (tame | (count + batch.rank < SHORT_RECORD))
        if taken.any():
            self.record.add(*(each[taken] for each in (rows, times, readings, points, tame)))
            np.fmin.at(self._low, rows[taken], points[taken])
            np.fmax.at(self._high, rows[taken], points[taken])

    def outdated(self, rows: Ints) -> Bools:
        grown = 1 + _RELEARN_AFTER
        wider = (self._high - self._low)[rows] > grown * self._learned_width[rows]
        older = self.record.span[rows] > grown * self._learned_span[rows]
        return older | wider.any(axis=1)

    def learn(self, rows: Ints) -> None:
        """Of rows that have news since the last time."""
        width = (self._high - self._low)[rows]
        news = (self.record.span > self._learned_span)[rows]
        rows = rows[news | (width > self._learned_width[rows]).any(axis=1)]
        for first in range(0, len(rows), _AT_ONCE):
            self._learn(rows[first : first + _AT_ONCE])

    def effect(self, rows: Ints, points: Floats) -> Effect:
        gain, offset = self._effect(rows, self.record.features(rows, points)[:, None])
        return Effect(gain[:, 0], offset[:, 0])

    def nearest_known(self, rows: Ints, wanted: Floats) -> Floats:
        """A point that the law can be carried to. For NaN, the usual one."""
        low, high = self._near(rows, _CARRIED)
        points = np.where(np.isnan(wanted), self.record.start[rows] + self._usual[rows], wanted)
        return np.where(self._unknown[rows], np.fmin(np.fmax(points, low), high), points)

    def profile(self, rows: Ints) -> Profile:
        """Of the level, by the present law."""
        samples, ages, values = self.record.means(rows)
        level = self._effect(rows, values[..., 1:]).level(values[..., 0])
        samples = samples * ~np.isnan(level)
        return Profile(samples, ages * (samples > 0), np.where(samples > 0, level, 0))

    def baseline(self, rows: Ints) -> Floats:
        samples, _, values = self.record.first(rows)
        level = self._effect(rows, values[..., 1:]).level(values[..., 0])
        return row_median(np.where(samples > 0, level, np.nan)[:, :BASELINE_SAMPLES])

    def _effect(self, rows: Ints, features: Floats) -> Effect:
        return Effect._make(
            terms[rows, :1] + (features @ terms[rows, 1:, None])[..., 0]
            for terms in (self._gains, self._offsets)
        )

    def _near(self, rows: Ints, share: float = _NEAR_RANGE) -> tuple[Floats, Floats]:
        low, high = self._low[rows], self._high[rows]
        margin = share * (high - low) + _NEAR_VALUE * np.fmax(np.abs(low), np.abs(high))
        return low - margin, high + margin

    def is_far(self, rows: Ints, points: Floats) -> Bools:
        low, high = self._near(rows)
        return any_in_row(self._unknown[rows] & ((points < low) | (points > high)))

    def _learn(self, rows: Ints) -> None:
        samples, ages, values = self.record.means(rows)
        span, width = self.record.span[rows], (self._high - self._low)[rows]
        self._learned_span[rows], self._learned_width[rows] = span, width
        total = (samples[..., None] * values[..., 1::DEGREE]).sum(axis=1)
        self._usual[rows] = ratio(total, samples.sum(axis=1, keepdims=True), 0.0)
        width = width * self._unknown[rows]
        if not (varies := width.any(axis=1) & samples.any(axis=1)).any():
            return
        per_width = ratio(1, powers_of(width), 0.0).reshape(len(rows), -1)
        back = 1 - ratio(ages, span[:, None], 1.0)
        stretches = Stretches(samples, back, values[..., 0], values[..., 1:] * per_width[:, None])
        sizes = expected_sizes(width, self.record.start[rows] + self._usual[rows])
        filled = int((samples > 0).sum(axis=1).max(initial=3))
        found = estimate(
            Stretches._make(field[varies, :filled] for field in stretches),
            sizes.reshape(len(rows), -1)[varies],
        )
        rows, scale = rows[varies], np.column_stack([np.ones(len(span)), per_width])[varies]
        self._gains[rows], self._offsets[rows] = found.gains * scale, found.offsets * scale
        self.doubt[rows] = found.doubt
