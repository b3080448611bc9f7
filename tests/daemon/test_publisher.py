import asyncio
from types import SimpleNamespace

from survd.control.operators.actions import Pause
from survd.control.operators.handler import carry_out
from survd.control.reporting.report import Report
from survd.daemon.pace import Pace
from survd.daemon.publisher import Publisher
from tests.support import Bench, block, plant


class Audience(Bench):
    def __init__(self):
        super().__init__(block(), block("fan", "f"))
        self.states, self.heard = {}, asyncio.Future()
        self.presence, steady = SimpleNamespace(holder=None), asyncio.Event()
        steady.set()
        self.publisher = Publisher(self, None, dict, steady, Pace(float, bool))

    def send_state(self, name, state):
        self.states[name] = state
        if state and not self.heard.done():
            self.heard.set_result(name)

    def cycle(self):
        self.tick()
        self.publisher.report(Report(self.controller, self.step.snapshot), self.step.events, 0)

    def remove_the_fan(self):
        self.controller.configure(plant(block()), {})

    async def published(self, running):
        await asyncio.wait([running, self.heard], return_when=asyncio.FIRST_COMPLETED)
        assert running.cancel(), running.exception()
        return {name: bool(state) for name, state in self.states.items()}


def test_a_pause_that_runs_out_after_its_block_was_removed():
    async def play():
        bench = Audience()
        carry_out(bench.controller, Pause(block="fan", seconds=2), bench.now)
        bench.remove_the_fan()
        bench.cycle()
        bench.cycle()
        assert bench.count("resumed") == 1
        return await bench.published(asyncio.create_task(bench.publisher.run()))

    assert asyncio.run(play()) == {"pump": True}


def test_a_reload_whose_cycle_is_still_waiting_for_etcd():
    async def play():
        bench = Audience()
        bench.cycle()
        bench.remove_the_fan()
        running = asyncio.create_task(bench.publisher.run())
        await asyncio.wait([running], timeout=0.05)
        bench.cycle()
        return await bench.published(running)

    assert asyncio.run(play()) == {"pump": True, "fan": False}
