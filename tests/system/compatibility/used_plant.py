"""A plant in which everything that a roster can hold has happened, each in a block of its own.

`use` brings that about. Each of `CHECKS` then shows, on a later daemon, one fact that the status
alone does not.
"""

from datetime import datetime

import pytest

from tests.support import block
from tests.system.servers import wait_for

TOP = 'defaults = { stale_after = "1h", command_timeout = "1h" }'
_SETTINGS = {
    "switched": "switch_budget = 1",
    "switching": "",
    "refused": "",
    "unconfirmed": 'command_timeout = "1s"',
    "settled": 'command_timeout = "1s"',
    "contradicted": 'command_timeout = "1s"',
    "dwelling": 'dwell = "1h"',
    "locked": "",
    "paused": "",
    "tuned": "",
    "stopped": "running_when = { coast = 0, settle = 0 }",
    "old-trend": "",
    "new-trend": "",
    "repaired": "",
    "resuming": "",
}
BLOCKS = "".join(
    block(name, [f"{name}-{letter}" for letter in "abc"], settings)
    for name, settings in _SETTINGS.items()
)
WORN_FOR = 7200  # seconds, by `Spy.wear_unit`


def act(daemon, action, **body):
    status, answer = daemon.act(action, **body)
    assert status == 200, answer


def command_in(spy, name):
    return wait_for(lambda: spy.documents(f"command/{name}"))[-1]


def answer(spy, command, status="done"):
    spy.publish(f"ack/{command['block']}", {"id": command["id"], "status": status})


def wait_until(daemon, name, action):
    wait_for(lambda: daemon.block(name)["next"]["action"] == action)


def wear(daemon, spy, name):
    spy.wear_unit(f"{name}-a")
    wait_for(lambda: daemon.block(name)["ta"])


def use(daemon, spy):
    """Returns each block's last command."""
    wear(daemon, spy, "switched")
    spy.break_unit("switched-a")
    spy.break_unit("switching-a")
    unanswered = "unconfirmed", "settled", "contradicted"
    for name in (by_hand := ("refused", "dwelling", *unanswered)):
        act(daemon, "switch", block=name)
    commands = {name: command_in(spy, name) for name in ("switched", "switching", *by_hand)}
    answer(spy, commands["refused"], "failed")
    for name in ("switched", "dwelling"):
        answer(spy, commands[name])
        wait_for(lambda name=name: daemon.block(name)["active"] == f"{name}-b")

    for running, values in ((True, [0] * 3), (False, []), (True, [0] * 3), (False, [])):
        spy.publish("telemetry/stopped-a", [{"running": running}, *({"x": x} for x in values)])
        wait_until(daemon, "stopped", "none" if running else "stopped")
    for name in unanswered:
        wait_until(daemon, name, "unconfirmed")
    for name in ("settled", "contradicted"):
        act(daemon, "settle", block=name, unit=f"{name}-a")
    answer(spy, commands["contradicted"])
    wait_until(daemon, "contradicted", "unconfirmed")
    act(daemon, "lockout", unit="locked-b", reason="seal change")
    act(daemon, "pause", block="paused", seconds=3600, reason="audit")
    act(daemon, "tune", block="tuned", d="80%", kp=0.7)
    return commands


def assert_as_left(status):
    """What `use` leaves, as far as the status shows it."""
    blocks = status["blocks"]

    def states(name):
        return [blocks[name]["units"][f"{name}-{letter}"] for letter in "abc"]

    assert states("switched") == ["spent", "in_service", "ready"]
    assert states("switching") == states("unconfirmed") == ["in_service", "claimed", "ready"]
    assert states("refused") == ["in_service", "refused", "ready"]
    assert states("locked") == ["in_service", "locked_out", "ready"]
    assert states("settled") == ["in_service", "ready", "ready"]
    for name in ("switching", "unconfirmed", "stopped"):
        assert blocks[name]["next"]["action"] == name
    assert blocks["contradicted"]["next"]["action"] == "unconfirmed"
    assert [name for name in blocks if blocks[name]["paused"] and name != "resuming"] == ["paused"]
    assert "audit" in blocks["paused"]["next"]["text"]
    assert [blocks["tuned"][key] for key in ("d", "kp", "tuned")] == ["80%", 0.7, ["d", "kp"]]


def assert_ages_go_on(before, after):
    """Time while no daemon ran counts, except in a block that is stopped."""
    then, now = (datetime.fromisoformat(status["time"]) for status in (before, after))
    ages = {name: entry["age"] for name, entry in before["blocks"].items() if entry["age"]}
    assert "switched" in ages
    for name, age in ages.items():
        passed = 0 if name == "stopped" else (now - then).total_seconds()
        # The status is served in pieces, so a block's entry may be a few ticks older than its time.
        assert after["blocks"][name]["age"] == pytest.approx(age + passed, abs=0.4), name


def the_open_command_goes_on_under_its_id(daemon, spy, commands):
    first = commands["switching"]
    kept = "id", "sequence", "from", "to", "reason"
    again = command_in(spy, "switching")
    assert [again[key] for key in kept] == [first[key] for key in kept]
    expiries = [datetime.fromisoformat(one["expires"]).timestamp() for one in (first, again)]
    assert expiries[1] == pytest.approx(expiries[0], abs=0.02)
    answer(spy, first)
    wait_for(lambda: daemon.block("switching")["active"] == "switching-b")


def a_new_command_is_numbered_after_the_old(daemon, spy, commands):
    act(daemon, "switch", block="tuned")
    new = command_in(spy, "tuned")
    for old in commands.values():
        assert (new["epoch"], new["sequence"]) > (old["epoch"], old["sequence"])


def the_lock_out_cannot_be_forced(daemon, spy, commands):
    assert daemon.act("switch", block="locked", to="locked-b", force=True)[0] == 409


def the_budget_stays_spent_and_a_unit_keeps_its_age(daemon, spy, commands):
    spy.break_unit("switched-b")
    wait_for(lambda: daemon.block("switched")["paused"] or spy.on("command/switched"))
    assert spy.on("command/switched") == []
    act(daemon, "switch", block="switched", to="switched-a", force=True)
    answer(spy, command_in(spy, "switched"))
    back = wait_for(lambda: (entry := daemon.block("switched"))["active"] == "switched-a" and entry)
    assert back["age"] == pytest.approx(WORN_FOR, abs=120)


def the_dwell_goes_on(daemon, spy, commands):
    spy.publish("telemetry/dwelling-b", [{"x": 95}] * 5)
    wait_for(lambda: daemon.block("dwelling")["next"]["action"] in ("held", "switching"))
    assert daemon.block("dwelling")["next"]["action"] == "held"


def a_command_that_was_given_up_is_known_again(daemon, spy, commands):
    answer(spy, commands["settled"])
    wait_until(daemon, "settled", "unconfirmed")


CHECKS = [
    the_open_command_goes_on_under_its_id,
    a_new_command_is_numbered_after_the_old,
    the_lock_out_cannot_be_forced,
    the_budget_stays_spent_and_a_unit_keeps_its_age,
    the_dwell_goes_on,
    a_command_that_was_given_up_is_known_again,
]
