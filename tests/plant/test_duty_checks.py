import re

import pytest

from survd.files.plant import load_plant
from survd.plant.checks import find_warnings
from survd.plant.errors import PlantError
from tests.support import ROOT, block, plant

FLOW = "nominal = 100, low = 60"
TIMED = 'switch_time = "10s"\n'
RELAYS = "".join(f"relays.{u} = {{ on_topic = 'c/{u}', state_topic = 's/{u}' }}\n" for u in "ab")
EXAMPLES = [*(ROOT / "config").glob("*.toml"), *(ROOT / "config/devices").glob("*.toml")]


def warnings(settings):
    return [
        str(warning) for warning in find_warnings(plant(block(settings=settings, parameter=FLOW)))
    ]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (TIMED, "would be unfit"),
        (TIMED + "running_when = {}\n", "takes every stop as intended"),
        (
            TIMED + RELAYS + "running_when.topic = 's/{unit}'\nfault_when = {}\n",
            "relay's own state",
        ),
        ('standby = "idle"\n', "running up"),
    ],
)
def test_the_line_that_a_warning_gives_ends_it(settings, words):
    (warning,) = [text for text in warnings(settings) if words in text]
    line = re.search(r'add (\w+ = (?:\{.*\}|"\w+"))', warning)[1]
    assert not [text for text in warnings(f"{settings}{line}\n") if words in text]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("fault_when = {}\navailable_when.path = 'fault'\n", "same signal as fault_when"),
        (
            "demand_when = { topic = 'h', path = 'on' }\n"
            "inhibit_when = { topic = 'h', path = 'on' }\n",
            "same signal as demand_when",
        ),
        ("demand_when = { parameter = 'x', above = 10 }\n", "falls with a trip"),
    ],
)
def test_a_signal_that_cannot_mean_what_its_key_says_is_warned_of(settings, words):
    assert [text for text in warnings(TIMED + settings) if words in text]


def test_one_status_word_may_give_several_signals():
    settings = """standby = "idle"
running_when = { path = "state", equals = "run" }
fault_when = { path = "state", equals = "tripped" }
"""
    assert warnings(TIMED + settings) == []


@pytest.mark.parametrize("path", [*EXAMPLES, ROOT / "survd/cli/starter.toml"], ids=lambda p: p.stem)
def test_what_is_shipped_has_no_warning_and_proves_its_switches(path):
    shipped = load_plant(path).plant
    assert list(find_warnings(shipped)) == []
    assert all(each.prove for each in shipped.blocks.values())


def test_a_fault_that_names_no_unit_is_refused():
    with pytest.raises(PlantError, match=r"fault_when.*which unit"):
        plant(block(settings="fault_when = { topic = 'panel/fault' }"))
