"""Give each switch that is due a reserve, the most urgent first, or say what holds it back."""

import numpy as np

from survd.arrays import Bools
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.array_layout import Layout
from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Command, Event, EventKind, Reason
from survd.control.state.roster import Pause, Roster
from survd.control.switching.holds import Hold, HoldRules
from survd.control.switching.relays import Relays
from survd.control.switching.reserves import Reserves
from survd.control.switching.switchover import Phase, Switchovers
from survd.method.zones import Zone
from survd.plant.quantities import format_duration


class Dispatcher:
    def __init__(
        self,
        layout: Layout,
        roster: Roster,
        switchovers: Switchovers,
        relays: Relays,
        event_queue: EventQueue,
    ) -> None:
        self._layout, self._roster, self._event_queue = layout, roster, event_queue
        self._switchovers, self._relays = switchovers, relays
        self.hold_rules = HoldRules(layout, roster)
        self.due: dict[str, Reason] = {}
        self.holds: dict[str, Hold] = {}

    def decide(self, snapshot: Snapshot, silent: Bools, able: bool) -> None:
        self.hold_rules.note(snapshot)
        self.due, self.holds = self._most_urgent_first(snapshot, silent), {}
        self._rearm_normal_blocks(snapshot)
        if not self.due:
            return
        now, reserves = snapshot.time, Reserves(self._layout, self._roster, snapshot)
        for block, reason in self.due.items():
            if self._switchovers.phase(block) is not Phase.IDLE:
                continue
            if (target := reserves.first_fit(block)) is None:
                self._hold(block, Hold.NO_RESERVE, now)
            elif hold := self._obstacle(block, reason, snapshot, able):
                self._hold(block, hold, now)
            elif self._layout.plant.mode == "shadow":
                text = f"would switch {self._roster.active[block]} to {target} ({reason.in_words})"
                self._event_queue.add_once(Event(now, block, EventKind.SHADOW, text, reason=reason))
            else:
                self._event_queue.add(self.command(block, target, reason, now))
                reserves.claim(block, target)

    def command(self, block: str, target: str, reason: Reason, now: float, note: str = "") -> Event:
        self._relays.forget(block)
        lifetime = self._layout.plant.blocks[block].command_lifetime
        return self._switchovers.open(block, target, reason, lifetime, now, note)

    def _most_urgent_first(self, snapshot: Snapshot, silent: Bools) -> dict[str, Reason]:
        plan, retries = snapshot.plan, self._retries_due(snapshot)
        reasons = dict.fromkeys(np.flatnonzero(silent).tolist(), Reason.SILENCE) | retries
        reasons |= {number: plan.reason(number) for number in np.flatnonzero(plan.due).tolist()}
        time_left = np.nan_to_num(snapshot.forecast.ta - snapshot.age)

        def urgency(number: int) -> tuple[bool, bool, float]:
            reason = reasons[number]
            return reason is not Reason.FAILURE, reason is Reason.SILENCE, time_left[number]

        ranked = sorted(
            (n for n in reasons if n in retries or not snapshot.stopped[n]), key=urgency
        )
        return {self._layout.block_names[number]: reasons[number] for number in ranked}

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
        zones, numbers = snapshot.slots.w[snapshot.active_slots], self._layout.blocks
        for block in list(self._event_queue.standing):
            if block not in self.due and block in numbers and zones[numbers[block]] == Zone.NORMAL:
                self._event_queue.rearm(block)

    def _obstacle(self, block: str, reason: Reason, snapshot: Snapshot, able: bool) -> Hold | None:
        if self._roster.pause_of(block):
            return Hold.PAUSED
        if self._relays.reserve_is_on(self._layout, block):
            return Hold.RELAY
        if self.hold_rules.within_dwell(block, reason, snapshot):
            return Hold.DWELL
        if not able:
            return Hold.UNABLE
        if self.hold_rules.over_budget(block, snapshot.time):
            self._pause_for_budget(block, snapshot.time)
            return Hold.PAUSED
        return None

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
        need = f"{self._roster.active[block]} needs replacing ({reason.in_words})"
        text = f"{need}, but {hold.in_words}; it stays in service"
        self._event_queue.add_once(Event(now, block, kind, text, True, reason))
