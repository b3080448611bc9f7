"""Play recorded lives through the controller, and note what it forecast and decided."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.controller import Controller, Step
from survd.control.state.messages import EventKind, Reason, Samples
from survd.study.replay_plant import ReplayPlant
from survd.study.spacing import Spacing

TRACE_COLUMNS = ("age", "ta", "ta_low", "ta_high", "tp")


@dataclass(frozen=True)
class Replayed:
    switch_age: float | None
    reason: Reason | None
    trace: Floats  # a row per evaluation, with TRACE_COLUMNS
    rule_inputs: Floats  # beside each: wear, lead_age, earliest_kp_age and the ModelStatus


def replay(
    arranged: ReplayPlant,
    progress: Callable[[float], None] = lambda _: None,
    *,
    rough: bool = False,
) -> list[Replayed]:
    """One result per placement. `progress` is given the share of the samples played so far."""
    run = _Run(arranged, rough)
    now = 0.0
    while math.isfinite(now):
        now = run.advance(now)
        progress(run.played / len(run.samples.time))
    return run.results()


class _Run:
    def __init__(self, arranged: ReplayPlant, rough: bool) -> None:
        self._placements = placements = arranged.placements
        self._controller = Controller(arranged.plant, models=arranged.models)
        self._controller.monitor.most_fits = sys.maxsize  # each life stands for a plant of its own
        self._controller.sees_renewals = False  # the record has been split already
        lives = [placement.life for placement in placements]
        self._spacing = Spacing(self._controller.monitor, lives, rough=rough)
        self._blocks = np.array(
            [self._controller.layout.blocks[placement.block] for placement in placements]
        )
        self._starts = np.array([life.start for life in lives])
        self._ends = np.array([life.end for life in lives])
        self._waiting = np.ones(len(placements), dtype=bool)
        self._playing = np.zeros(len(placements), dtype=bool)
        self._switch_ages = np.full(len(placements), np.nan)
        self._reasons: dict[int, Reason | None] = {}
        self._traced: list[Ints] = []
        self._rows: list[Floats] = []
        self.samples, self._sample_placements = self._merge_samples()
        self.played = 0
        self._tick = arranged.plant.tick

    def advance(self, now: float) -> float:
        """Evaluate at `now`, and return the time of the next evaluation."""
        starting = np.flatnonzero(self._waiting & (self._starts <= now))
        # A life that begins as its predecessor ends waits for that one's last evaluation.
        for number in starting[np.lexsort((self._ends[starting], self._starts[starting]))]:
            if not (self._playing & (self._blocks == self._blocks[number])).any():
                placement = self._placements[number]
                self._controller.begin_record(placement.block, placement.unit, now)
                self._waiting[number], self._playing[number] = False, True

        heard = self._play_until(now)
        step = self._controller.evaluate(now)
        self._record(step, heard)
        self._playing &= self._ends > now
        return self._next_evaluation(step)

    def results(self) -> list[Replayed]:
        traced, rows = np.concatenate(self._traced), np.concatenate(self._rows)
        order = np.argsort(traced, kind="stable")
        traces = np.split(rows[order], np.cumsum(np.bincount(traced))[:-1])
        return [
            Replayed(
                None if math.isnan(age) else age,
                self._reasons.get(number),
                *np.hsplit(trace, [len(TRACE_COLUMNS)]),
            )
            for number, (age, trace) in enumerate(
                zip(self._switch_ages.tolist(), traces, strict=True)
            )
        ]

    def _merge_samples(self) -> tuple[Samples, Ints]:
        parts = []
        for number, (block, unit, life) in enumerate(self._placements):
            for name, values in life.values.items():
                channel = self._controller.layout.channels[block, unit, name]
                part = np.broadcast_arrays(life.times, life.start, number, channel, values)
                parts.append(np.array(part)[:, ~np.isnan(values)])
        merged = np.concatenate(parts, axis=1)
        time, _, placement, channel, value = merged[:, np.lexsort(merged[[1, 0]])]
        return Samples(channel.astype(np.int64), time, value, time), placement.astype(np.int64)

    def _play_until(self, now: float) -> Ints:
        """Feed the samples that have come by `now`. Return the placement of each."""
        first, last = self.played, int(np.searchsorted(self.samples.time, now, side="right"))
        if (early := self._waiting[self._sample_placements[first:last]]).any():
            last = first + int(early.argmax())
        self._controller.observe(Samples._make(field[first:last] for field in self.samples))
        self.played = last
        return self._sample_placements[first:last]

    def _record(self, step: Step, heard: Ints) -> None:
        snapshot = step.snapshot
        noted = self._ends <= snapshot.time
        noted[heard] = True
        for event in step.events:
            if event.kind is EventKind.SHADOW:
                block = self._controller.layout.blocks[event.block]
                for number in np.flatnonzero(self._undecided() & (self._blocks == block)):
                    self._switch_ages[number] = snapshot.time - self._starts[number]
                    self._reasons[int(number)] = event.reason
                    noted[number] = True
        numbers = np.flatnonzero(noted & self._playing)
        forecast, plan = snapshot.forecast, snapshot.plan
        traced = (forecast.ta, forecast.ta_low, forecast.ta_high, plan.tp)
        columns = np.array(
            [*traced, plan.wear, plan.lead_age, plan.earliest_kp_age, forecast.model_status]
        )
        ages = snapshot.time - self._starts[numbers]
        self._traced.append(numbers)
        self._rows.append(np.vstack([ages, columns[:, self._blocks[numbers]]]).T)

    def _undecided(self) -> Bools:
        undecided: Bools = self._playing & np.isnan(self._switch_ages)
        return undecided

    def _next_evaluation(self, step: Step) -> float:
        """Between samples only age changes, so ticks there are skipped unless a switch is due."""
        snapshot, now = step.snapshot, step.snapshot.time
        timed = self._blocks[self._undecided() & self._spacing.times_switches]
        times = [*self._starts[self._waiting].tolist(), *self._ends[self._playing].tolist()]
        if self._playing.any() and self.played < len(self.samples.time):
            coming = Samples._make(field[self.played :] for field in self.samples)
            youngest = now - self._starts[self._playing].max()
            look = self._spacing.next_look(snapshot, coming, youngest, timed)
            times.append(_round_up(look, self._tick))
        due_at = np.fmin(snapshot.plan.switch_age, snapshot.plan.lead_age)
        due_in = (due_at - snapshot.age)[timed]
        if (due_in > 0).any():
            times.append(_round_up(now + max(due_in[due_in > 0].min(), self._tick / 2), self._tick))
        return float(min(times, default=math.inf))


def _round_up(time: float, step: float) -> float:
    # The product can fall a rounding error short, and would then miss the sample that it is for.
    return max(math.ceil(time / step - 1e-6) * step, time)
