"""The controller that the daemon and the backtest both drive. It opens nothing and has no clock.

Give it samples, acknowledgements and relay reports as they come, and call `evaluate` at each tick:

    monitor (what is so, and which switches are due) → dispatcher (may they be made, and to
    which unit) → switchovers (open, repeat and close each command)
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools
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
    RelayOrder,
    Samples,
)
from survd.control.state.overrides import tuned
from survd.control.state.roster import Roster
from survd.control.state.service_age import ServiceAges
from survd.control.switching.dispatcher import Dispatcher
from survd.control.switching.relays import Relays
from survd.control.switching.reserves import Reserves
from survd.control.switching.switchover import Phase, Switchovers
from survd.plant.schema import Plant

_CLOCKS_AGREE = 10.0  # seconds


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
        new_id = new_id or (lambda: str(roster.sequence))
        self.switchovers = Switchovers(roster, self.event_queue, new_id, self.put_in_service)
        self.relays = Relays(roster, self.switchovers, self.event_queue)
        self.on_tracked: Callable[[Samples], None] = lambda _: None
        self._was_connected = False
        self._build(plant, models or {})
        self._zone_events = ZoneEvents(self.layout)

    def _build(self, plant: Plant, models: Models) -> None:
        self.roster.fit_to(plant)
        self.written, self.plant, self.models = plant, tuned(plant, self.roster), models
        self.layout = Layout(self.plant)
        self.monitor = Monitor(self.layout, models)
        self.limits = self.monitor.limits
        self.dispatcher = self._new_dispatcher()
        self._service_ages = ServiceAges(self.layout, self.roster)
        self._silence_rule = SilenceRule(self.layout)

    def _new_dispatcher(self) -> Dispatcher:
        return Dispatcher(self.layout, self.roster, self.switchovers, self.relays, self.event_queue)

    def configure(self, plant: Plant, models: Models) -> None:
        """Take new settings and keep all tracking. If they are refused, nothing has changed."""
        checkpoint, before = self.checkpoint(np.inf), self.plant.blocks
        awaited = self.monitor.freshness.awaited_since
        self._build(plant, models)
        self.restore(checkpoint).carry(awaited, self.monitor.freshness.awaited_since)
        self._zone_events = ZoneEvents(self.layout, self._zone_events)
        old, new = ({n: b.relays for n, b in each.items()} for each in (before, plant.blocks))
        for name in old | new:
            if old.get(name, {}) != new.get(name, {}):
                self.relays.forget(name)
                self._was_connected = False  # so that they are asked

    def follow(self, roster: Roster, now: float) -> None:
        """Take another node's roster for one's own. If it is refused, nothing has changed."""
        roster.fit_to(self.written)
        before, clocks = self.roster.copy(), self._service_ages.clocks(now)
        vars(self.roster).update(vars(roster))
        if (before.tuned_d, before.tuned_kp) != (roster.tuned_d, roster.tuned_kp):
            self.configure(self.written, self.models)
        self._service_ages = ServiceAges(self.layout, self.roster)
        self._forget_last_term()
        # Forget an earlier life, and a trend whose clock has jumped because a stop was missed.
        jumped = np.abs(self._service_ages.clocks(now) - clocks) > _CLOCKS_AGREE
        self.monitor.reset(np.flatnonzero(jumped[self.layout.channel_block]))
        for unit in self.layout.blocks_of.keys() & roster.renewed.keys():
            if roster.renewed[unit] > before.renewed.get(unit, -np.inf) + 1e-3:
                self.renew(unit, roster.renewed[unit])

    def _forget_last_term(self) -> None:
        """Another node may since have done what this one was about to, or had warned of."""
        self.dispatcher = self._new_dispatcher()
        self._zone_events, self._silence_rule = ZoneEvents(self.layout), SilenceRule(self.layout)
        self.switchovers.retries.clear()
        self.event_queue.standing.clear()
        self.relays.forget()
        self._was_connected = False

    def checkpoint(self, now: float) -> Checkpoint:
        return Checkpoint.of(self.monitor, self.layout, now)

    def restore(self, checkpoint: Checkpoint) -> Restorer:
        return Restorer(self.monitor, self.layout, self.roster, checkpoint)

    def observe(self, samples: Samples) -> Bools:
        """Track the samples. Return which were taken: not repeats, stragglers or while stopped."""
        samples, taken = self._service_ages.on_block_clocks(samples)
        taken[taken] = tracked = self.monitor.observe(samples)
        self.on_tracked(Samples._make(field[tracked] for field in samples))
        return taken

    def acknowledge(self, ack: Acknowledgement, now: float) -> None:
        if ack.block in self.plant.blocks:
            self.switchovers.answer(ack, now)

    def set_running(self, block: str, running: bool, now: float) -> None:
        self._service_ages.set_running(block, running, now)

    def put_in_service(self, block: str, unit: str, now: float) -> None:
        """Start a new life. Readings taken on standby say nothing of wear, so they are dropped."""
        self._service_ages.begin(block, unit, now)
        self._zone_events.reset(block)
        self.dispatcher.hold_rules.reset(block)
        self.switchovers.retries.pop(block, None)
        self.event_queue.rearm(block)
        self.renew(unit, now)

    def renew(self, unit: str, now: float) -> None:
        self.roster.renewed[unit] = now
        for block in self.layout.blocks_of[unit]:
            self.monitor.reset(self.layout.channels_of(block, unit))

    def take_snapshot(self, now: float, *, hurried: bool = False) -> Snapshot:
        return self.monitor.take_snapshot(self._service_ages, now, hurried=hurried)

    def reserves(self, snapshot: Snapshot) -> Reserves:
        return Reserves(self.layout, self.roster, snapshot)

    def evaluate(
        self, now: float, *, connected: bool = True, may_open: bool = True, hurried: bool = False
    ) -> Step:
        """While not `connected` no command is opened, as it could expire without being sent."""
        if not connected:
            self.relays.forget()
        self.relays.review(self.layout, now)
        self._end_what_has_run_out(now)
        snapshot = self.take_snapshot(now, hurried=hurried)
        self.event_queue.add(*self._zone_events.changes(snapshot))
        silent = self._silence_rule.due(snapshot, self.monitor.freshness, connected)
        self.dispatcher.decide(snapshot, silent, able=connected and may_open)
        commands, orders = self._to_send(now, connected)
        return Step(snapshot, commands, orders, self.event_queue.drain())

    def stand_by(self, now: float) -> Step:
        """In place of `evaluate`, while another node decides."""
        return Step(self.take_snapshot(now), [], [], self.event_queue.drain())

    def retract(self, step: Step) -> Step:
        """Take back the commands that `step` opened, before any is sent."""
        blocks = {event.block for event in step.events if event.kind is EventKind.COMMAND}
        for block in blocks:
            self.switchovers.retract(block)
        return step._replace(
            commands=[command for command in step.commands if command.block not in blocks],
            orders=[order for order in step.orders if order.block not in blocks],
            events=[event for event in step.events if event.kind is not EventKind.COMMAND],
        )

    def _end_what_has_run_out(self, now: float) -> None:
        for command in self._commands_under_way():
            if now >= command.expires:
                self.switchovers.expire(command, now)
        for block, pause in list(self.roster.paused.items()):
            if pause.until is not None and now >= pause.until:
                del self.roster.paused[block]
                self.event_queue.add(Event(now, block, EventKind.RESUMED, "the pause has run out"))

    def _commands_under_way(self) -> list[Command]:
        return [
            command
            for block, command in self.roster.open_commands.items()
            if block in self.plant.blocks and self.switchovers.phase(block) is Phase.SENT
        ]

    def _to_send(self, now: float, connected: bool) -> tuple[list[Command], list[RelayOrder]]:
        commands: list[Command] = []
        orders: list[RelayOrder] = []
        sending = connected and self.plant.mode == "auto"
        if sending and not self._was_connected:
            self.switchovers.send_afresh()
            blocks = self.plant.blocks.items()
            orders += [RelayOrder(name, unit, None) for name, b in blocks for unit in b.relays]
        self._was_connected = sending
        for command in self._commands_under_way() if sending else ():
            block = self.plant.blocks[command.block]
            again = self.switchovers.due_again(command.block, now)
            if block.relays:
                orders += self.relays.orders(command, block, again)
            elif again:
                commands.append(command)
        return commands, orders
