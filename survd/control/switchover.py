"""Carry out switches, and keep the roster true.

    state        on                  next
    idle         a switch is due     sent (a fit reserve is claimed; with none, an alarm)
    sent         REPEAT seconds      sent, under the same id
    sent         the command expires unconfirmed
    either       "done"              idle, with the reserve in service and the old unit spent
    either       "failed"            idle, with that reserve set aside, so that the next is tried

While unconfirmed the position is unknown, so the block is left alone and the claim stands.
"""

from collections.abc import Callable

from survd.control.messages import Acknowledgement, Command, Event, EventKind, Reason
from survd.control.roster import Roster, UnitState
from survd.plant.model import Plant

REPEAT = 5.0


class Switchboard:
    def __init__(self, plant: Plant, roster: Roster, new_id: Callable[[], str]) -> None:
        self._plant, self._roster, self._new_id = plant, roster, new_id
        self._last_sent: dict[str, float] = {}
        self._announced: dict[str, EventKind] = {}

    def request(self, block: str, target: str | None, reason: Reason, now: float) -> list[Event]:
        """Act on a switch that is due in an idle block. `target` is its first fit reserve."""
        roster, source = self._roster, self._roster.active[block]
        why = reason.in_words
        if target is None:
            text = f"{source} needs replacing ({why}), but no reserve is fit; it stays in service"
            return self._once(Event(now, block, EventKind.NO_RESERVE, text, True, reason))
        if self._plant.mode == "shadow":
            text = f"would switch {source} to {target} ({why})"
            return self._once(Event(now, block, EventKind.SHADOW, text, reason=reason))
        roster.sequence += 1
        roster.open_commands[block] = Command(
            id=self._new_id(),
            epoch=roster.epoch,
            sequence=roster.sequence,
            block=block,
            source=source,
            target=target,
            reason=reason,
            issued=now,
            expires=now + self._plant.blocks[block].command_lifetime,
        )
        self.rearm(block)
        text = f"switching {source} to {target} ({why})"
        return [Event(now, block, EventKind.COMMAND, text, reason=reason)]

    def follow_up(self, now: float, connected: bool) -> tuple[list[Command], list[Event]]:
        """The open commands to send now, and alarms for those that have run out."""
        commands, events = [], []
        for block, command in self._roster.open_commands.items():
            if block not in self._plant.blocks:
                continue
            if now >= command.expires:
                text = (
                    f"no acknowledgement of the switch to {command.target}; the position is "
                    f"unknown, and nothing is done until command {command.id} is acknowledged"
                )
                events += self._once(Event(now, block, EventKind.UNCONFIRMED, text, alarm=True))
            elif not connected or self._plant.mode == "shadow":
                self._last_sent.pop(block, None)
            elif block not in self._last_sent or now - self._last_sent[block] >= REPEAT:
                self._last_sent[block] = now
                commands.append(command)
        return commands, events

    def settle(self, ack: Acknowledgement, now: float) -> Event | None:
        """Close the command that `ack` answers. None if it answers no open command."""
        roster, block = self._roster, ack.block
        command = roster.answered_by(ack)
        if command is None or block not in self._plant.blocks:
            return None
        del roster.open_commands[block]
        self._last_sent.pop(block, None)
        self.rearm(block)
        if ack.done:
            roster.retired[command.source] = UnitState.SPENT
            roster.active[block] = command.target
            text = f"{command.target} has taken over from {command.source}"
            return Event(now, block, EventKind.SWITCHED, text, reason=command.reason)
        roster.retired[command.target] = UnitState.REFUSED
        detail = f": {ack.detail!r}" if ack.detail else ""
        text = f"the switch to {command.target} failed{detail}"
        return Event(now, block, EventKind.REFUSED, text, True, command.reason)

    def rearm(self, block: str) -> None:
        self._announced.pop(block, None)

    @property
    def announced(self) -> list[str]:
        """The blocks whose standing condition has been reported, and is not reported again."""
        return list(self._announced)

    def _once(self, event: Event) -> list[Event]:
        if self._announced.get(event.block) == event.kind:
            return []
        self._announced[event.block] = event.kind
        return [event]
