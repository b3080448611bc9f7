"""The controller that the daemon and the backtest both drive. It opens nothing and has no clock.

Give it samples, signals, acknowledgements and relay reports as they come, and call `evaluate` at
each tick:

    run states (which units run, and which readings count) → monitor (what is so, and which
    switches are due) → dispatcher (may they be made, and to which unit) → switchovers (open,
    repeat and close each command) → alarms (what is left unguarded)
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools
from survd.control.alarms.standing import StandingAlarms
from survd.control.alarms.unguarded import Unguarded
from survd.control.alarms.unit_troubles import UnitTroubles
from survd.control.new_lives import NewLives
from survd.control.running.relay_reports import RelayReports
from survd.control.running.run_states import Blank, RunStates
from survd.control.running.signals import Signals
from survd.control.running.sorter import Sorted, Sorter, Use
from survd.control.sensing.checkpoint import Checkpoint, Restorer
from survd.control.sensing.learned_forecast import Models
from survd.control.sensing.monitor import Monitor
from survd.control.sensing.silence_rule import SilenceRule
from survd.control.sensing.snapshot import Snapshot
from survd.control.sensing.zone_events import ZoneEvents
from survd.control.state.array_layout import Layout
from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import (
    Acknowledgement,
    Command,
    Event,
    EventKind,
    Reason,
    RelayOrder,
    RelayReport,
    Samples,
    SignalReport,
)
from survd.control.state.overrides import tuned
from survd.control.state.plant_edits import fit_roster
from survd.control.state.recommendation import Recommendation
from survd.control.state.roster import Roster
from survd.control.state.unit import RETIRED
from survd.control.switching.adoption import Adoption
from survd.control.switching.dispatcher import Dispatcher
from survd.control.switching.outbox import Outbox
from survd.control.switching.positions import Positions
from survd.control.switching.proof import Proofs
from survd.control.switching.relays import Relays
from survd.control.switching.reserves import Reserves
from survd.control.switching.switchover import HandOver, Switchovers
from survd.control.switching.trips import Trips
from survd.plant.schema import Plant
from survd.plant.signals import Signal
from survd.prognosis.learned.model import Model

_CLOCKS_AGREE = 10.0  # seconds
_STILL_YOUNG = 0.35  # of b


class Step(NamedTuple):
    snapshot: Snapshot
    commands: list[Command]
    orders: list[RelayOrder]
    events: list[Event]


class Controller:
    def __init__(
        self,
        plant: Plant,
        roster: Roster | None = None,
        new_id: Callable[[], str] | None = None,
        models: Models | None = None,
    ) -> None:
        """`roster` resumes an earlier run. Without `new_id`, commands are numbered."""
        self.roster = roster = roster or Roster()
        self.event_queue = EventQueue()
        self.alarms = StandingAlarms(self.event_queue)
        self.signals, self.relay_reports = Signals(roster), RelayReports()
        new_id = new_id or (lambda: str(roster.sequence))
        self.switchovers = Switchovers(
            roster, self.event_queue, new_id, self._on_hand_over, self._is_in_hand
        )
        self._relays = Relays(roster, self.switchovers, self.relay_reports)
        self._outbox = Outbox(self.switchovers, self._relays, self.relay_reports)
        self.on_tracked: Callable[[Samples, bool], None] = lambda _samples, _resting: None
        self.sees_renewals = True
        self.recommendations: dict[str, Recommendation] = {}  # by block; only to be shown
        self._connected = False
        self._leaving: dict[str, str] = {}  # by block: the unit whose readings a command blanks
        self._told_by: dict[str, float] = {}  # for NewLives, across reloads
        self._build(plant, models or {})
        self._zone_events = ZoneEvents(self.layout)

    def _build(self, plant: Plant, models: Models) -> None:
        fit_roster(self.roster, plant)
        self.written, self.plant, self.models = plant, tuned(plant, self.roster), models
        self.layout = Layout(self.plant)
        self.signals.configure(self.plant)
        self.monitor = Monitor(self.layout, models)
        self.limits = self.monitor.limits
        self._sorter = Sorter(self.layout, self.roster, self.limits)
        self._build_on_roster()

    def _build_on_roster(self) -> None:
        """The parts that hold nothing which the roster and the signals cannot give again."""
        roster, monitor, events = self.roster, self.monitor, self.event_queue
        self.run_states = states = RunStates(
            self.layout, roster, self.signals, self.relay_reports, self._on_new_run
        )
        self._positions = Positions(states, roster, self.relay_reports)
        self._trips = Trips(states, roster, monitor)
        self._adoption = Adoption(
            states, roster, self._positions, self._trips, self.switchovers, events
        )
        self._proofs = Proofs(
            states, roster, monitor, self.switchovers, self._relays, self._positions, events
        )
        self.new_lives = NewLives(
            roster,
            states,
            monitor,
            self.switchovers,
            events,
            self._told_by,
            self._begin_watching,
            self._is_any_worn,
        )
        self._unguarded = Unguarded(states, roster, monitor)
        self._silence_rule = SilenceRule(self.layout, monitor.guarding)
        self.dispatcher = Dispatcher(
            states, roster, self.switchovers, self._relays, self._positions, events
        )

    def configure(self, plant: Plant, models: Models) -> None:
        """Take new settings and keep all tracking. If they are refused, nothing has changed."""
        checkpoint, before = self.checkpoint(np.inf), self.plant.blocks
        monitor, unguarded, positions = self.monitor, self._unguarded, self._positions
        self._build(plant, models)
        restorer = self.restore(checkpoint)
        restorer.carry(monitor.freshness.awaited_since, self.monitor.freshness.awaited_since)
        restorer.carry(monitor.samples_in_run, self.monitor.samples_in_run)
        restorer.carry(monitor.backlogs.offsets.offset, self.monitor.backlogs.offsets.offset)
        self._zone_events = ZoneEvents(self.layout, self._zone_events)
        self._unguarded.suspected, self._positions.odd_since = (
            unguarded.suspected,
            positions.odd_since,
        )
        old, new = ({n: b.relays for n, b in each.items()} for each in (before, plant.blocks))
        for name in old | new:
            if old.get(name, {}) != new.get(name, {}):
                self.forget_relays(name)
                self._outbox.begin_afresh()

    def can_take(self, block: str, model: Model, now: float) -> bool:
        """A new law of load starts the corrected trends afresh, so no unit may be worn then."""
        if block in self.roster.open_commands or block in self.roster.trials:
            return False
        if self._is_alike(block, model):
            return True
        units = (
            u for u in self.plant.blocks[block].units if self.roster.unit(u).state not in RETIRED
        )
        return not (self.is_busy or self._is_any_worn(block, units, now))

    def take_model(self, block: str, model: Model) -> None:
        models = {**self.models, block: model}
        if self._is_alike(block, model):
            self.models = models
            self.monitor.use_models(models)
        else:
            self.configure(self.written, models)

    def _is_alike(self, block: str, model: Model) -> bool:
        """Whether all that is tracked and guarded stays as it is with this model."""
        old = self.models.get(block)
        return self.plant.blocks[block].has_limit and not (model.law or (old and old.law))

    def follow(self, roster: Roster, now: float) -> None:
        """Take another node's roster for one's own. If it is refused, nothing has changed."""
        fit_roster(roster, self.written)
        # If either node's system clock has been stepped, the same facts have other instants.
        stepped = roster.shift - self.roster.shift
        before = self.roster.shifted(stepped) if stepped else self.roster.copy()
        clocks = self.run_states.clocks.at(now) + stepped * ~self.run_states.clocks.running
        vars(self.roster).update(vars(roster))
        self.new_lives.follow(before)
        self.signals.restate()
        if (before.tuned_d, before.tuned_kp) != (roster.tuned_d, roster.tuned_kp):
            self.configure(self.written, self.models)
        self._forget_last_term()
        for name in self.plant.blocks:
            if (unit := self.roster.active[name]) != before.active[name]:
                self.monitor.take_over(self.layout.channels_of(name, unit))
                self._on_new_run(unit)
                self._on_new_run(before.active[name])
            signal = self.plant.blocks[name].stop_signal
            changed = self.signals.last_changed(name, signal, unit) if signal else -np.inf
            if changed > self.roster.last_switch.get(name, -np.inf):
                self.run_states.review(name, changed)
        # Forget a trend whose clock has jumped, because a stop was missed.
        self.run_states.review_the_rest(now)
        jumped = np.abs(self.run_states.clocks.at(now) - clocks) > _CLOCKS_AGREE
        self.monitor.reset(np.flatnonzero(jumped[self.layout.channel_unit]))

    def _forget_last_term(self) -> None:
        """Another node may since have done what this one was about to, or had warned of."""
        self._build_on_roster()
        self._zone_events = ZoneEvents(self.layout)
        self.switchovers.retries.clear()
        self.event_queue.standing.clear()
        self.alarms.forget()
        for name in list(self.relay_reports.since_order):
            self._relays.begin(name)
        self._outbox.begin_afresh()

    def checkpoint(self, now: float) -> Checkpoint:
        return Checkpoint.of(self.monitor, self.layout, now)

    def restore(self, checkpoint: Checkpoint) -> Restorer:
        return Restorer(self.monitor, self.layout, self.roster, checkpoint)

    def observe(self, samples: Samples) -> None:
        """`sort` and `track`, for samples that are known to be in order."""
        self.track(self.sort(samples).life)

    def sort(self, samples: Samples) -> Sorted:
        """Note those of units at rest, and return those of units' lives for `track`."""
        if len(samples.channel):
            self.run_states.review_the_rest(float(samples.arrival.min()))
        found = self._sorter.sort(samples, self.run_states)
        if len(rows := np.flatnonzero(found.resting)):
            taken = self.monitor.resting.add(samples.select(rows))
            self.on_tracked(samples.select(rows[taken]), True)
            found.use[rows[~taken & (found.use[rows] == Use.STANDBY)]] = Use.OUT_OF_ORDER
        return found

    def sort_past(self, samples: Samples) -> Samples:
        """Those of units' lives, for readings that say nothing of the present."""
        return self._sorter.sort_past(samples, self.run_states)

    def track(self, samples: Samples) -> Bools:
        """Return which were taken: not repeats or stragglers."""
        samples = self.monitor.counter_sums.add_up(samples, self.monitor.tracker.newest)
        taken = self.monitor.observe(samples)
        self.on_tracked(samples.select(taken), False)
        return taken

    def hear_signal(self, report: SignalReport) -> bool:
        """Whether it is news."""
        return self.run_states.hear(report)

    def hear_relay(self, report: RelayReport, now: float) -> bool:
        """Whether it is news."""
        if news := self.relay_reports.hear(report, now):
            self.run_states.review(report.block, now)
        return news

    def acknowledge(self, ack: Acknowledgement, now: float) -> None:
        if ack.block in self.plant.blocks:
            self.switchovers.answer(ack, now)
            self.catch_up(now)

    def begin_record(self, block: str, unit: str, now: float) -> None:
        """For a recorded life, which begins with the unit at work."""
        self.switchovers.settle(block, unit, now, spends=True)
        self.roster.last_switch.pop(block, None)
        self.run_states.take_as_running(block, unit)

    def _is_any_worn(self, block: str, units: Iterable[str], now: float) -> bool:
        wear = self.take_snapshot(now, fits=0).channels.wear
        return any((wear[self.layout.channels_of(block, u)] > _STILL_YOUNG).any() for u in units)

    def take_snapshot(self, now: float, *, fits: float = 1) -> Snapshot:
        self.catch_up(now)
        return self.monitor.take_snapshot(self.run_states, now, fits=fits)

    def catch_up(self, now: float) -> None:
        """With commands that have opened or ended, as they decide whose readings count."""
        states = self.run_states
        for name in self.switchovers.touched & self.layout.blocks.keys():
            unit = self.roster.active[name]
            states.review(name, now)
            if self._leaving.pop(name, None) == unit:
                self.monitor.doubt(self.layout.channels_of(name, unit))
            if states.why_blank(unit) is Blank.LEAVING:
                self._leaving[name] = unit
        self.switchovers.touched.clear()
        states.review_the_rest(now)

    def reserves(self, snapshot: Snapshot) -> Reserves:
        return Reserves(self.run_states, self.roster, snapshot)

    def unit_troubles(self, snapshot: Snapshot, reserves: Reserves) -> UnitTroubles:
        return UnitTroubles(self.run_states, self.roster, self.limits, snapshot, reserves)

    @property
    def is_busy(self) -> bool:
        """Whether something is under way that should not wait for a long tick."""
        on_trial = self._proofs.is_judging or self._positions.changing
        return bool(self.roster.open_commands or on_trial or self._trips.is_timing)

    def evaluate(
        self, now: float, *, connected: bool = True, may_open: bool = True, fits: float = 1
    ) -> Step:
        """While not `connected` no command is opened, as it could expire without being sent."""
        self._note_link(connected)
        self.catch_up(now)
        self._proofs.review(now, connected=connected)
        self._relays.conclude(self.plant, now)
        self._end_what_has_run_out(now)
        snapshot = self.take_snapshot(now, fits=fits)
        adopted = self._adoption.review(snapshot, connected=connected)
        renewed = self.sees_renewals and self.new_lives.begin_those_seen(snapshot)
        if self.new_lives.forget_disproved_trends(snapshot) or renewed or adopted:
            snapshot = self.take_snapshot(now, fits=fits)
        self.event_queue.add(*self._zone_events.changes(snapshot))

        silent = self._silence_rule.due(snapshot, self.monitor.freshness, connected)
        due = {self.layout.block_names[number]: Reason.SILENCE for number in np.flatnonzero(silent)}
        due |= self._trips.review(snapshot)
        self.alarms.update(EventKind.TRIP, self._trips.causes, now)
        reserves = self.reserves(snapshot)
        self.dispatcher.decide(snapshot, reserves, due, able=connected and may_open)
        self.catch_up(now)
        self._raise_alarms(snapshot, reserves, connected)
        self.signals.keep_new_faults_of(self._positions.changing)
        commands, orders = self._outbox.to_send(self.run_states, now, connected)
        return Step(snapshot, commands, orders, self.event_queue.drain())

    def stand_by(self, now: float, *, connected: bool = True) -> Step:
        """In place of `evaluate`, while another node decides."""
        self._note_link(connected)
        self.signals.keep_new_faults_of(set())
        return Step(self.take_snapshot(now), [], [], self.event_queue.drain())

    def retract(self, step: Step) -> Step:
        """Take back the commands that `step` opened, before any is sent."""
        blocks = {event.block for event in step.events if event.kind is EventKind.COMMAND}
        for block in blocks:
            self.switchovers.retract(block)
            self._leaving.pop(block, None)
        self.catch_up(step.snapshot.time)
        return step._replace(
            commands=[command for command in step.commands if command.block not in blocks],
            orders=[order for order in step.orders if order.block not in blocks],
            events=[event for event in step.events if event.kind is not EventKind.COMMAND],
        )

    def _note_link(self, connected: bool) -> None:
        if self._connected and not connected:
            self.run_states.doubt_signals()
        for name in () if connected else list(self.relay_reports.states):
            self.forget_relays(name)
        self._connected = connected

    def forget_relays(self, block: str) -> None:
        self.relay_reports.forget(block)
        self._relays.begin(block)
        self.run_states.unreviewed |= {block} & self.layout.blocks.keys()

    def forget_relay(self, block: str, unit: str) -> None:
        self.relay_reports.forget_one(block, unit)
        self.run_states.unreviewed.add(block)

    def _is_in_hand(self, block: str, unit: str) -> bool:
        return self.run_states.is_in_hand(block, unit)

    def _on_new_run(self, unit: str) -> None:
        self.monitor.begin_run(self.layout.channels_of_unit(unit))

    def _on_hand_over(self, hand_over: HandOver) -> None:
        block, old, began, now, while_running = hand_over
        self.run_states.note_switch(block, old, began, now, awaited=while_running)
        self.monitor.take_over(self.layout.channels_of(block, self.roster.active[block]))
        self._begin_watching(block)

    def _begin_watching(self, block: str) -> None:
        self._zone_events.reset(block)
        self.dispatcher.hold_rules.reset(block)
        self.switchovers.retries.pop(block, None)
        self.event_queue.rearm(block)

    def _raise_alarms(self, snapshot: Snapshot, reserves: Reserves, connected: bool) -> None:
        now, update = snapshot.time, self.alarms.update
        inhibited = {
            name: "a common cause inhibits the block; no reading counts, and nothing is switched"
            for name in self.signals.blocks_with(Signal.INHIBIT)
            if self.run_states.is_inhibited(name, now)
        }
        update(EventKind.INHIBITED, inhibited, now)
        update(EventKind.POSITION, self._positions.faults(now), now)
        update(EventKind.RESERVE_LOST, self.unit_troubles(snapshot, reserves).lost_reserves(), now)
        if connected:  # else the broker's own alarm stands, and no signal could be heard
            covered = {
                *inhibited,
                *self._trips.causes,
                *self.roster.open_commands,
                *self.roster.unknown,
            }
            update(EventKind.UNGUARDED, self._unguarded.review(snapshot, covered), now)

    def _end_what_has_run_out(self, now: float) -> None:
        for command in self.switchovers.under_way(self.plant):
            if now >= command.expires:
                self.switchovers.expire(command, now)
        for block, pause in list(self.roster.paused.items()):
            if pause.until is not None and now >= pause.until:
                del self.roster.paused[block]
                self.event_queue.add(Event(now, block, EventKind.RESUMED, "the pause has run out"))
