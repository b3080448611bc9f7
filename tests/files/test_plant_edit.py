import pytest

from survd.files.plant import load_plant
from survd.files.plant_edit import write_settings

TEXT = """# Станция
name = "test"

[blocks.pump]   # the big one
units = ["a", "b"]
kp = 0.8  # agreed in May

# From the data sheet.
[blocks.pump.parameters.x]
high = 100

[blocks.fan]
units = ["f"]
kp = 0.7
parameters.x = { high = 1 }
"""


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_only_the_settings_change(tmp_path, encoding, newline):
    path = tmp_path / "plant.toml"
    path.write_text(TEXT, encoding, newline=newline)
    write_settings(path, {"pump": {"kp": 0.93, "d": "95%"}})
    pump = load_plant(path).plant.blocks["pump"]
    assert (pump.kp, str(pump.d)) == (0.93, "95%")
    expected = TEXT.replace("kp = 0.8", 'd = "95%"\nkp = 0.93')
    assert path.read_bytes() == expected.replace("\n", newline).encode(encoding)


@pytest.mark.parametrize(
    "blocks",
    [
        'blocks.pump = { units = ["a"], parameters.x = { high = 1 } }',
        '[blocks]\npump.units = ["a"]\npump.parameters.x.high = 1',
        '[blocks.pump.parameters.x]\nhigh = 1\n[blocks.pump]\n  units = [\n"a",\n]',
        '[blocks.pump]\nunits = ["a"]\n[defaults]\nkp = 0.5\n[blocks.pump.parameters.x]\nhigh = 1',
    ],
    ids=["inline", "dotted", "no last newline", "split"],
)
def test_every_way_of_writing_a_block(tmp_path, blocks):
    (path := tmp_path / "plant.toml").write_text(f'name = "test"\n{blocks}')
    write_settings(path, {"pump": {"kp": 0.93, "d": "95%"}})
    pump = load_plant(path).plant.blocks["pump"]
    assert (pump.kp, str(pump.d), pump.units) == (0.93, "95%", ["a"])
