"""Whatever happens, in whatever order, the controller keeps its promises."""

import copy

import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from survd.control.controller import Controller
from survd.control.operators import actions
from survd.control.operators.handler import carry_out
from survd.control.state.messages import Acknowledgement, RelayReport, Samples
from survd.errors import RefusedError
from tests.support import block, plant, stored

UNITS = {"one": ["a", "s", "t"], "two": ["b", "t", "s"], "three": ["c", "s", "d"]}
RELAYS = "\n".join(
    f'relays.{unit} = {{ on_topic = "cmnd/{unit}", state_topic = "stat/{unit}" }}'
    for unit in UNITS["three"]
)
BLOCKS = [block(name, UNITS[name], RELAYS if name == "three" else "") for name in UNITS]
TOP = 'defaults = { command_timeout = "8s", dwell = "5s", switch_budget = 3 }'

blocks = st.sampled_from(list(UNITS))
units = st.sampled_from("abcdst")
requests = st.one_of(
    st.builds(actions.Switch, block=blocks),
    st.builds(actions.Switch, block=blocks, to=st.just("s"), force=st.booleans()),
    blocks.flatmap(
        lambda name: st.builds(
            actions.Settle, block=st.just(name), unit=st.sampled_from(UNITS[name])
        )
    ),
    st.builds(actions.Pause, block=st.none() | blocks),
    st.builds(actions.Resume, block=st.none() | blocks),
    *(st.builds(kind, unit=units) for kind in (actions.Repaired, actions.Lockout, actions.Unlock)),
)


class Plant(RuleBasedStateMachine):
    """Its own account of the plant comes from what was sent and said, not from the roster."""

    def __init__(self):
        super().__init__()
        self.controller = Controller(plant(*BLOCKS, top=TOP))
        self.now, self.connected = 0.0, True
        self.levels, self.bad_readings = dict.fromkeys("abcdst", 0), dict.fromkeys("abcdst", 0)
        self.in_service = {name: listed[0] for name, listed in UNITS.items()}
        self.open, self.issued = {}, []
        self.used_up, self.locked, self.paused = set(), set(), set()

    @rule(unit=units, level=st.sampled_from([0, 95, 150]), seconds=st.sampled_from([1, 5, 9]))
    def wear(self, unit, level, seconds):
        self.levels[unit] = level
        for _ in range(seconds):
            self.tick()

    @rule(name=blocks)
    def fail(self, name):
        self.wear(self.in_service[name], 150, 5)

    @precondition(lambda self: self.issued)
    @rule(back=st.sampled_from([0, 0, 0, 1, 2]), done=st.booleans(), stranger=st.none() | blocks)
    def answer(self, back, done, stranger):
        command = self.issued[-1 - back % len(self.issued)]
        ack = Acknowledgement(stranger or command.block, command.id, done)
        self.controller.acknowledge(ack, self.now)
        self.tick()

    @rule(reports=st.dictionaries(st.sampled_from(UNITS["three"]), st.booleans()))
    def hear_relays(self, reports):
        for unit, on in reports.items():
            self.controller.hear_relay(RelayReport("three", unit, on), self.now)
        self.tick()

    @rule(action=requests)
    def operate(self, action):
        before = copy.deepcopy(self.controller.roster)
        try:
            carry_out(self.controller, action, self.now)
        except RefusedError:
            assert self.controller.roster == before
            return
        match action:
            case actions.Settle():
                self.open.pop(action.block, None)
                self.hand_over(action.block, action.unit)
            case actions.Repaired():
                self.used_up.discard(action.unit)
                self.bad_readings[action.unit] = 0
            case actions.Lockout():
                self.locked.add(action.unit)
            case actions.Unlock():
                self.locked.remove(action.unit)
            case actions.Pause():
                self.paused.add(action.block)
            case actions.Resume():
                self.paused.discard(action.block)
        self.tick(forced=getattr(action, "force", False))

    @rule(order=st.permutations(BLOCKS), pause=st.sampled_from([0, 3, 60]))
    def restart(self, order, pause):
        roster = stored(self.controller.roster)
        checkpoint = self.controller.checkpoint(self.now + 0.5)
        self.controller = Controller(plant(*order, top=TOP), roster)
        self.controller.restore(checkpoint)
        self.now += pause
        self.tick()

    @rule(order=st.permutations(BLOCKS), connected=st.sampled_from([True, True, False]))
    def reload(self, order, connected):
        self.controller.configure(plant(*order, top=TOP), self.controller.models)
        self.connected = connected
        self.tick()

    def hand_over(self, name, unit):
        if unit != self.in_service[name]:
            self.used_up = self.used_up - {unit} | {self.in_service[name]}
            self.in_service[name], self.bad_readings[unit] = unit, 0

    def tick(self, forced=False):
        self.now += 1
        for unit, level in self.levels.items():
            self.bad_readings[unit] = self.bad_readings[unit] + 1 if level else 0
        keys = self.controller.layout.channel_keys
        values, times = np.array([float(self.levels[key[1]]) for key in keys]), np.full(9, self.now)
        self.controller.observe(Samples(np.arange(9), times, values, times))
        step = self.controller.evaluate(self.now, connected=self.connected)

        for event in step.events:
            if event.kind == "command":
                self.check_new(self.controller.roster.open_commands[event.block], forced)
            elif event.kind == "switched" and event.block in self.open:
                self.hand_over(event.block, self.open.pop(event.block).target)
            elif event.kind == "refused":
                self.used_up.add(self.open.pop(event.block).target)
            elif event.kind == "adopted":
                self.open.pop(event.block, None)
                old = self.in_service[event.block]
                self.hand_over(event.block, self.controller.roster.active[event.block])
                self.used_up.discard(old)  # unless it left worn, which the scenarios test
        moving = [(c.block, c.target) for c in step.commands]
        moving += [(order.block, order.unit) for order in step.orders if order.on]
        for name, unit in moving:
            assert self.connected
            assert unit == self.open[name].target
            assert unit not in self.locked
            assert self.now < self.open[name].expires
        assert all(command == self.open[command.block] for command in step.commands)

    def check_new(self, command, forced):
        assert command.block not in self.open, "two open commands in a block"
        assert command.sequence == len(self.issued) + 1
        assert command.source == self.in_service[command.block]
        assert command.target not in self.locked
        if not (forced and command.reason == "manual"):
            assert command.target not in self.used_up
            is_hot = command.target not in UNITS["three"]  # else its relay is off
            assert self.bad_readings[command.target] < 9 or not is_hot, "a worn target"
        if command.reason != "manual":
            assert not self.paused & {None, command.block}
        self.open[command.block] = command
        self.issued.append(command)

    @invariant()
    def no_unit_is_in_two_blocks(self):
        held = [*self.in_service.values(), *(command.target for command in self.open.values())]
        assert len(held) == len(set(held))

    @invariant()
    def the_roster_agrees(self):
        assert self.controller.roster.active == self.in_service
        assert self.controller.roster.open_commands.keys() == self.open.keys()


TestPlant = Plant.TestCase
TestPlant.settings = settings(
    max_examples=25,
    stateful_step_count=40,
    deadline=None,
    phases=[Phase.generate],  # shrinking a failure would take minutes
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
