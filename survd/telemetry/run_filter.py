"""Tell the controller which blocks are running, in step with their readings."""

from collections.abc import Callable

from survd.arrays import Ints
from survd.control.controller import Controller
from survd.telemetry.stop_blanking import HeldReading, RunSignal, RunState
from survd.telemetry.topic_routes import RunSignals


class RunFilter:
    def __init__(
        self,
        controller: Controller,
        on_filtered: Callable[[HeldReading, str | None], None],
        make_break: Callable[[Ints], None],
    ) -> None:
        """`on_filtered` is given each reading as it leaves, and the cause if it does not count.
        `make_break` must deliver all that has passed, as these channels are about to pause.
        """
        self._controller, self._on_filtered, self._make_break = controller, on_filtered, make_break
        self.signals: RunSignals = {}
        for name, block in controller.plant.blocks.items():
            if condition := block.running_when:
                source = block.parameters.get(condition.parameter or "", condition)
                shared = RunSignal(name, None, condition) if source.follows_service else None
                for unit in block.units:
                    self.signals[name, unit] = shared or RunSignal(name, unit, condition)
        self._busy: dict[RunSignal, None] = {}
        self._in_service = {block: controller.roster.active[block] for block, _ in self.signals}

    def inherit(self, previous: "RunFilter") -> None:
        """Keep what the signals last said: some are not sent again until they change."""
        earlier = {(signal.block, signal.unit): signal for signal in previous.signals.values()}
        for key, signal in self.signals.items():
            old = earlier.get((signal.block, signal.unit))
            if old and old.condition == signal.condition:
                old.held.clear()  # their channels were those of the old layout
                self.signals[key] = old
                self._busy[old] = None

    def hold(self, signal: RunSignal, reading: HeldReading) -> None:
        signal.held.append(reading)
        self._busy[signal] = None
        self._release(signal, reading.arrival)

    def hear(self, signal: RunSignal, running: bool, time: float, arrival: float) -> bool:
        """True if the signal has changed."""
        self._settle(signal, arrival)
        was_running = signal.state is RunState.RUNNING
        if changed := signal.hear(running, time, arrival):
            self._busy[signal] = None
            while signal.held:
                reading = signal.held.popleft()
                self._on_filtered(
                    reading, None if was_running and signal.passes(reading) else "stopped"
                )
            self._pause(signal, time, was_running)
        self._settle(signal, arrival)
        return changed

    def advance(self, now: float) -> None:
        active, blocks = self._controller.roster.active, self._controller.plant.blocks
        for block in list(self._controller.roster.stopped_since):
            if block in blocks and blocks[block].running_when is None:  # it has been removed
                self._controller.set_running(block, True, now)
        for block, unit in self._in_service.items():
            self._in_service[block], state = (
                active[block],
                self.signals[block, active[block]].state,
            )
            if state is not RunState.UNKNOWN:
                # Said every time, as a roster from another node may not know of the last signal.
                self._controller.set_running(block, state is RunState.RUNNING, now)
            elif active[block] != unit:
                # A new unit whose signal never comes must raise the stale alarm, not rest.
                self._controller.set_running(block, True, now)
        for signal in list(self._busy):
            self._settle(signal, now)
            self._release(signal, now)
            if not signal.held and signal.state is not RunState.SETTLING:
                del self._busy[signal]

    def _release(self, signal: RunSignal, now: float) -> None:
        for reading in signal.release(now):
            self._settle(signal, now)
            if signal.state is RunState.RUNNING and signal.passes(reading):
                self._on_filtered(reading, None)
            else:
                self._on_filtered(
                    reading, "running_unknown" if signal.state is RunState.UNKNOWN else "stopped"
                )

    def _settle(self, signal: RunSignal, now: float) -> None:
        if signal.settle(now) and self._governs(signal):
            self._controller.set_running(signal.block, True, signal.changed_at)

    def _pause(self, signal: RunSignal, time: float, was_running: bool) -> None:
        controller = self._controller
        if was_running:
            for unit in (
                [signal.unit] if signal.unit else controller.plant.blocks[signal.block].units
            ):
                self._make_break(controller.layout.channels_of(signal.block, unit))
        if self._governs(signal):
            controller.set_running(signal.block, False, time)
        elif signal.unit and signal.state is RunState.STOPPED:
            # A reserve at rest is one without telemetry. Left as it is, it would go stale.
            controller.monitor.reset(controller.layout.channels_of(signal.block, signal.unit))

    def _governs(self, signal: RunSignal) -> bool:
        return signal.unit in (None, self._controller.roster.active[signal.block])
