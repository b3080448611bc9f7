import asyncio
import socket

from survd.daemon.overload import OverloadDetector


class OwnClock(asyncio.SelectorEventLoop):
    now = 0.0

    def time(self):
        return self.now


class SlowDaemon:
    """Reads a message in every other turn of the loop, as the MQTT client reads a batch.

    Work moves its clock.
    """

    def __init__(self, per_message, per_cycle):
        self._per_message, self._per_cycle = per_message, per_cycle
        self._sent, self._heard, self.changes = 0, 0, []

    async def run(self, rates):
        """For each rate, a second's messages come at once, and a cycle is due each second."""
        loop, (broker, link) = asyncio.get_running_loop(), socket.socketpair()
        detector = OverloadDetector(loop.time, lambda: self._heard)
        tasks = [asyncio.create_task(job) for job in (detector.run(), self._read(loop, link))]
        with broker, link:
            for rate in rates:
                tick = loop.now + 1
                self._sent += broker.send(b"x" * rate)
                loop.now += self._per_cycle
                while loop.now < tick:
                    await asyncio.sleep(0)
                    loop.now += 0.01 * (self._heard == self._sent)
                if bool(detector.problem()) != len(self.changes) % 2:
                    self.changes.append(loop.now)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _read(self, loop, link):
        link.setblocking(False)
        while await loop.sock_recv(link, 1):
            self._heard += 1
            loop.now += self._per_message
            for _ in range(2):
                await asyncio.sleep(0)


def changes(rates, per_message=0.01, per_cycle=0.0):
    """The times at which the alarm was raised, cleared, raised and so on."""
    with asyncio.Runner(loop_factory=OwnClock) as runner:
        runner.run((daemon := SlowDaemon(per_message, per_cycle)).run(rates))
    return daemon.changes


def test_a_daemon_that_is_always_busy_is_not_overloaded_while_no_telemetry_waits():
    assert changes([0] * 60, per_cycle=1) == []
    assert changes([2] * 60, per_cycle=0.95) == []


def test_much_telemetry_that_is_read_in_time_is_no_overload():
    assert changes([80] * 60) == []


def test_a_backlog_of_a_few_seconds_is_no_overload():
    assert changes([500] + [0] * 60) == []


def test_the_alarm_comes_with_a_lasting_backlog_and_goes_a_minute_after_it():
    raised, cleared = changes([120] * 30 + [0] * 100)
    assert 10 <= raised <= 12
    assert 30 + 60 <= cleared <= 30 + 80


def test_floods_that_keep_coming_are_one_alarm():
    assert len(changes(([120] * 20 + [0] * 30) * 4)) == 1


def test_a_steady_stream_that_is_kept_up_with_is_no_overload():
    async def watch():
        loop, turns = asyncio.get_running_loop(), 0
        detector = OverloadDetector(loop.time, lambda: turns)
        task = asyncio.create_task(detector.run())
        while loop.now < 11:  # every turn brings a message
            turns, loop.now = turns + 1, loop.now + 0.0004
            await asyncio.sleep(0)
        task.cancel()
        return detector.problem()

    with asyncio.Runner(loop_factory=OwnClock) as runner:
        assert runner.run(watch()) is None
