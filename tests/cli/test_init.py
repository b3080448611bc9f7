import csv
import json
import tomllib

import pytest

from tests.support import survd_in_process as survd

PUMPS = ["pump-a", "pump-b"]
ROWS = [(1_766_200_000 + 60 * n, 10 + n / 10) for n in range(120)]
LAYOUTS = {
    "wide": [
        ["time", "unit", "Current (A)", "running", "seq", "quality", "remark"],
        *([t, unit, x, 1, t % 999, 192, "fine"] for unit in PUMPS for t, x in ROWS),
    ],
    "long": [
        ["timestamp", "asset", "tag", "value"],
        *([t, unit, "current", x] for unit in PUMPS for t, x in ROWS),
    ],
    "units in the header": [
        ["time", "pump-a current", "pump-b current"],
        *([t, x, x] for t, x in ROWS),
    ],
    "Grafana": [
        ["Time", *(f"pump.current {{unit: {unit}}}" for unit in PUMPS)],
        *([t, x, x] for t, x in ROWS),
    ],
    "historian": [
        ["DateTime", "TagName", "Value", "Unit"],
        *([t, f"Works.{unit}.Current", x, "kW"] for unit in PUMPS for t, x in ROWS),
    ],
    "units under any name": [
        ["time", "which", "current"],
        *([t, unit, x] for unit in PUMPS for t, x in ROWS),
    ],
}


def drafted(folder, rows):
    with (folder / "history.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    made = survd("init", "--from", "history.csv", cwd=folder)
    assert made.returncode == 0, made.stderr
    text = (folder / "plant.toml").read_text()
    assert all(line.isprintable() for line in (text + made.stdout + made.stderr).split("\n"))
    checked = survd("check", "plant.toml", cwd=folder)
    assert (checked.returncode, "limit" in checked.stderr) == (0, True)
    (folder / "plant.toml").write_text(text.replace("# high = ", "high = 20"))
    played = survd("backtest", "plant.toml", "history.csv", "--json", cwd=folder)
    assert played.returncode == 0, played.stderr
    return text, json.loads(played.stdout)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_draft_from_an_export_backtests_once_it_has_a_limit(tmp_path, layout):
    text, played = drafted(tmp_path, LAYOUTS[layout])
    ((name, block),) = tomllib.loads(text)["blocks"].items()
    assert (name, block["units"], list(block["parameters"])) == ("pump", PUMPS, ["current"])
    assert block["stale_after"] == "3min"
    assert "# nominal = 10.75" in text
    assert len(played["units"]) == 2


def test_different_equipment_in_one_export_makes_a_block_each(tmp_path):
    rows = [[t, unit, x, ""] for unit in PUMPS for t, x in ROWS]
    rows += [[t, "fan-1", "", x] for t, x in ROWS]
    blocks = tomllib.loads(drafted(tmp_path, [["time", "unit", "x", "y"], *rows])[0])["blocks"]
    assert {name: list(block["parameters"]) for name, block in blocks.items()} == {
        "pump": ["x"],
        "fan": ["y"],
    }


def test_a_column_of_quality_is_no_parameter_unless_it_names_what_it_measures(tmp_path):
    header = ["time", "unit", "x", "Quality Code", "air_quality"]
    rows = [[t, unit, x, 192, x] for unit in PUMPS for t, x in ROWS]
    blocks = tomllib.loads(drafted(tmp_path, [header, *rows])[0])["blocks"]
    assert list(blocks["pump"]["parameters"]) == ["x", "air_quality"]


def test_names_in_an_export_stay_inert(tmp_path):
    header = ["time", "unit", 'x"\nmode = "auto"', "${HOME} {unit}", "y\x1b[2J", "###"]
    rows = [[t, unit, x, x, x, x] for unit in ("a/#", "b\x1b[2J", 'c"') for t, x in ROWS]
    plant = tomllib.loads(drafted(tmp_path, [header, *rows])[0])
    assert (plant["mode"], plant["blocks"]["history"]["units"]) == ("shadow", ['c"'])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--discover mqtt://me:hunter2@127.0.0.1:0", "--password-file"),
        ("mqtt://me:hunter2@127.0.0.1:0", "after --discover"),
        ("--discover mqtt://me:hunter2", "not a valid URL"),
        ("--duration 5s", "add --discover"),
        ("--decimal comma", "add --from"),
        ("--from missing.csv", "missing.csv"),
        ("--from words.csv", "no column holds readings"),
        ("words.csv --from words.csv", "already exists"),
        ("no/plant.toml --from words.csv", "folder"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, arguments, said):
    (tmp_path / "words.csv").write_text("time,remark\n1,fine\n2,good\n")
    done = survd("init", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, said in done.stderr) == (2, True), done.stderr
    assert "hunter2" not in done.stdout + done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["words.csv"]
