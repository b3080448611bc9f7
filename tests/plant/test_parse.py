import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from survd.errors import InputError
from survd.plant.checks import find_warnings
from survd.plant.errors import PlantError
from survd.plant.parameter import Parameter
from survd.plant.parse import parse_plant
from survd.plant.schema import Block, Plant
from tests.support import block, plant, plant_text


def faults(text):
    with pytest.raises(PlantError) as caught:
        parse_plant(text)
    return dict(str(fault).split(": ", 1) for fault in caught.value.faults)


def test_only_name_and_blocks_are_needed():
    pump = plant().blocks["pump"]
    assert (pump.policy, pump.kp, str(pump.c), str(pump.d)) == ("linked", 0.9, "1sigma", "90%")
    assert pump.command_lifetime == 30


def test_a_block_overrides_the_defaults_even_with_the_built_in_value():
    blocks = plant(
        block("one", settings="kp = 0.9"), block("two", ["c"]), top="[defaults]\nkp = 0.7"
    ).blocks
    assert (blocks["one"].kp, blocks["two"].kp) == (0.9, 0.7)


def test_every_fault_comes_at_once_with_its_key_and_fix():
    found = faults(
        plant_text(
            block("filter", settings='kp = 1.2\nc = "120%"\nfeeds = ["pmp"]\nswich_time = "1s"'),
            block("pump", ["p/1"], "c = 100", "nominal = 0, high = 100, unti = 'A'"),
            top='[mqtt]\npassword = "hunter2"',
        )
    )
    expected = {
        "mqtt.password": "'password_file'",
        "blocks.filter.kp": "outside (0, 1)",
        "blocks.filter.c": "c must be below b",
        "blocks.filter.feeds": "did you mean 'pump'",
        "blocks.filter.swich_time": "did you mean 'switch_time'",
        "blocks.pump.units[0]": "cannot be in an MQTT topic",
        "blocks.pump.c": "not below b = 100",
        "blocks.pump.parameters.x.unti": "did you mean 'unit'",
    }
    assert found.keys() == expected.keys()
    assert all(words in found[key] for key, words in expected.items())
    assert "hunter2" not in str(found)


def test_a_badly_named_block_is_still_checked_and_may_still_be_fed():
    found = faults(
        plant_text(block("one", settings='feeds = ["a/b"]'), block('"a/b"', ["c"], 'c = "150%"'))
    )
    assert found.keys() == {'blocks."a/b"', 'blocks."a/b".c'}


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (block(), "name"),
        ('name = "x"', "blocks"),
        (plant_text(block(units=[])), "blocks.pump.units"),
        (plant_text(block(units=["a", "a"])), "blocks.pump.units"),
        (plant_text(block("one"), block("two")), "blocks.two.units"),
        (plant_text(block(settings="kp = nan")), "blocks.pump.kp"),
        (plant_text(block(settings="kp = true")), "blocks.pump.kp"),
        (plant_text(block(settings='kp = "0.9"')), "blocks.pump.kp"),
        (plant_text(block(settings='policy = "best"')), "blocks.pump.policy"),
        (plant_text(block(settings='feeds = ["pump"]')), "blocks.pump.feeds"),
        (plant_text(block(settings='c = "3sigma"')), "blocks.pump.c"),
        (plant_text(block(settings='stale_after = "1s"')), "blocks.pump.stale_after"),
        (
            plant_text(block(settings='switch_time = "1min"\ncommand_timeout = "40s"')),
            "blocks.pump.command_timeout",
        ),
        (plant_text(block(parameter="low = 5, high = 1")), "blocks.pump.parameters.x.low"),
        (plant_text(block(parameter="nominal = 9, high = 1")), "blocks.pump.parameters.x.high"),
        (plant_text(block(parameter="topic = 'a/+/b'")), "blocks.pump.parameters.x.topic"),
        (plant_text(block(parameter="topic = 'a/{name}'")), "blocks.pump.parameters.x.topic"),
        (plant_text(block(settings="parameters.time = {}")), "blocks.pump.parameters.time"),
        (plant_text(top='[defaults]\nc = "100%"'), "defaults.c"),
        (plant_text(top="kp = 0.9"), "kp"),
        (plant_text(top='tick = "0s"'), "tick"),
        (plant_text(top='[http]\nlisten = "9470"'), "http.listen"),
        (plant_text(top='[mqtt]\nurl = "tcp://host"'), "mqtt.url"),
        (plant_text(top='[mqtt]\nca_file = "ca.pem"'), "mqtt.url"),
        (plant_text(top='[influx]\norg = "o"'), "influx.bucket"),
        (plant_text(top='[influx]\nbucket = "b"\ndatabase = "d"'), "influx.database"),
    ],
)
def test_one_fault_is_reported_once(text, key):
    assert list(faults(text)) == [key]


def test_a_password_in_a_url_is_refused_and_not_shown():
    found = faults(plant_text(top='[mqtt]\nurl = "mqtt://me:hunter2@host"'))
    assert "password_file" in found["mqtt.url"]
    assert "hunter2" not in str(found)


def test_broken_toml_names_the_line():
    with pytest.raises(InputError, match="line 2"):
        parse_plant('name = "x"\nmode = auto')


def test_a_block_that_cannot_be_guarded_is_warned_of():
    assert "never switched" in str(*find_warnings(plant(block(parameter=""))))


JUNK = st.sampled_from(["1", "-1", "0.5", "nan", "true", '""', '"a"', "[]", "[1]", "{}", "{a=1}"])
KEYS = st.sampled_from(
    [*Plant.model_fields, "mqtt.url", "influx.url", "http.listen", "defaults.kp", "blocks.p"]
    + [f"blocks.p.{key}" for key in Block.model_fields]
    + [f"blocks.p.parameters.x.{key}" for key in Parameter.model_fields]
)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.dictionaries(KEYS, JUNK, max_size=5))
def test_any_value_anywhere_gives_a_plant_or_a_message(table):
    table = {"name": json.dumps("x"), "blocks.p.units": '["a"]'} | table
    try:
        outcome = parse_plant(
            "\n".join(f"{key} = {value}" for key, value in table.items()), "f"
        ).name
    except InputError as error:
        outcome = str(error)
    assert outcome in ("x", "a") or outcome.startswith(("f has ", "f is not valid TOML"))
