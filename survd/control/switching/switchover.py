"""The switchover: one small state machine per block, kept in the roster.

A command is opened, sent and repeated under one id, and ends confirmed, refused or expired. After
an expiry nobody knows which unit is in service, so the block is left alone and its claim on the
reserve stands until an answer comes or an operator says what is so.

With `prove` a command also has a trial, which may outlast it; proof.py judges that.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Acknowledgement, Command, Event, EventKind, Reason
from survd.control.state.roster import GivenUp, Roster, Stage, Trial
from survd.control.state.unit import Change, UnitState
from survd.plant.schema import Plant

REPEAT = 5.0
_GIVEN_UP_KEPT = 8


class Phase(Enum):
    IDLE = auto()
    SENT = auto()
    UNKNOWN = auto()


class Trigger(Enum):
    OPEN = auto()
    CONFIRM = auto()  # the target is in service
    REFUSE = auto()  # the old unit still is
    EXPIRE = auto()
    CONTRADICT = auto()  # an answer contradicts how an earlier command ended
    SETTLE = auto()  # an operator or the relays say which unit is in service


TRANSITIONS = {
    (Phase.IDLE, Trigger.OPEN): Phase.SENT,
    (Phase.IDLE, Trigger.CONTRADICT): Phase.UNKNOWN,
    (Phase.IDLE, Trigger.SETTLE): Phase.IDLE,
    (Phase.SENT, Trigger.CONFIRM): Phase.IDLE,
    (Phase.SENT, Trigger.REFUSE): Phase.IDLE,
    (Phase.SENT, Trigger.EXPIRE): Phase.UNKNOWN,
    (Phase.SENT, Trigger.CONTRADICT): Phase.UNKNOWN,
    (Phase.UNKNOWN, Trigger.CONTRADICT): Phase.UNKNOWN,
    (Phase.UNKNOWN, Trigger.CONFIRM): Phase.IDLE,
    (Phase.UNKNOWN, Trigger.REFUSE): Phase.IDLE,
    (Phase.UNKNOWN, Trigger.SETTLE): Phase.IDLE,
}


class Order(NamedTuple):
    """A switch that is to be commanded."""

    block: str
    target: str
    reason: Reason
    lifetime: float
    spends: bool
    while_running: bool
    prove: bool
    source_is_sound: bool


class HandOver(NamedTuple):
    block: str
    old: str
    began: float | None  # from when the new unit may have been running up, if that is not known
    time: float
    while_running: bool


class Switchovers:
    def __init__(
        self,
        roster: Roster,
        event_queue: EventQueue,
        new_id: Callable[[], str],
        on_hand_over: Callable[[HandOver], None],
        is_in_hand: Callable[[str, str], bool],
    ) -> None:
        self._roster, self._event_queue = roster, event_queue
        self._new_id, self._on_hand_over, self._is_in_hand = new_id, on_hand_over, is_in_hand
        # The blocks whose phase has changed; for the caller to clear.
        self.touched: set[str] = set()
        self._last_sent: dict[str, float] = {}
        self.retries: dict[str, Command] = {}  # refused switches, for which the next reserve is due

    def phase(self, block: str) -> Phase:
        if block in self._roster.unknown:
            return Phase.UNKNOWN
        return Phase.SENT if block in self._roster.open_commands else Phase.IDLE

    def under_way(self, plant: Plant) -> list[Command]:
        return [
            command
            for block, command in self._roster.open_commands.items()
            if block in plant.blocks and self.phase(block) is Phase.SENT
        ]

    def allows(self, block: str, trigger: Trigger) -> bool:
        return (self.phase(block), trigger) in TRANSITIONS

    def open(self, order: Order, now: float, note: str = "") -> Event:
        block, target, reason = order[:3]
        roster, failed = self._roster, self.failed_trial(block)
        # After a break whose make failed, the unit to turn off is the one that was tried.
        source = failed.unit if failed and target == roster.active[block] else roster.active[block]
        self._transition(block, Trigger.OPEN)
        roster.sequence += 1
        identity = self._new_id(), roster.epoch, roster.sequence
        while_running = order.while_running or bool(failed and failed.while_running)
        roster.open_commands[block] = Command(
            *identity,
            block,
            source,
            target,
            reason,
            now,
            now + order.lifetime,
            order.spends,
            while_running,
        )
        if order.prove and reason is not Reason.FAILBACK:
            fallback = failed.fallback if failed else source if order.source_is_sound else None
            roster.trials[block] = Trial(target, Stage.ORDERED, reason, fallback, while_running)
        text = f"switching {source} to {target} ({reason.in_words}){note}"
        return Event(now, block, EventKind.COMMAND, text, reason=reason)

    def failed_trial(self, block: str) -> Trial | None:
        """One that has left the block with no unit at work, and that no command yet answers."""
        trial = self._roster.trials.get(block)
        is_idle = self.phase(block) is Phase.IDLE
        return trial if trial and trial.stage is Stage.FAILED and is_idle else None

    def set_stage(self, block: str, stage: Stage) -> None:
        self._roster.trials[block] = replace(self._roster.trials[block], stage=stage)

    def end_trial(self, block: str) -> None:
        """The unit in service stays so, by the ordinary rules."""
        if self._roster.trials.pop(block, None):
            self._roster.move(self._roster.active[block], Change.ENTER)

    def retract(self, block: str) -> None:
        """Forget a command that was never sent."""
        del self._roster.open_commands[block]
        self._roster.unknown.pop(block, None)
        self._last_sent.pop(block, None)
        self._call_off_trial(block, stranded=False)
        self.touched.add(block)

    def due_again(self, block: str, now: float) -> bool:
        """Whether it is time to send the open command; if so, that is taken as done."""
        if due := now - self._last_sent.get(block, now - REPEAT) >= REPEAT:
            self._last_sent[block] = now
        return due

    def send_afresh(self) -> None:
        self._last_sent.clear()

    def answer(self, ack: Acknowledgement, now: float) -> None:
        """A repeat or a stranger's changes nothing. A late answer counts like a prompt one."""
        if command := self._roster.answered_by(ack):
            if ack.done:
                self.confirm(command, now)
            else:
                self.refuse(command, now, f": {ack.detail!r}" if ack.detail else "")
        elif late := self._roster.given_up_by(ack):
            self._roster.given_up[ack.block] = tuple(
                replace(one, done=one.done or one is late)
                for one in self._roster.given_up[ack.block]
            )
            why = f"the switch to {late.target} was reported done after it had been given up"
            self._lose_position(ack.block, Trigger.CONTRADICT, why, now)

    def confirm(self, command: Command, now: float) -> None:
        block, roster = command.block, self._roster
        self._transition(block, Trigger.CONFIRM, command.target)
        trial = roster.trials.pop(block, None)
        proving = trial and trial.unit == command.target and trial.stage is not Stage.PASSED
        began = None if trial and trial.stage is Stage.PASSED else command.issued
        self._hand_over(
            HandOver(block, roster.active[block], began, now, command.while_running),
            command.target,
            Change.RETIRE if command.spends else Change.STAND_DOWN,
            Change.TRY if proving else Change.ENTER,
        )
        if command.reason.needs_budget:
            self.spend_budget(block, now)
        if trial and proving:
            roster.trials[block] = replace(trial, stage=Stage.ALONE)
        else:
            text = f"{command.target} has taken over from {command.source}"
            self._event_queue.add(
                Event(now, block, EventKind.SWITCHED, text, reason=command.reason)
            )

    def refuse(self, command: Command, now: float, detail: str, *, stranded: bool = False) -> None:
        """It is `stranded` if the old unit has already been turned off."""
        block = command.block
        self._transition(block, Trigger.REFUSE)
        if command.target != self._roster.active[block]:
            self.set_aside(block, command.target)
        self._call_off_trial(block, stranded=stranded)
        if command.reason is Reason.FAILBACK and (trial := self._roster.trials.get(block)):
            self._roster.trials[block] = replace(trial, fallback=None)
        if command.reason.needs_budget and block not in self._roster.trials:
            self.retries[block] = command
        text = f"the switch to {command.target} failed{detail}"
        self._event_queue.add(Event(now, block, EventKind.REFUSED, text, True, command.reason))

    def set_aside(self, block: str, unit: str) -> None:
        """A switch to it has failed, which is no fault of one that people took out of Auto."""
        if not self._is_in_hand(block, unit):
            self._roster.move(unit, Change.REFUSE)

    def expire(self, command: Command, now: float) -> None:
        why = f"the switch to {command.target} (command {command.id}) was never confirmed"
        self._lose_position(command.block, Trigger.EXPIRE, why, now)

    def settle(
        self, block: str, unit: str, now: float, *, spends: bool, seen: bool = False
    ) -> None:
        """It is `seen` if relays or signals showed the unit start."""
        roster, command = self._roster, self._roster.open_commands.get(block)
        self._transition(block, Trigger.SETTLE, unit)
        if unit == roster.active[block]:
            return self.end_trial(block)
        roster.trials.pop(block, None)
        spends = command.spends if command else spends
        leaves = Change.RETIRE if spends else Change.STAND_DOWN
        hand_over = HandOver(block, roster.active[block], None if seen else now, now, False)
        return self._hand_over(hand_over, unit, leaves, Change.ENTER)

    def spend_budget(self, block: str, now: float) -> None:
        switches = self._roster.automatic_switches
        switches[block] = (*switches.get(block, ()), now)

    def _transition(self, block: str, trigger: Trigger, in_service: str | None = None) -> None:
        """Make a transition. One that is not in the table is a bug, and raises."""
        roster, given_up = self._roster, self._roster.given_up.get(block, ())
        phase = TRANSITIONS[self.phase(block), trigger]
        if phase is Phase.IDLE:
            why, command = roster.unknown.pop(block, None), roster.open_commands.pop(block, None)
            # An answer to one command does not say whether another was carried out after it.
            if why and trigger is not Trigger.SETTLE and any(one.done for one in given_up):
                roster.unknown[block] = why
            else:
                given_up = tuple(one for one in given_up if not one.done)
            if command and in_service != command.target:
                given_up += (GivenUp(command.id, command.target),)
            if given_up or block in roster.given_up:
                roster.given_up[block] = given_up[-_GIVEN_UP_KEPT:]
        self._last_sent.pop(block, None)
        self.retries.pop(block, None)
        self._event_queue.rearm(block)
        self.touched.add(block)

    def _call_off_trial(self, block: str, *, stranded: bool) -> None:
        """Its command has come to nothing. It stays if the block is left with no unit at work."""
        roster = self._roster
        if block not in roster.trials:
            return
        if stranded or roster.unit(roster.active[block]).state is UnitState.REFUSED:
            self.set_stage(block, Stage.FAILED)
        else:
            self.end_trial(block)

    def _lose_position(self, block: str, trigger: Trigger, why: str, now: float) -> None:
        self._transition(block, trigger)
        if command := self._roster.open_commands.get(block):
            self._roster.open_commands[block] = replace(command, expires=min(command.expires, now))
        self._roster.unknown[block] = why
        text = f"{why}; the position is unknown, so check the equipment and run `survd settle`"
        self._event_queue.add(Event(now, block, EventKind.UNCONFIRMED, text, alarm=True))

    def _hand_over(self, hand_over: HandOver, unit: str, leaves: Change, enters: Change) -> None:
        roster, (block, old) = self._roster, hand_over[:2]
        if old != unit:
            roster.move(old, leaves)
        roster.move(unit, enters)
        roster.active[block], roster.last_switch[block] = unit, hand_over.time
        self._on_hand_over(hand_over)
