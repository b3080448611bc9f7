"""Give each switch that is due a reserve, the most urgent first, or say what holds it back."""

import numpy as np

from survd.control.running.run_states import RunStates
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Command, Event, EventKind, Reason
from survd.control.state.roster import Pause, Roster, Trial
from survd.control.state.unit import UnitState
from survd.control.switching.holds import Hold, HoldRules
from survd.control.switching.positions import Positions
from survd.control.switching.relays import Relays
from survd.control.switching.reserves import Reserves
from survd.control.switching.switchover import Order, Phase, Switchovers
from survd.method.zones import Zone
from survd.plant.quantities import format_duration
from survd.plant.signals import Signal


class Dispatcher:
    def __init__(
        self,
        states: RunStates,
        roster: Roster,
        switchovers: Switchovers,
        relays: Relays,
        positions: Positions,
        event_queue: EventQueue,
    ) -> None:
        self._states, self._layout, self._roster = states, states.layout, roster
        self._switchovers, self._relays, self._positions = switchovers, relays, positions
        self._event_queue = event_queue
        self.hold_rules = HoldRules(states.layout, roster)
        self.due: dict[str, Reason] = {}
        self.holds: dict[str, Hold] = {}
        self._rotations_told: dict[str, float | None] = {}  # in shadow mode; by the last switch

    def decide(
        self, snapshot: Snapshot, reserves: Reserves, other_due: dict[str, Reason], able: bool
    ) -> None:
        """`other_due` has the switches that are due for other reasons than the snapshot's plan."""
        self.hold_rules.note(snapshot)
        self.due, self.holds = self._most_urgent_first(snapshot, other_due), {}
        self._rearm_normal_blocks(snapshot)
        for block, reason in self.due.items():
            if not self._is_free(block, snapshot.time):
                continue
            if trial := self._switchovers.failed_trial(block):
                self._recover(block, trial, snapshot, reserves, able)
            else:
                self._replace(block, reason, snapshot, reserves, able)
        sighted = ~self._layout.any_per_block(snapshot.overdue)
        for number in np.flatnonzero((snapshot.rotation_in <= 0) & snapshot.counting & sighted):
            self._rotate(self._layout.block_names[number], snapshot, reserves, able)

    def command(
        self, block: str, target: str, reason: Reason, snapshot: Snapshot, note: str = ""
    ) -> Event:
        settings, number = self._layout.plant.blocks[block], self._layout.blocks[block]
        source, states = self._roster.active[block], self._states
        faulty = states.has_fault(block, source)
        failed = faulty or snapshot.slots.w[snapshot.active_slots[number]] == Zone.FAILED
        # A unit that people have taken out of Auto has stopped, but has not failed.
        stopped = reason is Reason.TRIP or self._switchovers.failed_trial(block) is not None
        taken_out = stopped and states.is_in_hand(block, source)
        # Nor need one that reports no fault have done: a PLC may have handed the duty to another.
        no_fault = (
            reason is Reason.TRIP and states.signals.says(block, Signal.FAULT, source) is False
        )
        order = Order(
            block,
            target,
            reason,
            settings.command_lifetime,
            spends=bool(failed) or not (reason is Reason.ROTATION or taken_out),
            while_running=reason.is_sudden or not snapshot.stopped[number],
            prove=settings.prove,
            source_is_sound=not failed and (no_fault or not reason.is_sudden),
        )
        self._relays.begin(block)
        return self._switchovers.open(order, snapshot.time, note)

    def _is_free(self, block: str, now: float) -> bool:
        return (
            self._switchovers.phase(block) is Phase.IDLE
            and block not in self._positions.changing
            and not self._states.is_inhibited(block, now)
        )

    def _replace(
        self, block: str, reason: Reason, snapshot: Snapshot, reserves: Reserves, able: bool
    ) -> None:
        target = reserves.choose(block, reason)
        if (
            target := target or (reserves.last_resort(block) if reason.is_sudden else None)
        ) is None:
            self._hold(block, Hold.NO_RESERVE, snapshot.time)
        elif hold := self._obstacle(block, reason, snapshot, able) or self._budget(block, snapshot):
            self._hold(block, hold, snapshot.time)
        elif self._layout.plant.mode == "shadow":
            self._event_queue.add_once(self._shadow(block, target, reason, snapshot.time))
        else:
            self._send(block, target, reason, snapshot, reserves)

    def _recover(
        self, block: str, trial: Trial, snapshot: Snapshot, reserves: Reserves, able: bool
    ) -> None:
        """This finishes a switch that is under way, so neither a pause nor the dwell holds it."""
        target, old = reserves.choose(block, trial.reason, trial.fallback), trial.fallback
        can_go_back = (
            old in self._layout.plant.blocks[block].units
            and old is not None
            and not reserves.bar(block, old)
            and self._roster.unit(old).state is not UnitState.REFUSED
        )
        over_budget = self.hold_rules.over_budget(block, snapshot.time)
        if not able or self._layout.plant.mode == "shadow":
            self._hold(block, Hold.UNABLE, snapshot.time)
        elif self._is_uncalled(block, snapshot.time):
            self._hold(block, Hold.NOT_CALLED, snapshot.time)
        elif old and can_go_back and (target is None or over_budget):
            self._send(block, old, Reason.FAILBACK, snapshot, reserves)
        elif (target := target or reserves.last_resort(block)) is None:
            self._hold(block, Hold.NO_RESERVE, snapshot.time)
            self._switchovers.end_trial(block)
        elif hold := self._budget(block, snapshot):
            self._hold(block, hold, snapshot.time)
            self._switchovers.end_trial(block)
        else:
            self._send(block, target, trial.reason, snapshot, reserves)

    def _rotate(self, block: str, snapshot: Snapshot, reserves: Reserves, able: bool) -> None:
        """A rotation that cannot be made now waits, with no alarm."""
        reason, now = Reason.ROTATION, snapshot.time
        if block in self.due or block in self._roster.trials or not self._is_free(block, now):
            return
        target = reserves.choose(block, reason)
        if target is None or self._obstacle(block, reason, snapshot, able):
            return
        if self._layout.plant.mode == "auto":
            self._send(block, target, reason, snapshot, reserves)
        elif self._rotations_told.get(block, now) != (last := self._roster.last_switch.get(block)):
            self._rotations_told[block] = last
            self._event_queue.add(self._shadow(block, target, reason, now))

    def _send(
        self, block: str, target: str, reason: Reason, snapshot: Snapshot, reserves: Reserves
    ) -> None:
        self._event_queue.add(self.command(block, target, reason, snapshot))
        reserves.claim(block, target)

    def _shadow(self, block: str, target: str, reason: Reason, now: float) -> Event:
        text = f"would switch {self._roster.active[block]} to {target} ({reason.in_words})"
        return Event(now, block, EventKind.SHADOW, text, reason=reason)

    def _most_urgent_first(
        self, snapshot: Snapshot, other_due: dict[str, Reason]
    ) -> dict[str, Reason]:
        plan, numbers = snapshot.plan, self._layout.blocks
        others = {numbers[name]: reason for name, reason in other_due.items()}
        # Readings that do not count now make no switch due, but one that is under way stays so.
        watched = snapshot.counting.copy()
        watched[[numbers[name] for name in self._roster.open_commands if name in numbers]] = True
        reasons = others | self._retries_due(snapshot)
        reasons |= {n: plan.reason(n) for n in np.flatnonzero(plan.due & watched).tolist()}
        reasons |= {number: reason for number, reason in others.items() if reason.is_sudden}
        for name in self._roster.trials.keys() & numbers.keys():
            reasons.pop(numbers[name], None)
            if trial := self._switchovers.failed_trial(name):
                reasons[numbers[name]] = trial.reason
        time_left = np.nan_to_num(snapshot.forecast.ta - snapshot.age)

        def urgency(number: int) -> tuple[bool, bool, float]:
            reason = reasons[number]
            return not reason.is_sudden, reason is Reason.SILENCE, time_left[number]

        return {self._layout.block_names[n]: reasons[n] for n in sorted(reasons, key=urgency)}

    def _retries_due(self, snapshot: Snapshot) -> dict[int, Reason]:
        """A stop cancels the try of the next reserve, unless it is the break that was just made."""
        numbers, retries = self._layout.blocks, self._switchovers.retries

        def stands(command: Command) -> bool:
            block = self._layout.plant.blocks[command.block]
            broke = bool(block.relays) and block.transfer == "break_before_make"
            lately = snapshot.time < command.expires + block.command_lifetime
            return (broke and lately) or not snapshot.stopped[numbers[command.block]]

        for name in [name for name in retries if not (name in numbers and stands(retries[name]))]:
            del retries[name]
        return {numbers[name]: command.reason for name, command in retries.items()}

    def _rearm_normal_blocks(self, snapshot: Snapshot) -> None:
        """Only a return to the normal zone does it, so that a wavering forecast cannot nag."""
        normal = snapshot.slots.w[snapshot.active_slots] == Zone.NORMAL
        numbers = self._layout.blocks
        for block in list(self._event_queue.standing):
            if block not in self.due and block in numbers and normal[numbers[block]]:
                self._event_queue.rearm(block)

    def _obstacle(self, block: str, reason: Reason, snapshot: Snapshot, able: bool) -> Hold | None:
        if self._roster.pause_of(block):
            return Hold.PAUSED
        if self._is_uncalled(block, snapshot.time):
            return Hold.NOT_CALLED
        if self._states.is_in_hand(block, self._roster.active[block]) and not reason.is_sudden:
            return Hold.IN_HAND
        if self._positions.reserve_is_on(block):
            return Hold.RESERVE_ON
        if self.hold_rules.within_dwell(block, reason, snapshot):
            return Hold.DWELL
        return None if able else Hold.UNABLE

    def _is_uncalled(self, block: str, now: float) -> bool:
        """Then a command might start a unit that nobody wants to run."""
        if (called := self._states.is_called(block)) is None:
            return False
        unit, signals = self._roster.unit(self._roster.active[block]), self._states.signals
        if called:
            return not (unit.running or signals.is_current(block, Signal.DEMAND))
        # A no that has stopped coming is outweighed by a unit that has been at work since.
        worked_until = now if unit.running else unit.changed or -np.inf
        lately = now - worked_until <= self._layout.plant.blocks[block].command_lifetime
        return not (lately and signals.has_fallen_silent(block, Signal.DEMAND, None, worked_until))

    def _budget(self, block: str, snapshot: Snapshot) -> Hold | None:
        if not self.hold_rules.over_budget(block, snapshot.time):
            return None
        self._pause_for_budget(block, snapshot.time)
        return Hold.PAUSED

    def _pause_for_budget(self, name: str, now: float) -> None:
        """Latch, as a budget that refilled by itself would only burn the reserves more slowly."""
        block = self._layout.plant.blocks[name]
        period = format_duration(block.budget_period)
        note = f"the switch budget of {block.switch_budget} in {period} is spent"
        self._roster.paused[name] = Pause(note)
        text = f"{note}, so the block is paused; look for a bad sensor or a common cause"
        self._event_queue.add(Event(now, name, EventKind.BUDGET, text, alarm=True))

    def _hold(self, block: str, hold: Hold, now: float) -> None:
        self.holds[block], reason = hold, self.due[block]
        if hold is Hold.UNABLE:  # the service has an alarm of its own for this
            return
        self._switchovers.retries.pop(block, None)
        kind = EventKind.NO_RESERVE if hold is Hold.NO_RESERVE else EventKind.HELD
        unit, trial = self._roster.active[block], self._switchovers.failed_trial(block)
        why = "it failed its proof" if trial and trial.unit == unit and trial.cause else None
        need = f"{unit} needs replacing ({why or reason.in_words})"
        text = f"{need}, but {hold.in_words}; it stays in service"
        self._event_queue.add_once(Event(now, block, kind, text, True, reason))
