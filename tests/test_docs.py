"""The manual's links lead somewhere, and it leaves out no page, command, key or event."""

import re

import pytest
from typer.main import get_command

from survd.cli.app import app
from survd.control.state.messages import EventKind
from survd.plant.parameter import Parameter
from survd.plant.relay import Relay
from survd.plant.schema import Block, Etcd, Influx, Mqtt, Notify, Plant
from survd.plant.signals import RunningWhen
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    links = [f"({page.relative_to(ROOT)})" for page in PAGES[1:]]
    assert [link for link in links if link not in prose(PAGES[0])] == []


def test_the_source_files_that_pages_name_exist():
    named = re.findall(r"`(?:pytest )?([\w/]+\.py|(?:tests|config)/[\w/]+/)`", MANUAL)
    folders = ROOT, ROOT / "survd", ROOT / "survd/control"
    assert "prognosis/tracker.py" in named
    assert [path for path in named if not any((at / path).exists() for at in folders)] == []


@pytest.mark.parametrize("name", ["architecture.md", "reference/glossary.md"])
def test_the_names_that_guide_a_maintainer_are_in_the_code(name):
    sources = [path.read_text() for path in (ROOT / "survd").rglob("*.py")]
    words = [set(re.findall(r"\w+", source)) for source in sources]
    named = re.findall(r"`(\w+(?:\.(?!py`)\w+)?)`", prose(ROOT / "docs" / name))
    assert "Roster" in named
    assert [n for n in named if not any({*n.split(".")} <= one for one in words)] == []


def test_every_command_key_and_event_is_described():
    tables = Plant, Mqtt, Influx, Etcd, Notify, Block, Parameter, Relay, RunningWhen
    keys = [field.alias or key for table in tables for key, field in table.model_fields.items()]
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", MANUAL, flags=re.DOTALL))
    assert {*get_command(app).commands, *keys, *EventKind} - set(re.findall(r"\w+", code)) == set()
