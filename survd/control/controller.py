"""The controller that the daemon and the backtest both drive. It opens nothing and has no clock.

Give it samples with `observe` and answers with `acknowledge`; call `evaluate` at each tick:

    track → assess (w, μ, u, shift, p) → forecast (Ta) → plan (which rule, when) → switch
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats
from survd.control.condition import Assessor, Seats
from survd.control.forecast import Forecaster
from survd.control.freshness import Freshness
from survd.control.layout import Layout
from survd.control.limits import Limits
from survd.control.messages import Acknowledgement, Command, Event, EventKind, Reason, Samples
from survd.control.policy import Planner
from survd.control.roster import Roster, UnitState
from survd.control.snapshot import Snapshot
from survd.control.switchover import Switchboard
from survd.control.watch import Watch
from survd.method.zones import Zone
from survd.plant.model import Plant
from survd.prognosis.tracker import Tracker

_NEVER_WILD = 0.02  # of b: finer steps than this are noise, even on a steady signal


class Step(NamedTuple):
    snapshot: Snapshot
    commands: list[Command]
    events: list[Event]


class Controller:
    def __init__(
        self, plant: Plant, roster: Roster | None = None, new_id: Callable[[], str] | None = None
    ) -> None:
        """`roster` resumes an earlier run. Without `new_id`, commands are numbered."""
        self.plant = plant
        self.roster = roster or Roster()
        self.roster.fit_to(plant)
        self.layout = layout = Layout(plant)
        self.limits = Limits(layout)
        self._tracker = Tracker(_NEVER_WILD * layout.per_channel(lambda p: p.nearest_b or 0))
        self._freshness = Freshness(layout)
        self._assessor = Assessor(layout, self.limits)
        self._forecaster = Forecaster(layout, self.limits)
        self._planner = Planner(layout)
        self._watch = Watch(layout)
        self._switchboard = Switchboard(
            plant, self.roster, new_id or (lambda: str(self.roster.sequence))
        )
        self._active_seats = np.array(
            [layout.seats[b, self.roster.active[b]] for b in plant.blocks]
        )
        self._since = np.array([self.roster.in_service_since.get(b, np.nan) for b in plant.blocks])
        # The configured age is that of the first unit listed, and of no successor.
        on_first = [self.roster.active[name] == b.units[0] for name, b in plant.blocks.items()]
        self._first_age = layout.per_block(lambda block: block.age) * on_first
        self._listening_since = np.full(len(plant.blocks), np.nan)

    def observe(self, samples: Samples) -> Bools:
        """Track the samples. Return which were taken; the rest were repeats or out of order."""
        taken = self._tracker.add(samples.channel, samples.time, samples.value)
        if taken.any():
            self._freshness.hear(samples.channel[taken], samples.arrival[taken])
        return taken

    def acknowledge(self, ack: Acknowledgement, now: float) -> Event | None:
        """None if the acknowledgement is a repeat or a stranger's, and changes nothing."""
        event = self._switchboard.settle(ack, now)
        if event and event.kind is EventKind.SWITCHED:
            self.put_in_service(ack.block, self.roster.active[ack.block], now)
        return event

    def put_in_service(self, block: str, unit: str, now: float) -> None:
        """Start a new life. Readings taken on standby say nothing of wear, so they are dropped."""
        number = self.layout.blocks[block]
        self._watch.reset(block)
        self.roster.active[block] = unit
        self.roster.in_service_since[block] = now
        self._active_seats[number] = self.layout.seats[block, unit]
        self._since[number] = self._listening_since[number] = now
        self._first_age[number] = 0
        self._switchboard.rearm(block)
        for part in (self._tracker, self._freshness, self._assessor, self._forecaster):
            part.reset(self.layout.channels_of(block, unit))

    def evaluate(self, now: float, *, connected: bool = True) -> Step:
        """While not `connected` no command is opened, as it could expire without being sent."""
        snapshot = self._look(now)
        events = self._watch.changes(snapshot)
        if connected:
            events += self._decide(snapshot)
        commands, alarms = self._switchboard.follow_up(now, connected)
        return Step(snapshot, commands, events + alarms)

    def unit_states(
        self, block: str, seats: Seats, holders: dict[str, str]
    ) -> dict[str, UnitState]:
        """The state of each of a block's units, in order. `holders` is from `Roster.holders`."""

        def state(unit: str) -> UnitState:
            seat = self.layout.seats[block, unit]
            if unit == self.roster.active[block]:
                return UnitState.IN_SERVICE
            if unit in holders:
                return UnitState.CLAIMED if holders[unit] == block else UnitState.TAKEN
            if unit in self.roster.retired:
                return self.roster.retired[unit]
            if seats.worn[seat]:
                return UnitState.WORN
            return UnitState.STALE if seats.stale[seat] else UnitState.READY

        return {unit: state(unit) for unit in self.plant.blocks[block].units}

    def _look(self, now: float) -> Snapshot:
        layout, tracker, freshness = self.layout, self._tracker, self._freshness
        active = self._active_seats.copy()
        in_service = layout.channel_seat == active[layout.channel_block]
        channels, seats = self._assessor.assess(tracker, freshness, active, now)

        # Counting back from the newest sample makes age immune to a sensor's clock being off.
        first_sample = np.where(in_service, freshness.last_heard - tracker.span, np.nan)
        tracked_since = layout.least_per_block(first_sample)
        age = now - self._start_ages(tracked_since)

        guarded = in_service & self.limits.limited
        live = guarded & channels.fresh
        silence = np.where(live, now - freshness.last_heard, np.nan)
        forecast = self._forecaster.forecast(tracker, channels, silence, age, seats.w[active])
        plan = self._planner.plan(channels, live, forecast, age, tracked_since - self._since)

        self._listening_since = np.fmin(self._listening_since, now)
        waited = now - self._listening_since[layout.channel_block] > freshness.patience()
        overdue = guarded & ~channels.fresh & waited
        return Snapshot(now, active, age, overdue, channels, seats, forecast, plan)

    def _start_ages(self, tracked_since: Floats) -> Floats:
        """Per block, the instant of age 0. A backlog moves it earlier; nothing moves it later."""
        since: Floats = np.fmin(self._since, tracked_since - self._first_age)
        for number in np.flatnonzero((since != self._since) & ~np.isnan(since)):
            self.roster.in_service_since[self.layout.block_names[number]] = float(since[number])
        self._since = since
        return since

    def _decide(self, snapshot: Snapshot) -> list[Event]:
        plan, roster = snapshot.plan, self.roster
        calm = ~plan.due & (snapshot.seats.w[snapshot.active_seats] == Zone.NORMAL)
        for block in self._switchboard.announced:
            if calm[self.layout.blocks[block]] and block not in roster.open_commands:
                self._switchboard.rearm(block)

        def urgency(number: int) -> tuple[bool, float]:
            time_left = np.nan_to_num(snapshot.forecast.ta[number] - snapshot.age[number])
            return plan.reason(number) is not Reason.FAILURE, time_left

        events = []
        due = sorted(np.flatnonzero(plan.due).tolist(), key=urgency)
        holders = roster.holders(self.plant) if due else {}
        for number in due:
            block = self.layout.block_names[number]
            if block in roster.open_commands:
                continue
            states = self.unit_states(block, snapshot.seats, holders)
            target = next((unit for unit in states if states[unit] is UnitState.READY), None)
            events += self._switchboard.request(block, target, plan.reason(number), snapshot.time)
            if target and block in roster.open_commands:
                holders[target] = block
        return events
