"""Judge a reserve that is on trial: it must run, and read healthy once it has run up."""

import math
from dataclasses import replace

import numpy as np

from survd.arrays import Bools, Ints, row_median
from survd.control.running.run_states import Blank, RunStates
from survd.control.sensing.monitor import Monitor
from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Command, Event, EventKind
from survd.control.state.roster import Roster, Stage, Trial
from survd.control.switching.positions import Positions
from survd.control.switching.relays import Relays
from survd.control.switching.switchover import Phase, Switchovers
from survd.method.zones import B
from survd.plant.signals import Signal

_READINGS = 3
_ONE_WILL_DO_AFTER = 10.0  # seconds, as a slow sensor must not keep two units running for long
_PASSED = ""  # in place of the cause of a failure


class Proofs:
    def __init__(
        self,
        states: RunStates,
        roster: Roster,
        monitor: Monitor,
        switchovers: Switchovers,
        relays: Relays,
        positions: Positions,
        event_queue: EventQueue,
    ) -> None:
        self._states, self._layout, self._roster = states, states.layout, roster
        self._monitor, self._switchovers, self._relays = monitor, switchovers, relays
        self._positions, self._event_queue = positions, event_queue
        self._watched_since: dict[tuple[str, str, Stage], float] = {}

    @property
    def is_judging(self) -> bool:
        return bool(self._watched_since)

    def review(self, now: float, *, connected: bool) -> None:
        watched, self._watched_since = self._watched_since, {}
        for name in [name for name in self._roster.trials if name in self._layout.blocks]:
            trial, phase = self._roster.trials[name], self._switchovers.phase(name)
            command = self._roster.open_commands.get(name)
            if command and phase is Phase.SENT and trial.stage is Stage.ORDERED:
                self._begin_beside(command, now)
            trial = self._roster.trials[name]
            if (trial.stage, phase) not in ((Stage.BESIDE, Phase.SENT), (Stage.ALONE, Phase.IDLE)):
                continue
            if self._cannot_show_itself(name, trial, now):
                if trial.stage is Stage.BESIDE:
                    self._switchovers.set_stage(name, Stage.CLEARED)
            elif connected and not self._states.signals.are_all_silent(name, now):
                key = name, trial.unit, trial.stage
                since = self._watched_since[key] = watched.get(key, now)
                if (cause := self._judge(name, trial, since, now)) is not None:
                    self._conclude(name, trial, cause, now)

    def _begin_beside(self, command: Command, now: float) -> None:
        block = self._layout.plant.blocks[name := command.block]
        if (
            block.relays
            and block.transfer == "make_before_break"
            and self._relays.has_made(command)
        ):
            self._switchovers.set_stage(name, Stage.BESIDE)
            # Relays know no expiry, so the command can be given the time that the trial takes.
            takes = block.run_up + block.settle + 2 * self._patience(name) + block.command_lifetime
            self._roster.open_commands[name] = replace(command, expires=now + takes)

    def _cannot_show_itself(self, name: str, trial: Trial, now: float) -> bool:
        called, runs = self._states.is_called(name), self._roster.unit(trial.unit).running
        at_rest = called is False or not (called or trial.while_running or runs)
        return at_rest or self._states.is_inhibited(name, now)

    def _patience(self, name: str) -> float:
        """A unit's sensors may never have been heard, but those of the others are like them."""
        timeouts = self._monitor.freshness.timeout()[
            self._layout.channel_block == self._layout.blocks[name]
        ]
        return float(timeouts.max(initial=_ONE_WILL_DO_AFTER))

    def _judge(self, name: str, trial: Trial, since: float, now: float) -> str | None:
        """The cause of its failure, or _PASSED. None if it is too early to say."""
        states, block, unit = self._states, self._layout.plant.blocks[name], trial.unit
        if states.has_fault(name, unit):
            return "it reports a fault"
        if trial.stage is Stage.ALONE and self._positions.successor(name, now):
            return None  # others have changed the duty, and will be followed
        if states.why_blank(unit) is Blank.STOPPED and states.is_in_hand(name, unit):
            return "it is no longer available"
        if states.why_blank(unit) is not Blank.NONE:
            due = since + max(block.run_up, self._layout.plant.tick)
            said_so = (
                states.is_called(name)
                or states.signals.last_heard(name, Signal.RUNNING, unit) >= due
            )
            known = said_so and states.why_blank(unit) is Blank.STOPPED
            return (
                "it does not run" if now >= due + (0 if known else self._patience(name)) else None
            )
        channels = self._evidence(name, trial)
        counts_from = states.blanking.end[self._layout.units[unit]]
        if self._layout.shared_sensors[channels].any():
            counts_from = max(counts_from, states.shared_from[self._layout.blocks[name]])
        if now < counts_from:
            return None
        waited = now - max(counts_from + block.coast, since)
        counts = np.minimum(self._monitor.samples_in_run[channels], _READINGS)
        judged = counts >= (1 if waited >= _ONE_WILL_DO_AFTER else _READINGS)
        if cause := self._unhealthy(channels[judged], counts[judged], trial):
            return cause
        if judged.all():
            return _PASSED
        return self._without(channels[~judged], judged) if waited >= self._patience(name) else None

    def _without(self, silent: Ints, judged: Bools) -> str | None:
        """The silence of a sensor that the units share is no fault of one, nor any proof."""
        for channel in silent[~self._layout.shared_sensors[silent]]:
            return f"no reading of {self._layout.channel_keys[channel][2]} came"
        return _PASSED if judged.any() else None

    def _evidence(self, name: str, trial: Trial) -> Ints:
        """A sensor that the units share says nothing of one while the other runs too."""
        channels = self._layout.channels_of(name, trial.unit)
        shared = self._layout.shared_sensors[channels] & (trial.stage is Stage.BESIDE)
        return channels[self._monitor.limits.limited[channels] & ~shared]

    def _unhealthy(self, channels: Ints, counts: Ints, trial: Trial) -> str | None:
        """Where the old unit has failed, any that is within its limits will do."""
        raw, tracks, limits = self._monitor.tracker, self._monitor.tracks, self._monitor.limits
        level, at_point = np.full((2, len(raw.count)), math.nan)
        level[channels] = row_median(raw.latest(channels, counts))
        at_point[channels] = row_median(tracks.latest(channels, counts))
        nominal = limits.nominal(tracks.baseline)
        is_planned = trial.fallback and not trial.reason.is_sudden
        most = limits.side(nominal, at_point - nominal).d / B if is_planned else 1.0
        bad = limits.is_beyond(level) | (limits.wear(nominal, at_point)[0] >= most)
        for channel in channels[bad[channels]]:
            return f"its {self._layout.channel_keys[channel][2]} is {level[channel]:.4g}"
        return None

    def _conclude(self, name: str, trial: Trial, cause: str, now: float) -> None:
        switchovers, beside = self._switchovers, trial.stage is Stage.BESIDE
        if cause != _PASSED:
            self._roster.trials[name] = replace(trial, stage=Stage.FAILED, cause=cause)
            # So that a common cause cannot have every reserve refused.
            if beside or not trial.reason.needs_budget:
                switchovers.spend_budget(name, now)
            if not beside:
                switchovers.set_aside(name, trial.unit)
                text = f"the switch to {trial.unit} failed: {cause}"
                self._event_queue.add(Event(now, name, EventKind.REFUSED, text, True, trial.reason))
        elif beside:
            whole = len(self._evidence(name, trial)) == len(
                self._evidence(name, replace(trial, stage=Stage.ALONE))
            )
            switchovers.set_stage(name, Stage.PASSED if whole else Stage.CLEARED)
        else:
            switchovers.end_trial(name)
            text = f"{trial.unit} has taken over, and has proved itself"
            self._event_queue.add(Event(now, name, EventKind.SWITCHED, text, reason=trial.reason))
