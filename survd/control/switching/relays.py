"""Work a switch through two relays.

A command trusts only the reports that came after it. No step is remembered: the next order is
always the first whose effect has not been reported.
"""

from survd.control.running.relay_reports import RelayReports
from survd.control.state.messages import Command, RelayOrder
from survd.control.state.roster import Roster, Stage
from survd.control.switching.switchover import Switchovers
from survd.plant.schema import Block, Plant


class Relays:
    def __init__(self, roster: Roster, switchovers: Switchovers, reports: RelayReports) -> None:
        self._roster, self._switchovers, self._reports = roster, switchovers, reports
        self._last_order: dict[str, RelayOrder] = {}

    def begin(self, block: str) -> None:
        """For a new command, or one that another node may have taken further."""
        self._reports.since_order.pop(block, None)
        self._last_order.pop(block, None)

    def orders(
        self, command: Command, block: Block, *, repeat: bool, may_make: bool
    ) -> list[RelayOrder]:
        """What to send for an open command: each new step at once, the same one on `repeat`."""
        order = next((s for s in self._steps(command, block) if not self._has_happened(s)), None)
        if order is None or (order == self._last_order.get(command.block) and not repeat):
            return []
        if order.on and not may_make:
            return []
        self._last_order[command.block] = order
        # A relay that is silent from now on may have obeyed, whatever it said before.
        self._reports.since_order[command.block].pop(order.unit, None)
        # A relay that is already in position may say nothing unless it is asked.
        return [order, *(step._replace(on=None) for step in _both_steps(command, block))]

    def has_made(self, command: Command) -> bool:
        return self._has_happened(RelayOrder(command.block, command.target, True))

    def conclude(self, plant: Plant, now: float) -> None:
        for name, command in list(self._roster.open_commands.items()):
            if name in plant.blocks and plant.blocks[name].relays:
                self._conclude(command, plant.blocks[name], now)

    def _has_happened(self, order: RelayOrder) -> bool:
        return self._reports.since_order[order.block].get(order.unit) is order.on

    def _stage(self, command: Command) -> Stage | None:
        trial = self._roster.trials.get(command.block)
        return trial.stage if trial and trial.unit == command.target else None

    def _steps(self, command: Command, block: Block) -> list[RelayOrder]:
        """Those that may be taken now."""
        steps, stage = _both_steps(command, block), self._stage(command)
        if stage is Stage.FAILED:
            return [RelayOrder(command.block, command.target, False)]
        on_trial = block.transfer == "make_before_break" and stage in (Stage.ORDERED, Stage.BESIDE)
        return steps[:1] if on_trial else steps

    def _conclude(self, command: Command, block: Block, now: float) -> None:
        name, reports = command.block, self._reports.since_order[command.block]
        breaks_first = block.transfer == "break_before_make"
        if self._stage(command) is Stage.FAILED:
            if reports.get(command.target) is False:
                self._switchovers.refuse(command, now, f": {self._roster.trials[name].cause}")
        elif all(map(self._has_happened, _both_steps(command, block))):
            self._switchovers.confirm(command, now)
        elif (
            now >= command.expires
            and self._last_order.get(name) == RelayOrder(name, command.target, True)
            and reports.get(command.target) is False
            and reports.get(command.source) is not None
            and not (breaks_first and reports[command.source])
        ):
            stranded = not reports[command.source] and command.while_running
            self._switchovers.refuse(command, now, ": its relay stayed off", stranded=stranded)


def _both_steps(command: Command, block: Block) -> list[RelayOrder]:
    make = RelayOrder(command.block, command.target, True)
    break_ = RelayOrder(command.block, command.source, False)
    return [make, break_] if block.transfer == "make_before_break" else [break_, make]
