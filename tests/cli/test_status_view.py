"""What `survd status` shows of units, and of the alarms of duty and standby."""

import io
import re

import pytest
from rich.console import Console

from survd.cli.operate.status import _urgency
from survd.cli.operate.status_view import status_view
from survd.control.operators.actions import Lockout
from survd.control.operators.handler import carry_out
from tests.support import Bench, block

SERVICE = {
    "plant": "test",
    "mode": "auto",
    "samples": {"accepted": 5, "rejected": 0, "rejected_by_cause": {}},
    "connected": True,
    "role": None,
    "paused": False,
    "alarms": [],
}


def status(*locked_out, note=""):
    bench = Bench(block(units="abc", settings='age = "1234h"\nrotate_every = "168h"'))
    for unit in locked_out:
        carry_out(bench.controller, Lockout(unit=unit, reason=note), bench.now)
    bench.hold(5, a=1)
    return SERVICE | bench.report


def shown(document, *, colour=False, **options):
    screen = Console(file=io.StringIO(), width=160, color_system="standard" if colour else None)
    screen.print(status_view(document, **options))
    return screen.file.getvalue()


def unit_rows(text):
    _, _, table = text.partition("trouble")
    return [re.split(" {2,}", line.strip())[1:] for line in table.splitlines()[2:]]


def test_a_sound_block_lists_its_units_only_when_asked():
    assert "trouble" not in shown(status())
    assert "no drift; rotates after 168 h" in shown(status())
    assert unit_rows(shown(status(), every_unit=True)) == [
        ["a", "in service", "yes", "1,234 h"],
        ["b", "ready", "no", "0.0 s"],
        ["c", "ready", "no", "0.0 s"],
    ]


def test_an_unfit_unit_is_listed_with_its_trouble():
    text = shown(status("b", note="[red]seal"))
    assert unit_rows(text) == [["b", "locked out", "no", "0.0 s", "it is locked out ([red]seal)"]]
    assert "RESERVE LOST" not in text
    assert "RESERVE LOST; no switch" in shown(status("b", "c"))


def test_a_note_cannot_drive_the_terminal():
    text = shown(status("b", note="\x1b[2J"))
    assert ("\x1b" in text, r"\x1b[2J" in text) == (False, True)


def test_a_unit_that_assists_is_listed():
    document = status()
    document["blocks"]["pump"]["running"].append("c")
    assert [row[:3] for row in unit_rows(shown(document))] == [["c", "ready", "yes"]]


@pytest.mark.parametrize(
    ("alarms", "begins"),
    [([], "\x1b[2mat rest"), (["unguarded"], "UNGUARDED\x1b[0m; \x1b[1;31mat rest")],
)
def test_a_stop_looks_restful_unless_it_is_in_doubt(alarms, begins):
    document = status()
    document["blocks"]["pump"] |= {
        "alarms": alarms,
        "next": {"action": "stopped", "text": "at rest"},
    }
    assert begins in shown(document, colour=True)


def test_a_lost_reserve_is_the_least_urgent_alarm():
    sound, lost = status()["blocks"]["pump"], status("b", "c")["blocks"]["pump"]
    inhibited = sound | {"alarms": ["inhibited"]}
    assert sorted([sound, lost, inhibited], key=_urgency) == [inhibited, lost, sound]


def test_the_status_of_an_older_daemon():
    document = status("b")
    for key in ("unit_ages", "unit_troubles", "running", "rotation_in"):
        del document["blocks"]["pump"][key]
    assert unit_rows(shown(document)) == [["b", "locked out", "–", "–"]]
    assert len(unit_rows(shown(document, every_unit=True))) == 3


def test_readings_at_rest_are_not_shown_as_rejected():
    document = status()
    causes = {"stopped": 1200, "inhibited": 30, "unreadable": 2}
    document["samples"] = {"accepted": 7, "rejected": 1232, "rejected_by_cause": causes}
    assert "7 accepted, 1,230 at rest, 2 rejected (2 unreadable)" in shown(document)
