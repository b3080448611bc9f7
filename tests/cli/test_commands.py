import csv
import json

import pytest
from matplotlib.image import imread

from tests.support import ROOT, block, plant_text
from tests.support import survd_in_process as survd

FIVE = ROOT / "config/five-blocks.toml"
SIMULATE = ("simulate", FIVE, "--until", "1600000h", "--step", "10000h")
HOSTILE = "=[bold]$\\x{$"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plant.toml").write_text(plant_text(block(settings="kp = 0.803")))
    rows = "".join(f"{age},{HOSTILE},{age / 2}\n" for age in range(221))
    (tmp_path / "history.csv").write_text("time,unit,x\n" + rows)
    return tmp_path


def has_a_picture(path):
    return imread(path).std() > 0.05


def test_the_starter_file_is_valid_and_is_never_written_over(tmp_path):
    assert survd("init", cwd=tmp_path).returncode == 0
    checked = survd("check", "plant.toml", cwd=tmp_path)
    assert (checked.returncode, checked.stderr) == (0, "")
    (tmp_path / "plant.toml").write_text("mine")
    assert survd("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "plant.toml").read_text() == "mine"


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.toml")), ids=lambda path: path.name)
def test_the_example_plants_are_valid(path):
    assert json.loads(survd("check", path, "--json").stdout) == {
        "valid": True,
        "faults": [],
        "warnings": [],
    }


def test_check_lists_missing_files_with_the_other_faults(folder):
    top = '[mqtt]\nusername = "me"\npassword_file = "gone"'
    (folder / "plant.toml").write_text(plant_text(block(settings="kp = 2"), top=top))
    result = survd("check", "plant.toml", "--json", cwd=folder)
    keys = [fault.split(":")[0] for fault in json.loads(result.stdout)["faults"]]
    assert (result.returncode, keys) == (2, ["blocks.pump.kp", "mqtt.password_file"])


def test_a_warning_about_many_blocks_is_said_once(folder):
    blocks = [block(f'"насос {n}"', [f"a{n}", f"b{n}"]) for n in range(3)]
    (folder / "plant.toml").write_text(plant_text(*blocks), "utf-8")
    result = survd("check", "plant.toml", "--json", cwd=folder)
    (line,) = result.stderr.splitlines()
    assert line.startswith('warning: blocks."насос 0".switch_time')
    assert line.endswith("(and 2 more like it)")
    assert len(json.loads(result.stdout)["warnings"]) == 3


def test_backtest_with_trace_and_plot(folder):
    outputs = ("--trace", "trace.csv", "--plot", "plot.png", "--json")
    document = json.loads(
        survd("backtest", "plant.toml", "history.csv", *outputs, cwd=folder).stdout
    )
    assert (document["late"], document["life_used"]) == (0, 161 / 200)
    expected = {"unit": HOSTILE, "switch_age": 161, "reason": "forecast", "failure_age": 200}
    assert expected.items() <= document["units"][0].items()
    rows = list(csv.DictReader((folder / "trace.csv").read_text().splitlines()))
    assert (rows[0]["unit"], rows[0]["ta"], float(rows[-1]["age"])) == (f"'{HOSTILE}", "", 220)
    assert float(rows[100]["ta"]) == pytest.approx(200)
    assert has_a_picture(folder / "plot.png")


def test_backtest_prints_names_as_they_are(folder):
    printed = survd("backtest", "plant.toml", "history.csv", cwd=folder).stdout
    assert HOSTILE in printed
    assert "Late: 0 of 1 that failed. Life used: 80.5%." in printed


def test_backtest_warns_of_times_that_look_like_spreadsheet_days(folder):
    (folder / "history.csv").write_text("time,unit,x\n46024.41,a,1\n46024.45,a,2\n")
    assert "--time-unit" in survd("backtest", "plant.toml", "history.csv", cwd=folder).stderr


def test_simulate_side_by_side(tmp_path):
    levels = ("--d", "none", "--d", "2sigma")
    curves = json.loads(survd(*SIMULATE, *levels, "--json").stdout)["curves"]
    assert [(curve["d"], curve["time"][-1], round(curve["p"][-1], 6)) for curve in curves] == [
        ("none", 1_600_000 * 3600, 0.988498),
        ("2sigma", 1_600_000 * 3600, 0.736524),
    ]
    printed = survd(*SIMULATE, "--d", "none", "--no-links", "--plot", tmp_path / "p.png").stdout
    assert "670,000 h" in printed
    assert has_a_picture(tmp_path / "p.png")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "gone.toml"), "cannot read gone.toml"),
        (("check", "history.csv"), "not valid TOML"),
        (("backtest", "plant.toml", "plant.toml"), "plant.toml, line"),
        (("backtest", "plant.toml", "history.csv", "--trace", "history.csv"), "is an input"),
        (("backtest", "plant.toml", "history.csv", "--plot", "no/p.png"), "no folder"),
        (("simulate", "plant.toml", "--until", "1y", "--step", "1d"), "rated_life"),
        (("simulate", FIVE, "--until", "1y", "--step", "1ms"), "--step"),
        ((*SIMULATE, "--d", "much"), "--d"),
        (("demo", "--duration", "40"), "--duration"),
        (("demo", "--broker", "localhost"), "--broker"),
    ],
)
def test_bad_input_is_status_2_and_one_clear_message(folder, arguments, message):
    result = survd(*arguments, cwd=folder)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr
