"""Watch the units in service for a renewal that nobody has told of."""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.sensing.condition import Channels
from survd.control.state.array_layout import Layout
from survd.control.state.limits import Limits
from survd.prognosis.outliers import JUMP_RUN
from survd.prognosis.renewal import (
    AS_NEW,
    WORN,
    Fall,
    Readings,
    Scale,
    Verdict,
    find_falls,
    noise_of,
)
from survd.prognosis.tracker import Tracks

_LOOK_AFTER = 1.1  # growth of a record; a backlog may hold a fall that no mean has shown


class Renewal(NamedTuple):
    channel: int  # that shows it
    behind: float  # how long before that channel's newest sample the new life began


class Renewals:
    """All that it holds can be found again in the life profiles, so none of it is stored."""

    def __init__(self, layout: Layout, limits: Limits) -> None:
        self._layout, self._limits = layout, limits
        size = len(layout.channels)
        self._peak, self._looked_at, self._judged_until = np.zeros((3, size))
        self._falls: dict[int, Fall] = {}

    def reset(self, channels: Ints) -> None:
        self._peak[channels] = self._looked_at[channels] = self._judged_until[channels] = 0
        for channel in self._falls.keys() & set(channels.tolist()):
            del self._falls[channel]

    def review(
        self, tracks: Tracks, channels: Channels, watched: Bools
    ) -> tuple[Bools, list[Renewal]]:
        """The channels that read as new for now, and the renewals that are certain."""
        self._peak = np.fmax(self._peak, channels.wear)
        moved = self._peak - channels.wear > WORN - AS_NEW
        due = watched & (moved | (tracks.span > _LOOK_AFTER * self._looked_at))
        if len(rows := np.flatnonzero(due)):
            self._peak[rows], self._looked_at[rows] = channels.wear[rows], tracks.span[rows]
            for channel in self._with_a_fall(tracks, channels.nominal, rows).tolist():
                if channel not in self._falls:
                    self._look(tracks, channels.nominal[channel], channel)
        as_new, renewals = np.zeros(len(watched), dtype=bool), []
        for channel, fall in list(self._falls.items()):
            if not watched[channel]:
                continue
            verdict = fall.judge(record := _record(tracks, channel))
            if verdict is Verdict.WAITING:
                wear = fall.scale.wear(channels.mean[channel])
                as_new[channel] = wear < fall.still_new and not channels.beyond_d[channel]
            elif verdict is Verdict.RENEWED and not self._is_worn_elsewhere(channels, channel):
                as_new[channel] = True
                renewals.append(Renewal(channel, tracks.span[channel] - _began(fall, record)))
            else:
                self._judged_until[channel], self._looked_at[channel] = fall.first_new, 0
                del self._falls[channel]
        return as_new, renewals

    def _with_a_fall(self, tracks: Tracks, nominal: Floats, rows: Ints) -> Ints:
        """A quick test, which few channels pass."""
        samples, _, value = tracks.profile(rows)
        value, found = np.where(samples > 0, value, np.nan), np.zeros(len(rows), dtype=bool)
        for limit in (self._limits.low[rows], self._limits.high[rows]):
            reach = limit - nominal[rows]
            toward = np.sign(reach)[:, None] * value  # the newest comes first
            fall = np.fmax.reduce(toward - np.fmin.accumulate(toward, axis=1), axis=1)
            found |= fall >= (WORN - AS_NEW) * np.abs(reach)
        return rows[found]

    def _look(self, tracks: Tracks, nominal: float, channel: int) -> None:
        limits, record = self._limits, _record(tracks, channel)
        noise = noise_of(tracks.latest(rows := np.array([channel]), tracks.count[rows])[0])
        scales = [
            Scale(nominal, limit, limits.has_nominal[channel])
            for limit in (limits.low[channel], limits.high[channel])
            if abs(limit - nominal) > 0
        ]
        found = (each for scale in scales for each in find_falls(record, scale, noise))
        # A fall that was slow may look abrupt once its bins have merged, so none is judged twice.
        for time, fall in sorted(found, key=lambda each: each[0]):
            is_news = fall and fall.last_worn > self._judged_until[channel]
            if fall and is_news and fall.judge(record) is not Verdict.SAME_UNIT:
                self._falls[channel] = fall
                return
            self._judged_until[channel] = max(self._judged_until[channel], time)

    def _is_worn_elsewhere(self, channels: Channels, channel: int) -> bool:
        block, unit, _ = self._layout.channel_keys[channel]
        others = np.setdiff1d(self._layout.channels_of(block, unit), [channel, *self._falls])
        return bool((channels.wear[others] >= AS_NEW + WORN).any())


def _record(tracks: Tracks, channel: int) -> Readings:
    samples, time, value = (field[0] for field in tracks.profile(np.array([channel])))
    return Readings(samples, time, value).where(np.flatnonzero(samples)[::-1])


def _began(fall: Fall, record: Readings) -> float:
    """The first samples after a jump are not in the record, as they might have been wild."""
    period = record.time[-1] / record.samples.sum()
    earliest = max(fall.first_new - (JUMP_RUN - 1) * period, fall.last_worn + period)
    return float(min(fall.first_new, earliest) - period / 2)
