"""A unit's name in a history file can hold anything, and stays text wherever it goes."""

import csv
import json

from tests.support import plant_text, survd

NAMES = ['a, "b"', "two\nlines", "水泵 ü", "=cmd|' /c calc'!A0", "\x1b[2J[bold]"]


def test_names_reach_json_csv_and_the_terminal_intact_and_inert(tmp_path, monkeypatch):
    (plant := tmp_path / "plant.toml").write_text(plant_text())
    with (history := tmp_path / "history.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [[time, name, 10] for name in NAMES for time in (0, 60)]
        csv.writer(file).writerows([["time", "unit", "x"], *rows])
    done = survd("backtest", plant, history, "--json", "--trace", trace := tmp_path / "trace.csv")
    assert [unit["unit"] for unit in json.loads(done.stdout)["units"]] == NAMES
    with trace.open(newline="", encoding="utf-8") as file:
        traced = dict.fromkeys(row["unit"] for row in csv.DictReader(file))
    assert list(traced) == [f"'{name}" if name[0] == "=" else name for name in NAMES]

    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    shown = survd("backtest", plant, history)
    assert (shown.returncode, "\x1b" in shown.stdout, "[bold]" in shown.stdout) == (0, False, True)
