"""Units in service that have stopped working with no reading of their life to show it."""

import numpy as np

from survd.control.running.run_states import RunStates
from survd.control.sensing.monitor import Monitor
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import Reason
from survd.control.state.roster import Roster
from survd.plant.signals import Signal

_LEAST_TICKS = 2  # two signals never come at quite the same time
_FEWEST_READINGS = 3


class Trips:
    def __init__(self, states: RunStates, roster: Roster, monitor: Monitor) -> None:
        self._states, self._layout, self._roster = states, states.layout, roster
        self._monitor = monitor
        self._down_since: dict[tuple[str, str], float] = {}  # by block and unit
        self.causes: dict[str, str] = {}  # by block

    @property
    def is_timing(self) -> bool:
        return any(block not in self.causes for block, _ in self._down_since)

    def review(self, snapshot: Snapshot) -> dict[str, Reason]:
        states, active, now = self._states, self._roster.active, snapshot.time
        stopped = (self._layout.block_names[number] for number in np.flatnonzero(snapshot.stopped))
        self._down_since = {
            (name, active[name]): self._down_since.get((name, active[name]), now)
            for name in stopped
            if self._should_run(name)
        }
        due, standing, self.causes = {}, self.causes, {}
        for (name, unit), since in self._down_since.items():
            block = self._layout.plant.blocks[name]
            if now - since < max(block.run_up, _LEAST_TICKS * self._layout.plant.tick):
                continue
            unsure = states.signals.are_all_silent(name, now) or states.signals.is_catching_up(
                name, now
            )
            if name not in standing and unsure:
                self._down_since[name, unit] = now
            elif block.stop_signal:
                self.causes[name] = f"{unit} is called to run, and does not"
            elif self._reads_failed(name, unit):
                due[name] = Reason.FAILURE
        for name in states.signals.blocks_with(Signal.FAULT):
            is_past = name not in standing and states.signals.is_catching_up(name, now)
            if states.has_fault(name, active[name]) and not is_past:
                self.causes[name] = f"{active[name]} reports a fault"
        return due | dict.fromkeys(self.causes, Reason.TRIP)

    def _should_run(self, name: str) -> bool:
        """With no signal for stops, only a relay can have said that it is off."""
        signals, block = self._states.signals, self._layout.plant.blocks[name]
        if signals.says(name, Signal.INHIBIT):
            return False
        command = self._roster.open_commands.get(name)
        if command and not command.reason.is_sudden and self._roster.unit(command.target).running:
            return False  # it has been relieved, and the answer is yet to come
        if block.stop_signal is None:
            return True
        unit = self._roster.active[name]
        known = block.running_when is None or signals.is_current(name, Signal.RUNNING, unit)
        return (
            bool(self._states.is_called(name)) and signals.is_current(name, Signal.DEMAND) and known
        )

    def _reads_failed(self, name: str, unit: str) -> bool:
        channels, resting = self._layout.channels_of(name, unit), self._monitor.resting
        beyond = self._monitor.limits.is_beyond(resting.mean[channels], channels)
        return bool((beyond & (resting.count[channels] >= _FEWEST_READINGS)).any())
