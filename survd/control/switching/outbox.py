"""What to send now: open commands in their turn, relays' orders, and questions to relays."""

from survd.control.running.relay_reports import RelayReports
from survd.control.running.run_states import RunStates
from survd.control.state.messages import Command, Reason, RelayOrder
from survd.control.switching.relays import Relays
from survd.control.switching.switchover import Switchovers


class Outbox:
    def __init__(self, switchovers: Switchovers, relays: Relays, reports: RelayReports) -> None:
        self._switchovers, self._relays, self._reports = switchovers, relays, reports
        self._was_sending = False

    def begin_afresh(self) -> None:
        """Send every open command at once, and ask every relay."""
        self._was_sending = False

    def to_send(
        self, states: RunStates, now: float, connected: bool
    ) -> tuple[list[Command], list[RelayOrder]]:
        """A command is not sent again while signals say what would have forbidden it."""
        plant = states.layout.plant
        is_first, self._was_sending = not self._was_sending, connected and plant.mode == "auto"
        if not self._was_sending:
            return [], []
        commands, orders = list[Command](), self._reports.questions(now)
        if is_first:
            self._switchovers.send_afresh()
            blocks = plant.blocks.items()
            orders = [RelayOrder(name, unit, None) for name, b in blocks for unit in b.relays]
        for command in self._switchovers.under_way(plant):
            block = plant.blocks[name := command.block]
            barred = states.is_barred(name, command.target)
            inhibited = command.reason is not Reason.MANUAL and states.is_inhibited(name, now)
            if block.relays:
                again = self._switchovers.due_again(name, now)
                orders += self._relays.orders(command, block, repeat=again, may_make=not barred)
            elif not (barred or inhibited) and self._switchovers.due_again(name, now):
                commands.append(command)
        self._reports.note_sent(orders, now)
        return commands, orders
