import asyncio
import socket

from survd.daemon.overload import OverloadDetector


class SlowDaemon:
    """Reads one message in a turn of the loop, as the MQTT client does. Work moves its clock."""

    def __init__(self, per_message, per_cycle):
        self.now, self._per_message, self._per_cycle = 0.0, per_message, per_cycle
        self._detector = OverloadDetector(lambda: self.now)
        self._unread, self.changes = 0, []

    async def run(self, rates):
        """For each rate, a second's messages come at once, and a cycle is due each second."""
        broker, link = socket.socketpair()
        receive = self._detector.watch(self._take)
        asyncio.get_running_loop().add_reader(link, lambda: receive("", link.recv(1), False))
        with broker, link:
            for rate in rates:
                tick = self.now + 1
                self._unread += broker.send(b"x" * rate)
                self.now += self._per_cycle
                while self._unread and self.now < tick:  # noqa: ASYNC110
                    await asyncio.sleep(0)
                for _ in range(3):
                    await asyncio.sleep(0)
                self.now = max(self.now, tick)
                if bool(self._detector.problem()) != len(self.changes) % 2:
                    self.changes.append(self.now)

    def _take(self, *_):
        self._unread -= 1
        self.now += self._per_message


def changes(rates, per_message=0.01, per_cycle=0.0):
    """The times at which the alarm was raised, cleared, raised and so on."""
    asyncio.run((daemon := SlowDaemon(per_message, per_cycle)).run(rates))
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
