"""Whatever a pump set and its signals do, nothing is left unguarded without an alarm.

The account of the plant is the test's own: what the pumps really do, and what was sent and lost.
"""

import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from survd.control.controller import Controller
from survd.control.operators import actions
from survd.control.operators.handler import carry_out
from survd.control.reporting.report import Report
from survd.control.state.messages import Acknowledgement, RelayReport, Samples, SignalReport
from survd.errors import RefusedError
from survd.plant.signals import Signal
from tests.support import block, plant, stored

UNITS = "abc"
RUN_UP = 3
# The longest that a working pump may go unread: a command's life, a run-up and a wait for a signal.
GRACE = 8 + RUN_UP + 15
SAYS_UNGUARDED = {"unguarded", "stale", "inhibited", "unconfirmed", "position", "trip"}
SETTINGS = f"""
start_time = "{RUN_UP}s"
command_timeout = "8s"
standby = "idle"
switch_budget = 100
demand_when.topic = "call"
inhibit_when.topic = "dry"
running_when.coast = 0
fault_when = {{}}
available_when = {{}}
"""
RELAYS = "".join(f'relays.{u} = {{ on_topic = "c/{u}", state_topic = "s/{u}" }}\n' for u in UNITS)

units = st.sampled_from(UNITS)
waits = st.sampled_from([1, 2, 6, 12, GRACE + 2])


class PumpSet(RuleBasedStateMachine):
    @initialize(
        extras=st.sets(
            st.sampled_from(["prove = true\n", "assist = true\n", 'rotate_every = "40s"\n', RELAYS])
        )
    )
    def build(self, extras):
        text = SETTINGS + "".join(sorted(extras))
        self.plant = plant(block(units=UNITS, settings=text, parameter="nominal = 100, low = 60"))
        self.controller, self.now, self.connected = Controller(self.plant), 0.0, True
        self.has_relays, self.on = RELAYS in extras, {"a"}
        self.demand, self.dry = True, False
        self.faulty, self.stuck, self.blocked, self.in_hand = set(), set(), set(), set()
        self.run_for = {"a": RUN_UP, "b": 0, "c": 0}
        self.sent, self.heard, self.unwatched_for = {}, {}, 0
        self.used_up, self.locked, self.answered = set(), set(), set()
        self.wait(3)

    @rule(seconds=waits)
    def wait(self, seconds):
        for _ in range(seconds):
            self.tick()

    @rule(demand=st.booleans(), dry=st.sampled_from([False, False, False, True]), seconds=waits)
    def process_changes(self, demand, dry, seconds):
        self.demand, self.dry = demand, dry
        self.wait(seconds)

    @rule(
        unit=units,
        trouble=st.sampled_from(["faulty", "stuck", "blocked", "in_hand"]),
        seconds=waits,
    )
    def trouble_begins(self, unit, trouble, seconds):
        getattr(self, trouble).add(unit)
        self.wait(seconds)

    @rule(on=st.sets(units, min_size=1, max_size=2), seconds=waits)
    def others_change_the_duty(self, on, seconds):
        self.on = set(on)
        self.wait(seconds)

    @rule(
        unit=units, kind=st.sampled_from([actions.Repaired] * 2 + [actions.Lockout, actions.Unlock])
    )
    def operate(self, unit, kind):
        if not self.act(kind(unit=unit)):
            return
        if kind is actions.Repaired:
            for troubled in (self.faulty, self.stuck, self.blocked, self.in_hand, self.used_up):
                troubled.discard(unit)
        else:
            (self.locked.add if kind is actions.Lockout else self.locked.discard)(unit)
        self.tick()

    @rule(kind=st.sampled_from([actions.Rotate, actions.Switch]), seconds=waits)
    def switch_by_hand(self, kind, seconds):
        self.act(kind(block="pump"))
        self.wait(seconds)

    @rule(restarts=st.booleans(), demand=st.booleans(), on=st.none() | units, seconds=waits)
    def signals_are_missed(self, restarts, demand, on, seconds):
        """They come only on a change, and are not retained."""
        self.connected, self.demand, self.on = False, demand, {on} if on else self.on
        self.wait(2)
        if restarts:
            checkpoint = self.controller.checkpoint(self.now)
            self.controller = Controller(self.plant, stored(self.controller.roster))
            self.controller.restore(checkpoint)
        self.connected = True
        self.wait(seconds)

    @rule()
    def reload(self):
        self.controller.configure(self.plant, {})
        self.tick()

    def act(self, action):
        try:
            return carry_out(self.controller, action, self.now)
        except RefusedError:
            return None

    def send(self, key, state, deliver):
        if self.sent.get(key) != state and self.connected:
            self.heard[key] = state
            deliver()
        self.sent[key] = state

    def tick(self):
        self.now += 1
        controller, now = self.controller, self.now
        running = self.on - self.faulty - self.stuck if self.demand else set()
        self.run_for = {unit: (self.run_for[unit] + 1) * (unit in running) for unit in UNITS}
        said = {(Signal.DEMAND, None): self.demand, (Signal.INHIBIT, None): self.dry}
        for unit in UNITS:
            said[Signal.RUNNING, unit] = unit in running
            said[Signal.FAULT, unit] = unit in self.faulty
            said[Signal.AVAILABLE, unit] = unit not in self.in_hand
            if self.has_relays:
                report = RelayReport("pump", unit, unit in self.on)
                self.send(unit, report.on, lambda report=report: controller.hear_relay(report, now))
        for key, met in said.items():
            signal = SignalReport("pump", *key, met, now, now)
            self.send(key, met, lambda signal=signal: controller.hear_signal(signal))
        flows = np.array(
            [
                100.0 * (self.run_for[u] >= RUN_UP and u not in self.blocked and not self.dry)
                for u in UNITS
            ]
        )
        before = controller.monitor.tracker.count.copy()
        if self.connected:
            controller.observe(Samples(np.arange(3), np.full(3, now), flows, np.full(3, now)))
        counted = controller.monitor.tracker.count != before
        step = controller.evaluate(now, connected=self.connected)
        status = Report(controller, step.snapshot).block("pump")
        self.check_watched(flows.any(), counted[UNITS.index(status["active"])], status)
        self.check_reserves(step, status)
        self.obey(step)

    def check_watched(self, delivers, counted, status):
        alarmed = not self.connected or SAYS_UNGUARDED & set(status["alarms"])
        # Each switch begins another run-up.
        switched = self.controller.roster.last_switch.get("pump") == self.now - 1
        is_silent = delivers and not (counted or alarmed or switched)
        self.unwatched_for = (self.unwatched_for + 1) * bool(is_silent)
        assert self.unwatched_for <= GRACE, "running, unwatched and with no alarm"

    def check_reserves(self, step, status):
        self.used_up |= {
            unit for unit, state in status["units"].items() if state in ("spent", "refused")
        }
        self.used_up.discard(status["active"])
        known_unfit = self.locked | {u for u in UNITS if not self.heard[Signal.AVAILABLE, u]}
        known_unfit |= {u for u in self.faulty if self.heard[Signal.FAULT, u]}
        command = self.controller.roster.open_commands.get("pump")
        if not command and set(UNITS) <= known_unfit | self.used_up | {status["active"]}:
            assert "reserve_lost" in status["alarms"] or "unconfirmed" in status["alarms"]
        for event in step.events:
            if event.kind == "command" and command and event.reason not in ("manual", "rotation"):
                assert command.target not in known_unfit
                assert command.target not in self.used_up or event.reason == "failback"
                assert self.heard[Signal.DEMAND, None]
                assert not self.heard[Signal.INHIBIT, None]

    def obey(self, step):
        for command in step.commands:
            if command.id not in self.answered:
                self.answered.add(command.id)
                self.on = self.on - {command.source} | {command.target}
            self.controller.acknowledge(Acknowledgement("pump", command.id, True), self.now)
        for order in step.orders:
            if order.on is not None:
                self.on = self.on | {order.unit} if order.on else self.on - {order.unit}
            self.sent.pop(order.unit, None)  # it answers


TestPumpSet = PumpSet.TestCase
TestPumpSet.settings = settings(
    max_examples=20,
    stateful_step_count=20,
    deadline=None,
    phases=[Phase.generate],  # shrinking a failure would take minutes
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
