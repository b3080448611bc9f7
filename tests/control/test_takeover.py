"""What a node remembers of an earlier term must not colour its next."""

import pytest

from tests.support import Bench, block


def take_over(bench, leader):
    bench.now = max(bench.now, leader.now)
    bench.controller.follow(leader.controller.roster.copy(), bench.now)


def test_a_switch_that_a_former_leader_owed_is_not_made_again():
    first, second = Bench(block(units="abcd")), Bench(block(units="abcd"))
    first.hold(3, a=150)
    first.acknowledge(first.commands[0], done=False)
    first.connected = False
    first.tick()
    take_over(second, first)
    second.hold(3, a=150)
    second.acknowledge(second.commands[0])
    second.hold(60, c=0)

    take_over(first, second)
    first.connected = True
    first.hold(20, c=0)
    assert (first.status()["active"], len(first.commands)) == ("c", 1)


@pytest.mark.parametrize("step", [2, -2, 3600, -3600])
def test_a_step_of_either_system_clock_keeps_the_trend_and_a_repair_does_not(step):
    leader, standby = Bench(), Bench()

    def samples_after_following(offset):
        standby.controller.follow(leader.controller.roster.shifted(offset), standby.now)
        return standby.controller.monitor.tracker.count[0]

    leader.controller.new_lives.repair("a", -1)
    samples_after_following(0)
    for bench in leader, standby:
        bench.hold(20, a=1)
    assert samples_after_following(0) == samples_after_following(step) == 20
    leader.controller.new_lives.repair("a", leader.now)
    assert samples_after_following(step) == 0


def test_a_new_term_raises_the_alarms_that_stand():
    """The events of a term's last cycle are never sent."""
    bench = Bench(block(units="a"), block("fan", "f"))
    bench.hold(15, a=150)
    bench.events.clear()
    take_over(bench, bench)
    bench.tick(a=150)
    assert sorted(event.kind for event in bench.events) == ["no_reserve", "stale", "zone"]


def test_a_sensor_that_fell_silent_on_standby_is_not_taken_for_well():
    standby = Bench(block(settings='stale_after = "1min"'))
    standby.hold(5, a=0)
    standby.now += 100
    standby.controller.stand_by(standby.now)
    take_over(standby, standby)
    standby.tick()
    assert (standby.status()["zone"], standby.status()["alarms"]) == (None, ["stale"])


def test_the_wait_before_a_switch_on_silence_begins_again_in_each_term():
    bench = Bench(block(settings='on_silence = "switch"'), block("fan", "f"))
    bench.hold(15, f=0)
    bench.now += 3600
    take_over(bench, bench)
    bench.hold(5, f=0)
    assert bench.commands == []
    bench.hold(30, f=0)
    assert [command.reason for command in bench.commands] == ["silence"]
