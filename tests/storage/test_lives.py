import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from survd.control.recording.life_record import LifeFacts, Outcome, Rows, Series
from survd.control.recording.recorder import News
from survd.errors import StorageError, SurvdError
from survd.storage import lives
from survd.storage.lives import LifeFile, read_lives
from survd.study.recorded import as_lives, forecasts_of
from tests.recording import RecordingBench
from tests.support import plant


def ended(number, block="pump", readings=100):
    facts = LifeFacts(
        number,
        block,
        "a",
        0,
        0,
        readings,
        Outcome.SWITCHED,
        1,
        is_over=True,
        series=(Series("x", "", 1, 0),),
    )
    values, zeros = np.random.default_rng(number).random(readings), np.zeros(readings)
    return News({number: facts}, [Rows(zeros + number, zeros, np.arange(readings), values, zeros)])


def test_format_1_opens(tmp_path):
    """Unit a rose by 2 a second and was switched out at 30 s; b has read 5 for 10 s."""
    with closing(sqlite3.connect(path := tmp_path / "lives")) as database:
        database.executescript((Path(__file__).parent / "lives-1.sql").read_text())
    recorded = read_lives(path)
    assert [(one.facts.unit, one.facts.outcome) for one in recorded] == [
        ("a", "switched"),
        ("b", "running"),
    ]
    first, second = as_lives(plant(), recorded)
    assert first.values["x"].tolist() == list(range(0, 62, 2))
    assert np.nansum(second.values["x"]) == 50
    assert forecasts_of(recorded[0])[-1, 1] == pytest.approx(50, rel=0.02)
    assert [one.unit for one in LifeFile(path).unfinished()] == ["a", "b"]


def test_each_block_keeps_its_newest_lives(tmp_path, monkeypatch):
    monkeypatch.setattr(lives, "MOST_LIVES", 3)
    file = LifeFile(tmp_path / "lives")
    for number, block in enumerate(["fan", *["pump"] * 6], 1):
        file.write(ended(number, block))
    assert [one.facts.id for one in read_lives(tmp_path / "lives")] == [1, 5, 6, 7]


def test_the_file_stops_growing(tmp_path, monkeypatch):
    monkeypatch.setattr(lives, "MOST_BYTES", 100_000)
    file = LifeFile(path := tmp_path / "lives")
    for number in range(1, 150):
        file.write(ended(number, f"block {number % 7}", 1000))
    file.close()
    assert path.stat().st_size < 100_000 + 3 * 2**18
    assert len(read_lives(path)[-1].rows.time) == 1000


def test_what_could_not_be_written_is_written_later(tmp_path):
    bench = RecordingBench(tmp_path / "lives")
    bench.play(range(20))
    bench.recorder.take_back(bench.recorder.drain())
    bench.play(range(20, 30))
    assert bench.lives()[0].values["x"].tolist() == list(range(30))


def test_a_damaged_file_is_kept_and_a_newer_one_refused(tmp_path):
    (path := tmp_path / "lives").write_bytes(b"not a database" * 100)
    with pytest.raises(StorageError, match="cannot read"):
        read_lives(path)
    with pytest.raises(StorageError, match=r"is damaged.*kept as"):
        (file := LifeFile(path)).unfinished()
    file.write(ended(1))
    file.close()
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    for opening in (lambda: read_lives(path)), LifeFile(path).unfinished:
        with pytest.raises(SurvdError, match="from a newer survd"):
            opening()
