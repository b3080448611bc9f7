"""Grafana's files are those that the generator writes, and fit each other."""

import itertools
import json
import re

import pytest
import yaml

from survd.control.state.unit import UnitState
from tests.support import ROOT

GRAFANA = ROOT / "deploy/grafana"
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in GRAFANA.glob("dashboards/*")}


@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")  # which older Grafanas cannot read
def test_the_files_are_in_step_with_their_generator():
    from deploy.grafana.generator import files

    on_disk = {path: path.read_text("utf-8") for path in GRAFANA.rglob("*.json")}
    assert on_disk == files(), "run: python -m deploy.grafana.generator"


@pytest.mark.parametrize("name", ["plant", "block", "service"])
def test_panels_fill_the_grid_and_do_not_overlap(name):
    places = [panel["gridPos"] for panel in DASHBOARDS[name]["panels"]]
    cells = [
        cell
        for at in places
        for cell in itertools.product(
            range(at["x"], at["x"] + at["w"]), range(at["y"], at["y"] + at["h"])
        )
    ]
    height = max(at["y"] + at["h"] for at in places)
    assert sorted(cells) == list(itertools.product(range(24), range(height)))


def test_every_state_of_a_unit_has_its_words():
    (panel,) = (p for p in DASHBOARDS["block"]["panels"] if p["title"] == "States of the units")
    assert panel["fieldConfig"]["defaults"]["mappings"][0]["options"].keys() == set(UnitState)


def test_links_and_rules_name_what_is_provisioned():
    linked = set(re.findall(r"/d/([\w-]+)", json.dumps(DASHBOARDS)))
    assert linked == {board["uid"] for board in DASHBOARDS.values()}
    sources = yaml.safe_load((GRAFANA / "provisioning/datasources/survd.yaml").read_text())
    rules = (GRAFANA / "provisioning/alerting/survd.json").read_text()
    named = set(re.findall(r'"datasourceUid": "(.*)"', rules))
    assert named == {sources["datasources"][0]["uid"], "__expr__"}
