"""The release's commands, flags, keys, words and Python names are all still there."""

import json
import tomllib
from pathlib import Path

import pytest

from tests.system.compatibility.builds import TODAY
from tests.system.compatibility.names import assert_none_lost

pytestmark = pytest.mark.xdist_group("released")

IN_THE_RELEASE = {
    "survd": "survd.cli.app:app",
    "survd-sim": "survd_sim.cli:app",
    "plant": "survd.plant.model:Plant",
    "model": "survd.reliability.model.schema:ModelFile",
    "scenario": "survd_sim.scenario:Scenario",
    "actions": "survd.control.actions:ACTIONS",
    "event kind": "survd.control.messages:EventKind",
    "reason": "survd.control.messages:Reason",
    "unit state": "survd.control.roster:UnitState",
}
MOVED_SINCE = {
    "plant": "survd.plant.schema:Plant",
    "actions": "survd.control.operators.actions:ACTIONS",
    "event kind": "survd.control.state.messages:EventKind",
    "reason": "survd.control.state.messages:Reason",
    "unit state": "survd.control.state.unit:UnitState",
}


@pytest.fixture(scope="module")
def declared(released):
    script = Path(__file__).with_name("declarations.py")
    model = released.source / "config/reliability/station.toml"
    return [
        json.loads(build.output(script, model, json.dumps(places)))
        for build, places in ((released, IN_THE_RELEASE), (TODAY, IN_THE_RELEASE | MOVED_SINCE))
    ]


@pytest.mark.parametrize(
    ("kind", "example"),
    [
        ("flags", "survd backtest --date-order = dmy"),
        ("keys", "plant.blocks.running_when settle is 10.0 by default"),
        ("words", "reason lead_time"),
        ("python", "analyze().elements[].contribution"),
    ],
    ids=["flags", "keys", "words", "python"],
)
def test_nothing_is_gone(declared, kind, example):
    then, now = (each[kind]["offers"] for each in declared)
    assert example in then
    assert_none_lost(then, now)


@pytest.mark.parametrize("kind", ["flags", "keys", "python"])
def test_nothing_more_is_required(declared, kind):
    then, now = (each[kind]["needs"] for each in declared)
    assert [(o, name) for o in then for name in now.get(o, ()) if name not in then[o]] == []


def test_the_same_programs_are_installed(released):
    then, now = (
        tomllib.loads((build.source / "pyproject.toml").read_text())["project"]["scripts"]
        for build in (released, TODAY)
    )
    assert_none_lost(then, now)
