"""The switchover: one small state machine per block, kept in the roster.

A command is opened, sent and repeated under one id, and ends confirmed, refused or expired. After
an expiry nobody knows which unit is in service, so the block is left alone and its claim on the
reserve stands until an answer comes or an operator says what is so.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Acknowledgement, Command, Event, EventKind, Reason
from survd.control.state.roster import Outcome, Roster, UnitState

REPEAT = 5.0


class Phase(Enum):
    IDLE = auto()
    SENT = auto()
    UNKNOWN = auto()


class Trigger(Enum):
    OPEN = auto()
    CONFIRM = auto()  # the target is in service
    REFUSE = auto()  # the old unit still is
    EXPIRE = auto()
    CONTRADICT = auto()  # an answer contradicts how the last command ended
    SETTLE = auto()  # an operator or the relays say which unit is in service


TRANSITIONS = {
    (Phase.IDLE, Trigger.OPEN): Phase.SENT,
    (Phase.IDLE, Trigger.CONTRADICT): Phase.UNKNOWN,
    (Phase.IDLE, Trigger.SETTLE): Phase.IDLE,
    (Phase.SENT, Trigger.CONFIRM): Phase.IDLE,
    (Phase.SENT, Trigger.REFUSE): Phase.IDLE,
    (Phase.SENT, Trigger.EXPIRE): Phase.UNKNOWN,
    (Phase.UNKNOWN, Trigger.CONFIRM): Phase.IDLE,
    (Phase.UNKNOWN, Trigger.REFUSE): Phase.IDLE,
    (Phase.UNKNOWN, Trigger.SETTLE): Phase.IDLE,
}


class Switchovers:
    def __init__(
        self,
        roster: Roster,
        event_queue: EventQueue,
        new_id: Callable[[], str],
        put_in_service: Callable[[str, str, float], None],
    ) -> None:
        self._roster, self._event_queue = roster, event_queue
        self._new_id, self._put_in_service = new_id, put_in_service
        self._last_sent: dict[str, float] = {}
        self.retries: dict[str, Command] = {}  # refused switches, for which the next reserve is due

    def phase(self, block: str) -> Phase:
        if block in self._roster.unknown:
            return Phase.UNKNOWN
        return Phase.SENT if block in self._roster.open_commands else Phase.IDLE

    def allows(self, block: str, trigger: Trigger) -> bool:
        return (self.phase(block), trigger) in TRANSITIONS

    def open(
        self, block: str, target: str, reason: Reason, lifetime: float, now: float, note: str = ""
    ) -> Event:
        roster, source = self._roster, self._roster.active[block]
        self._transition(block, Trigger.OPEN)
        roster.sequence += 1
        identity = self._new_id(), roster.epoch, roster.sequence
        roster.open_commands[block] = Command(
            *identity, block, source, target, reason, issued=now, expires=now + lifetime
        )
        text = f"switching {source} to {target} ({reason.in_words}){note}"
        return Event(now, block, EventKind.COMMAND, text, reason=reason)

    def retract(self, block: str) -> None:
        """Forget a command that was never sent."""
        del self._roster.open_commands[block]
        self._roster.unknown.pop(block, None)
        self._last_sent.pop(block, None)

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
        elif self._roster.concerns(ack) and self.allows(ack.block, Trigger.CONTRADICT):
            target = self._roster.outcomes[ack.block].target
            why = f"the switch to {target} was reported done after it had been given up"
            self._lose_position(ack.block, Trigger.CONTRADICT, why, now)

    def confirm(self, command: Command, now: float) -> None:
        block, roster = command.block, self._roster
        self._transition(block, Trigger.CONFIRM, command.target)
        self._hand_over(block, command.target, now)
        if command.reason is not Reason.MANUAL:
            roster.automatic_switches[block] = (*roster.automatic_switches.get(block, ()), now)
        text = f"{command.target} has taken over from {command.source}"
        self._event_queue.add(Event(now, block, EventKind.SWITCHED, text, reason=command.reason))

    def refuse(self, command: Command, now: float, detail: str) -> None:
        self._transition(command.block, Trigger.REFUSE)
        self._roster.retired[command.target] = UnitState.REFUSED
        if command.reason is not Reason.MANUAL:
            self.retries[command.block] = command
        text = f"the switch to {command.target} failed{detail}"
        self._event_queue.add(
            Event(now, command.block, EventKind.REFUSED, text, True, command.reason)
        )

    def expire(self, command: Command, now: float) -> None:
        self._roster.open_commands[command.block] = replace(
            command, expires=min(command.expires, now)
        )
        why = f"the switch to {command.target} (command {command.id}) was never confirmed"
        self._lose_position(command.block, Trigger.EXPIRE, why, now)

    def settle(self, block: str, unit: str, now: float) -> None:
        self._transition(block, Trigger.SETTLE, unit)
        if unit != self._roster.active[block]:
            self._hand_over(block, unit, now)

    def _transition(self, block: str, trigger: Trigger, in_service: str | None = None) -> None:
        """Make a transition. One that is not in the table is a bug, and raises."""
        roster = self._roster
        if TRANSITIONS[self.phase(block), trigger] is Phase.IDLE:
            roster.unknown.pop(block, None)
            if command := roster.open_commands.pop(block, None):
                done = in_service == command.target
                roster.outcomes[block] = Outcome(command.id, command.target, done)
            else:
                roster.outcomes.pop(block, None)
        self._last_sent.pop(block, None)
        self.retries.pop(block, None)
        self._event_queue.rearm(block)

    def _lose_position(self, block: str, trigger: Trigger, why: str, now: float) -> None:
        self._transition(block, trigger)
        self._roster.unknown[block] = why
        text = f"{why}; the position is unknown, so check the equipment and run `survd settle`"
        self._event_queue.add(Event(now, block, EventKind.UNCONFIRMED, text, alarm=True))

    def _hand_over(self, block: str, unit: str, now: float) -> None:
        roster = self._roster
        roster.retired[roster.active[block]] = UnitState.SPENT
        roster.retired.pop(unit, None)
        roster.last_switch[block] = now
        self._put_in_service(block, unit, now)
