"""Tell the controller which blocks are running, in step with their readings."""

from collections.abc import Callable

from survd.arrays import Ints
from survd.control.controller import Controller
from survd.telemetry.routes import Gates
from survd.telemetry.run_signal import Gate, Held, Phase


class Gatekeeper:
    def __init__(
        self,
        controller: Controller,
        judged: Callable[[Held, str | None], None],
        make_break: Callable[[Ints], None],
    ) -> None:
        """`judged` is given each reading that leaves a gate, and the cause if it does not count.
        `make_break` must deliver all that has passed, as these channels are about to pause.
        """
        self._controller, self._judged, self._make_break = controller, judged, make_break
        self.gates: Gates = {}
        for name, block in controller.plant.blocks.items():
            if condition := block.running_when:
                source = block.parameters.get(condition.parameter or "", condition)
                shared = Gate(name, None, condition) if source.follows_service else None
                for unit in block.units:
                    self.gates[name, unit] = shared or Gate(name, unit, condition)
        self._busy: dict[Gate, None] = {}
        self._in_service = {block: controller.roster.active[block] for block, _ in self.gates}

    def inherit(self, previous: "Gatekeeper") -> None:
        """Keep what the signals last said: some are not sent again until they change."""
        earlier = {(gate.block, gate.unit): gate for gate in previous.gates.values()}
        for key, gate in self.gates.items():
            old = earlier.get((gate.block, gate.unit))
            if old and old.condition == gate.condition:
                old.held.clear()  # their channels were those of the old layout
                self.gates[key] = old
                self._busy[old] = None

    def hold(self, gate: Gate, reading: Held) -> None:
        gate.held.append(reading)
        self._busy[gate] = None
        self._release(gate, reading.arrival)

    def hear(self, gate: Gate, running: bool, time: float, arrival: float) -> bool:
        """True if the signal has changed."""
        self._settle(gate, arrival)
        was_running = gate.phase is Phase.RUNNING
        if changed := gate.hear(running, time, arrival):
            self._busy[gate] = None
            while gate.held:
                reading = gate.held.popleft()
                self._judged(reading, None if was_running and gate.passes(reading) else "stopped")
            self._pause(gate, time, was_running)
        self._settle(gate, arrival)
        return changed

    def advance(self, now: float) -> None:
        active, blocks = self._controller.roster.active, self._controller.plant.blocks
        for block in list(self._controller.roster.stopped_since):
            if block in blocks and blocks[block].running_when is None:  # it has been removed
                self._controller.set_running(block, True, now)
        for block, unit in self._in_service.items():
            self._in_service[block], phase = active[block], self.gates[block, active[block]].phase
            if phase is not Phase.UNKNOWN:
                # Said every time, as a roster from another node may not know of the last signal.
                self._controller.set_running(block, phase is Phase.RUNNING, now)
            elif active[block] != unit:
                # A new unit whose signal never comes must raise the stale alarm, not rest.
                self._controller.set_running(block, True, now)
        for gate in list(self._busy):
            self._settle(gate, now)
            self._release(gate, now)
            if not gate.held and gate.phase is not Phase.SETTLING:
                del self._busy[gate]

    def _release(self, gate: Gate, now: float) -> None:
        for reading in gate.release(now):
            self._settle(gate, now)
            if gate.phase is Phase.RUNNING and gate.passes(reading):
                self._judged(reading, None)
            else:
                self._judged(
                    reading, "running_unknown" if gate.phase is Phase.UNKNOWN else "stopped"
                )

    def _settle(self, gate: Gate, now: float) -> None:
        if gate.settle(now) and self._governs(gate):
            self._controller.set_running(gate.block, True, gate.changed_at)

    def _pause(self, gate: Gate, time: float, was_running: bool) -> None:
        controller = self._controller
        if was_running:
            for unit in [gate.unit] if gate.unit else controller.plant.blocks[gate.block].units:
                self._make_break(controller.layout.channels_of(gate.block, unit))
        if self._governs(gate):
            controller.set_running(gate.block, False, time)
        elif gate.unit and gate.phase is Phase.STOPPED:
            # A reserve at rest is one without telemetry. Left as it is, it would go stale.
            controller.monitor.reset(controller.layout.channels_of(gate.block, gate.unit))

    def _governs(self, gate: Gate) -> bool:
        return gate.unit in (None, self._controller.roster.active[gate.block])
