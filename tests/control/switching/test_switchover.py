import copy
from dataclasses import replace

import pytest

from survd.errors import InputError
from tests.support import Bench, block, plant

THREE = block(units=["a", "b", "c"])


def failed_bench(*blocks, **options):
    bench = Bench(*blocks, **options)
    bench.hold(3, a=150)
    return bench


def test_a_command_is_repeated_under_one_id_until_it_is_acknowledged():
    bench = failed_bench()
    bench.hold(11, a=150)
    (command,) = bench.commands
    assert len(bench.sent) == 3
    assert command.expires - command.issued == 30
    assert bench.status()["active"] == "a"

    assert bench.acknowledge(command).kind == "switched"
    bench.hold(20, a=150, b=0)
    assert len(bench.sent) == 3
    status = bench.status()
    assert (status["active"], status["age"], status["zone"]) == ("b", 20, "normal")
    assert status["units"] == {"a": "spent", "b": "in_service"}


def test_repeated_and_foreign_acknowledgements_change_nothing():
    bench = failed_bench(THREE)
    (command,) = bench.commands
    assert bench.acknowledge(replace(command, id="other")) is None
    assert bench.acknowledge(replace(command, block="other")) is None
    bench.acknowledge(command)
    bench.hold(3, b=150)
    assert bench.acknowledge(command) is None
    assert bench.status()["active"] == "b"
    assert [(c.sequence, c.target) for c in bench.commands] == [(1, "b"), (2, "c")]


def test_after_a_refusal_the_next_reserve_is_tried():
    bench = failed_bench(THREE)
    assert bench.acknowledge(bench.commands[0], done=False).alarm
    bench.tick(a=150)
    assert [(c.source, c.target) for c in bench.commands] == [("a", "b"), ("a", "c")]


def test_after_silence_nothing_is_done_until_a_late_acknowledgement():
    bench = failed_bench(THREE)
    bench.hold(100, a=150)
    assert (len(bench.commands), len(bench.sent), bench.count("unconfirmed")) == (1, 6, 1)
    assert bench.status()["next"]["action"] == "unconfirmed"
    bench.acknowledge(bench.commands[0])
    bench.tick()
    assert bench.status()["active"] == "b"


def test_there_is_no_switch_back():
    bench = failed_bench()
    bench.acknowledge(bench.commands[0])
    bench.hold(50, a=0, b=150)
    assert (len(bench.commands), bench.count("no_reserve")) == (1, 1)
    assert bench.status()["next"]["action"] == "no_reserve"


@pytest.mark.parametrize(
    ("reserve", "state"),
    [([95] * 30, "worn"), ([150] * 30, "worn"), ([None] * 29 + [150], "worn"), ([0] * 5, "stale")],
)
def test_an_unfit_reserve_is_passed_over(reserve, state):
    bench = Bench(THREE)
    for age in range(30):
        reading = reserve[age] if age < len(reserve) else None
        bench.tick(a=150 * (age > 25), **({} if reading is None else {"b": reading}))
    assert [command.target for command in bench.commands] == ["c"]
    assert bench.status()["units"]["b"] == state


def test_a_reserve_that_becomes_fit_is_taken_then():
    bench = Bench()
    bench.hold(20, a=150, b=95)
    assert (bench.commands, bench.count("no_reserve")) == ([], 1)
    bench.hold(5, a=150, b=0)
    assert [command.target for command in bench.commands] == ["b"]


def test_a_shared_reserve_goes_to_the_more_urgent_block_alone():
    bench = Bench(block("worn", ["a", "s"]), block("broken", ["b", "s"]))
    bench.hold(10, a=95, b=150)
    assert [(command.block, command.target) for command in bench.commands] == [("broken", "s")]
    bench.acknowledge(bench.commands[0])
    bench.hold(10, a=95, s=0)
    assert len(bench.commands) == 1
    assert bench.status("worn")["units"]["s"] == "taken"


def test_the_unit_in_service_elsewhere_is_no_reserve():
    assert failed_bench(block("one", ["a", "b"]), block("two", ["b"])).commands == []


def test_shadow_mode_records_the_decision_once_and_sends_nothing():
    bench = failed_bench(top='mode = "shadow"')
    bench.hold(60, a=150)
    assert (bench.sent, bench.count("shadow"), bench.status()["active"]) == ([], 1, "a")


def test_no_command_is_opened_or_sent_while_the_broker_is_away():
    bench = Bench()
    bench.connected = False
    bench.hold(60, a=150)
    assert bench.sent == []
    bench.connected = True
    bench.tick(a=150)
    assert [command.issued for command in bench.sent] == [60]


def test_a_restart_resumes_the_open_command_and_the_age():
    first = failed_bench()
    second = Bench(roster=copy.deepcopy(first.controller.roster), now=10)
    second.tick()
    assert second.sent == first.commands
    assert second.status()["age"] == 11


def test_a_restart_does_not_send_an_expired_command():
    second = Bench(roster=failed_bench().controller.roster, now=1000)
    second.hold(5, a=150)
    assert (second.sent, second.count("unconfirmed")) == ([], 1)


def test_the_configured_age_is_not_given_to_a_successor():
    aged = block(settings='age = "1000h"')
    first = failed_bench(aged)
    first.acknowledge(first.commands[0])
    second = Bench(aged, roster=first.controller.roster, now=first.now)
    second.hold(5, b=0)
    assert second.status()["age"] == 5


@pytest.mark.parametrize(
    "blocks",
    [
        [block(units=["a", "c"])],
        [block(units=["b"]), block("new", ["a"])],
        [block(), block("new", ["b"])],
    ],
)
def test_a_plant_that_contradicts_the_roster_is_refused(blocks):
    first = failed_bench()
    first.acknowledge(first.commands[0])
    with pytest.raises(InputError, match="stored state"):
        Bench(*blocks, roster=first.controller.roster)


def test_relays_that_a_reload_brings_are_asked_for_their_state():
    bench = Bench()
    bench.tick()
    relays = "".join(
        f"relays.{u} = {{ on_topic = 'c/{u}', state_topic = 's/{u}' }}\n" for u in "ab"
    )
    bench.controller.configure(plant(block(settings=relays)), {})
    bench.tick()
    assert bench.step.orders == [("pump", "a", None), ("pump", "b", None)]
