import asyncio

from survd.daemon.pace import Pace


class Bench:
    def __init__(self):
        self.now, self.cycles_asked_for = 0.0, []
        self.pace = Pace(lambda: self.now, lambda: self.cycles_asked_for.append(self.now))

    def batch_after_a_cycle_at(self, now):
        self.now = now
        self.pace.end_cycle()
        return self.pace.batch


def test_batches_are_small_only_for_a_minute_after_something_urgent():
    bench = Bench()
    assert bench.batch_after_a_cycle_at(1) == 1
    bench.pace.hurry()
    assert bench.cycles_asked_for == [1]
    assert [bench.batch_after_a_cycle_at(now) < 1 for now in (1, 60, 62)] == [True, True, False]


def test_routine_work_waits_for_the_cycle_and_for_its_commands():
    async def play():
        bench = Bench()
        bench.pace.hurry()
        resting = asyncio.create_task(bench.pace.rest(0))
        await asyncio.wait([resting], timeout=0.02)
        bench.pace.end_cycle()
        await asyncio.wait([resting], timeout=0.02)
        assert not resting.done()
        bench.now += 1
        await resting

    asyncio.run(play())


def test_routine_work_does_not_wait_for_ever():
    bench = Bench()
    bench.pace.hurry()
    assert asyncio.run(asyncio.wait_for(bench.pace.rest(0), 30)) is None
