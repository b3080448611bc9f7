"""Work a switch through two relays, and notice one that somebody made at the panel.

Only live reports count, and a command trusts only those that came after it. No step is
remembered: the next order is always the first whose effect has not been reported.
"""

from collections import defaultdict

from survd.control.state.array_layout import Layout
from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Command, Event, EventKind, RelayOrder, RelayReport
from survd.control.state.roster import Roster
from survd.control.switching.switchover import Phase, Switchovers, Trigger
from survd.plant.schema import Block


class Relays:
    def __init__(self, roster: Roster, switchovers: Switchovers, event_queue: EventQueue) -> None:
        self._roster, self._switchovers, self._event_queue = roster, switchovers, event_queue
        self._reports: dict[str, dict[str, bool]] = defaultdict(dict)  # block → unit → on
        self._last_order: dict[str, RelayOrder] = {}
        self._mismatch_since: dict[str, float] = {}
        self.faults: dict[str, str] = {}  # by block: an odd position that has lasted

    def hear(self, report: RelayReport) -> bool:
        """Whether it is news."""
        news = not self._has_happened(RelayOrder(*report))
        self._reports[report.block][report.unit] = report.on
        return news

    def forget(self, block: str | None = None) -> None:
        """Distrust what was reported, in one block or in all."""
        for table in (self._reports, self._last_order, self._mismatch_since, self.faults):
            table.clear() if block is None else table.pop(block, None)

    def reserve_is_on(self, layout: Layout, block: str) -> bool:
        return any(unit != self._roster.active[block] for unit in self._on(layout, block))

    def orders(self, command: Command, block: Block, repeat: bool) -> list[RelayOrder]:
        """What to send for an open command: each new step at once, the same one on `repeat`."""
        steps = _steps(command, block)
        order = next((step for step in steps if not self._has_happened(step)), None)
        if order is None or (order == self._last_order.get(command.block) and not repeat):
            return []
        self._last_order[command.block] = order
        # A relay that is silent from now on may have obeyed, whatever it said before.
        self._reports[command.block].pop(order.unit, None)
        # A relay that is already in position may say nothing unless it is asked.
        return [order, *(step._replace(on=None) for step in steps)]

    def review(self, layout: Layout, now: float) -> None:
        for name in [name for name in self._reports if name in layout.blocks]:
            block = layout.plant.blocks[name]
            if command := self._roster.open_commands.get(name):
                self._conclude(command, block, now)
            if self._switchovers.allows(name, Trigger.SETTLE):
                self._adopt(layout, name, now)
            self._check_position(layout, name, now)

    def _has_happened(self, order: RelayOrder) -> bool:
        return self._reports[order.block].get(order.unit) is order.on

    def _conclude(self, command: Command, block: Block, now: float) -> None:
        name, reports = command.block, self._reports[command.block]
        if all(map(self._has_happened, _steps(command, block))):
            self._switchovers.confirm(command, now)
        elif (
            now >= command.expires
            and self._last_order.get(name) == RelayOrder(name, command.target, True)
            and reports.get(command.target) is False
            and reports.get(command.source) is (block.transfer == "make_before_break")
        ):
            self._switchovers.refuse(command, now, ": its relay stayed off")

    def _adopt(self, layout: Layout, block: str, now: float) -> None:
        on, held = self._on(layout, block), self._roster.held_by(block)
        reports = self._reports[block]
        if len(on) == 1 and all(reports.get(unit) is False for unit in held):
            text = f"the relays show that {on[0]} has taken over from {held[0]}"
            self._switchovers.settle(block, on[0], now)
            self._event_queue.add(Event(now, block, EventKind.ADOPTED, text))

    def _check_position(self, layout: Layout, block: str, now: float) -> None:
        """A switch at the panel passes through odd positions, so each gets time to pass."""
        active, on = self._roster.active[block], self._on(layout, block)
        others = ", ".join(unit for unit in on if unit != active)
        if others:
            fault = f"the relay of {others} is on, though {active} is in service"
        else:
            is_off = self._reports[block].get(active) is False
            fault = f"the relay of {active} is off, and no other is on" if is_off else ""
        # Equipment that is known to be stopped is meant to be off.
        expected = not others and block in self._roster.stopped_since
        if not fault or expected or self._switchovers.phase(block) is not Phase.IDLE:
            self._mismatch_since.pop(block, None)
            self.faults.pop(block, None)
            return
        lasted = now - self._mismatch_since.setdefault(block, now)
        if lasted >= layout.plant.blocks[block].command_lifetime and block not in self.faults:
            self.faults[block] = fault
            self._event_queue.add(Event(now, block, EventKind.POSITION, fault, alarm=True))

    def _on(self, layout: Layout, block: str) -> list[str]:
        """The units whose relays are on, but for shared reserves that another block holds."""
        return [
            unit
            for unit, on in self._reports.get(block, {}).items()
            if on and self._roster.holder_among(layout.blocks_of[unit], unit) in (None, block)
        ]


def _steps(command: Command, block: Block) -> list[RelayOrder]:
    make = RelayOrder(command.block, command.target, True)
    break_ = RelayOrder(command.block, command.source, False)
    return [make, break_] if block.transfer == "make_before_break" else [break_, make]
