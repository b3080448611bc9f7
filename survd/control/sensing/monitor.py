"""From samples to a snapshot of what is so and what is to come.

    track and correct → assess (w, μ, u, shift, p) → forecast (Ta) → plan (which rule, when)

It decides nothing, and knows of the roster only which units are in service, and which run.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Bools, Floats, Ints
from survd.control.running.run_states import Blank, RunStates
from survd.control.running.signals import PATIENCE
from survd.control.sensing.backlogs import Backlogs
from survd.control.sensing.condition import Assessor, Levels
from survd.control.sensing.correction import Corrector
from survd.control.sensing.counter_sums import CounterSums
from survd.control.sensing.forecast import Forecast, Forecaster, Load
from survd.control.sensing.freshness import Freshness
from survd.control.sensing.frozen import FrozenSensors
from survd.control.sensing.gaps import ENOUGH, Gaps
from survd.control.sensing.learned_forecast import Models, Quota
from survd.control.sensing.levels import LevelChooser
from survd.control.sensing.load_settings import LoadSettings
from survd.control.sensing.obstacles import Obstacle, of_correction
from survd.control.sensing.policy import Plan, Planner
from survd.control.sensing.renewals import Renewals
from survd.control.sensing.resting import RestingReadings
from survd.control.sensing.snapshot import Snapshot
from survd.control.sensing.tracks import CorrectedTracks
from survd.control.state.array_layout import Layout
from survd.control.state.limits import Limits
from survd.control.state.messages import Samples
from survd.prognosis.outliers import JUMP_RUN, NEVER_WILD
from survd.prognosis.tracker import BASELINE_SAMPLES, Tracker, Tracks

# Fits are most of a snapshot's cost, so one makes only so many, the most pressing first.
_FITS_IN_ANY_PLANT = 128
_CHANNELS_PER_FURTHER_FIT = 40


class Monitor:
    def __init__(self, layout: Layout, models: Models) -> None:
        self._layout = layout
        self.most_fits = max(_FITS_IN_ANY_PLANT, len(layout.channels) // _CHANNELS_PER_FURTHER_FIT)
        self.limits = Limits(layout)
        self.rated_p = layout.per_block(lambda block: 1 - block.rated_reliability)
        self.sudden_rate = layout.per_block(lambda block: block.sudden_failure_rate)
        self.tracker = Tracker(NEVER_WILD * layout.per_channel(lambda p: p.nearest_b or 0))
        self.freshness = Freshness(layout)
        self.resting = RestingReadings(layout, self.limits)
        self.samples_in_run = np.zeros(len(layout.channels), dtype=np.int64)
        self._gaps = Gaps(len(layout.channels), self.limits)
        self._renewals = Renewals(layout, self.limits)
        self._rewrites = 0
        self.counter_sums, self.backlogs = CounterSums(layout), Backlogs(layout)
        self._behind_since = np.full(len(layout.channels), np.nan)
        self._stands, self._lost = np.zeros((2, len(layout.channels)), dtype=bool)
        # A value that is given again because it stands is no sign of a stuck sensor.
        self._may_freeze = ~(layout.per_channel(lambda p: bool(p.sparkplug)) > 0)
        self._may_freeze |= (layout.per_block(lambda b: b.frozen_after) > 0)[layout.channel_block]
        self._rotate_every = layout.per_block(lambda block: block.rotate_every)
        self._frozen = FrozenSensors(layout)
        self._assessor = Assessor(layout, self.limits)
        self._forecaster = Forecaster(layout, self.limits, models)
        self.guarding = self._forecaster.guarding
        self._planner = Planner(layout)
        self.load_settings = load = LoadSettings(layout, models)
        self.corrector = Corrector(layout, load) if len(load.channels) else None
        self._chooser = LevelChooser(layout, self.limits)

    @property
    def tracks(self) -> Tracks:
        return CorrectedTracks(self.tracker, self.corrector) if self.corrector else self.tracker

    @property
    def rewrites(self) -> int:
        """How often it has changed in a way that its samples alone would not give again."""
        return self._rewrites + self.counter_sums.resets

    def vouch(self, stands: Bools, lost: Bools) -> None:
        """By their sender's word, these values stand though they are silent, and those are lost."""
        self._stands[:], self._lost[:] = stands, lost

    def use_models(self, models: Models) -> None:
        """For others with the same laws of load, in blocks that have limits."""
        self._forecaster.use_models(models)

    def observe(self, samples: Samples, *, replayed: bool = False) -> Bools:
        """Of units' lives. A gap before `replayed` ones has been judged, unless they are few."""
        if replayed:
            self.counter_sums.recall(samples)
        old = self.backlogs.is_old(samples, self.tracker)
        if old.all() or not old.any():
            return self._observe(samples, replayed)
        # A backlog may end long before the current readings that come with it.
        newest_old = np.full(len(self.guarding), -np.inf)
        np.maximum.at(newest_old, samples.channel[old], samples.time[old])
        taken, old = np.zeros(len(old), dtype=bool), samples.time <= newest_old[samples.channel]
        for part in filter(np.any, (old, ~old)):
            taken[part] = self._observe(samples.select(part), replayed)
        return taken

    def _observe(self, samples: Samples, replayed: bool) -> Bools:
        self._doubt_what_a_backlog_left(samples)
        after_gap, lengths = self.freshness.overdue_by(samples)
        if len(after_gap):
            counts = np.bincount(samples.channel, minlength=len(self.samples_in_run))
            kept = (counts[after_gap] < ENOUGH) | (not replayed)
            kept &= self.tracker.count[after_gap] >= ENOUGH  # or its usual gap is not known
            self._gaps.open(self.tracks, after_gap[kept], lengths[kept])
        taken, tame = self.tracker.add(samples.channel, samples.time, samples.value)
        if taken.any():
            self.backlogs.hear(samples.select(taken), self.freshness.last_heard)
            self.freshness.hear(samples.channel[taken], samples.arrival[taken])
            self._frozen.hear(samples.select(taken))
            np.add.at(self.samples_in_run, samples.channel[taken], 1)
            if self.corrector:
                self.corrector.observe(samples.select(taken), tame[taken], self.tracker)
        return taken

    def _doubt_what_a_backlog_left(self, samples: Samples) -> None:
        tracker, backlogs = self.tracker, self.backlogs
        if (own := backlogs.behind(tracker, self.freshness.last_heard)[samples.channel]).any():
            first = np.full(len(self.guarding), np.nan)
            np.fmin.at(first, samples.channel[own], samples.time[own])
            rows = np.unique(samples.channel[own])
            leap = (first - tracker.newest)[rows] > JUMP_RUN * backlogs.allowed(tracker, rows)
            self.doubt(rows[leap])

    def reset(self, channels: Ints) -> None:
        """For a new life."""
        self.track_again(channels)
        for part in (self.freshness, self._frozen, self._gaps, self._renewals, self._forecaster):
            part.reset(channels)
        self.begin_run(channels)

    def forget_before(self, channels: Ints, instant: float) -> None:
        """For a new life that began some time ago, at this instant of its unit's clock."""
        times = self.tracker.newest[channels] - (self.freshness.last_heard[channels] - instant)
        for channel, time in zip(channels.tolist(), times.tolist(), strict=True):
            self.tracker.forget_before(channel, time)
            if self.corrector:
                self.corrector.forget_before(channel, time)
        for part in (self._gaps, self._renewals, self._forecaster, self._assessor):
            part.reset(channels)
        self._rewrites += 1

    def track_again(self, channels: Ints) -> None:
        """Forget their samples."""
        self.tracker.reset(channels)
        if self.corrector:
            self.corrector.reset(channels)

    def begin_run(self, channels: Ints) -> None:
        """For a unit that starts or stops. Its life goes on."""
        self.resting.reset(channels)
        self._assessor.reset(channels)
        if self.corrector:
            self.corrector.begin_run(channels)
        self.samples_in_run[channels] = 0

    def take_over(self, channels: Ints) -> None:
        """Their block's forecast, and its wait for readings, were those of another unit."""
        self._forecaster.reset(channels)
        self.freshness.await_afresh(channels)
        self.samples_in_run[channels] = 0

    def doubt(self, channels: Ints) -> None:
        """Their readings have not counted for a while, though their unit may have run."""
        self._gaps.open(self.tracks, channels, np.zeros(len(channels)))

    def state_arrays(self) -> dict[str, NDArray[Any]]:
        """The live arrays, with a row per channel, from which all else can be worked out."""
        return {
            **self.tracker.state_arrays(),
            **self.freshness.state_arrays(),
            **self._frozen.state_arrays(),
            **self._gaps.state_arrays(),
            **self.counter_sums.state_arrays(),
            **self.resting.state_arrays(),
        }

    def take_snapshot(self, states: RunStates, now: float, *, fits: float = 1) -> Snapshot:
        """It makes any fit on which a switch would rest, and the share `fits` of `most_fits`."""
        layout, tracker, freshness = self._layout, self.tracker, self.freshness
        active, clocks = states.clocks.slots.copy(), states.clocks.at(now)
        units, counting = layout.slot_unit[active], states.counting(now)
        channel_clocks = clocks[layout.channel_unit]
        in_service = layout.channel_slot == active[layout.channel_block]
        # While a signal is unknown the wait goes on, as that blanking may never end.
        blanked = ~counting & (states.blank != Blank.UNKNOWN)
        not_its_turn = ~in_service | (now < states.shared_from)[layout.channel_block]
        unread = blanked[layout.channel_unit] | layout.shared_sensors & not_its_turn
        freshness.excuse(unread | self._stands & (tracker.count > 0), channel_clocks)
        timeout = freshness.timeout()
        waited = freshness.awaited_for(channel_clocks) > timeout
        waited |= self._lost & ~unread
        tracks = self.tracks
        levels = self._levels(tracks, states, in_service, waited, channel_clocks, now)
        channels, slots = self._assessor.assess(levels, active)

        # Counting back from the newest sample makes age immune to a sensor's clock being off.
        first_sample = np.where(in_service, freshness.last_heard - tracker.span, np.nan)
        tracked_since = layout.least_per_block(first_sample)
        since = states.clocks.start_ages(tracked_since)
        age = clocks[units] - since

        guarded = in_service & self.guarding
        doubted, disproved = self._gaps.review(tracks)
        obstacle, unguarded = self._obstacles(levels, timeout)
        as_new, renewals = self._renewals.review(
            tracks, channels, guarded & channels.fresh & (obstacle == Obstacle.NONE)
        )
        obstacle[as_new] = Obstacle.AS_NEW
        disproved &= ~layout.any_per_block(as_new)[layout.channel_block]
        known = in_service & channels.fresh & ~doubted & (obstacle == Obstacle.NONE)
        live = guarded & (known | channels.fresh & self._failed_as_it_is(levels))
        behind, has_lasted = self._behind(channels.fresh, now)
        live &= ~behind
        obstacle[behind], unguarded = Obstacle.BACKLOG, unguarded | has_lasted
        zones, load = slots.w[active], self._load()
        silence = channel_clocks - freshness.last_heard + np.nan_to_num(load.lag)
        silence[~known] = np.nan

        def forecast_and_plan(quota: Quota) -> tuple[Forecast, Plan]:
            found = self._forecaster.forecast(
                tracks, channels, load, silence, active, age, zones, quota
            )
            return found, self._planner.plan(channels, live, found, age, tracked_since - since)

        nothing = np.zeros(len(age), dtype=bool)
        forecast, plan = forecast_and_plan(Quota(int(fits * self.most_fits), nothing))
        if plan.put_off.any():
            forecast, plan = forecast_and_plan(Quota(0, plan.put_off))

        unsettled = guarded & (self.samples_in_run < np.minimum(tracker.count, ENOUGH))
        return Snapshot(
            time=now,
            active_slots=active,
            age=age,
            unit_ages=states.clocks.ages(now),
            rotation_in=self._rotate_every - states.clocks.on_duty_for(now),
            stopped=~states.clocks.running[units],
            counting=counting[units],
            settled=~layout.any_per_block(unsettled),
            disproved=disproved,
            renewed={
                layout.channel_keys[channel][1]: float(
                    freshness.last_heard[channel] - np.nan_to_num(load.lag[channel]) - behind
                )
                for channel, behind in renewals
            },
            obstacle=obstacle * (guarded & channels.fresh),
            unguarded=unguarded & guarded & channels.fresh,
            overdue=(guarded | in_service & self.load_settings.is_condition)
            & ~channels.fresh
            & waited,
            frozen=(live | as_new)
            & self._may_freeze
            & self._frozen.stuck(freshness.last_heard, timeout),
            channels=channels,
            slots=slots,
            forecast=forecast,
            plan=plan,
        )

    def _levels(
        self,
        tracks: Tracks,
        states: RunStates,
        in_service: Bools,
        waited: Bools,
        clocks: Floats,
        now: float,
    ) -> Levels:
        layout, tracker, resting = self._layout, self.tracker, self.resting
        running = states.clocks.running[layout.channel_unit]
        resting.freshness.excuse(
            (now < states.standby_from)[layout.channel_slot] | self._stands, now
        )
        hot = states.hot[layout.channel_slot] & ~in_service & ~running & (resting.count > 0)
        life_fresh = self.freshness.fresh(clocks)
        fresh = np.where(hot, resting.freshness.fresh(np.full(len(hot), now)), life_fresh)
        fresh &= ~self._lost
        expected = running & waited & (tracker.count > 0) & (in_service | ~layout.shared_sensors)
        silent = ~fresh & (hot | expected)
        return self._chooser.choose(tracker, tracks, resting, hot, fresh, silent)

    def _behind(self, fresh: Bools, now: float) -> tuple[Bools, Bools]:
        """Which are catching up, and which have been at it for long enough to be an alarm."""
        behind = fresh & self.backlogs.behind(self.tracker, self.freshness.last_heard)
        self._behind_since = np.where(behind, np.fmin(self._behind_since, now), np.nan)
        return behind, now - self._behind_since > PATIENCE

    def _failed_as_it_is(self, levels: Levels) -> Bools:
        """A reading that is beyond its limit as it is does not wait for its correction."""
        failed, rows = np.zeros(len(levels.mean), dtype=bool), self.load_settings.channels
        newest = self.tracker.latest(rows, np.ones_like(rows))[:, -1]
        low, high = (limit[rows] for limit in self.limits.fixed)
        failed[rows] = (np.maximum(newest, levels.raw_mean[rows]) <= low) | (
            np.minimum(newest, levels.raw_mean[rows]) >= high
        )
        return failed

    def _obstacles(self, levels: Levels, timeout: Floats) -> tuple[Ints, Bools]:
        unguarded = self.limits.is_relative & (levels.baseline <= 0)
        unguarded &= levels.samples >= BASELINE_SAMPLES
        obstacle = np.where(unguarded, Obstacle.NO_LEVEL, Obstacle.NONE)
        if self.corrector:
            found, lasts = of_correction(self.corrector, self.tracker, levels.fresh, timeout)
            rows = self.corrector.settings.channels
            obstacle[rows] = np.maximum(obstacle[rows], found)
            unguarded[rows] |= lasts
        return obstacle, unguarded

    def _load(self) -> Load:
        load = Load(*np.full((4, len(self.guarding)), np.nan))
        if self.corrector:
            channels = self.corrector.settings.channels
            lag = self.tracker.newest[channels] - self.corrector.tracker.newest
            figures = (*self.corrector.headroom.limits(), self.corrector.doubt, lag)
            for field, values in zip(load, figures, strict=True):
                field[channels] = values
        return load
