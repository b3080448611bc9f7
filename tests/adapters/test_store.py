import sqlite3
from contextlib import closing

import pytest

from survd.adapters.store import Store
from survd.control.messages import Command, Reason
from survd.control.roster import Roster, UnitState
from survd.errors import SurvdError

COMMAND = Command("abc", 7, 2, "pump", "b", "c", Reason.LEAD_TIME, 100.0, 130.0)
ROSTER = Roster(
    7, 2, {"pump": "b", "fan": "f"}, {"pump": 50.0}, {"a": UnitState.SPENT}, {"pump": COMMAND}
)

# Every later release must open this.
FORMAT_1 = """
CREATE TABLE counters (epoch INTEGER NOT NULL, sequence INTEGER NOT NULL);
CREATE TABLE blocks (block TEXT PRIMARY KEY, unit TEXT NOT NULL, in_service_since REAL);
CREATE TABLE retired (unit TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE open_commands (
    id, epoch, sequence, block PRIMARY KEY, source, target, reason, issued, expires
);
INSERT INTO counters VALUES (7, 2);
INSERT INTO blocks VALUES ('pump', 'b', 50.0), ('fan', 'f', NULL);
INSERT INTO retired VALUES ('a', 'spent');
INSERT INTO open_commands VALUES ('abc', 7, 2, 'pump', 'b', 'c', 'lead_time', 100.0, 130.0);
PRAGMA user_version = 1;
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plant.sqlite"


def load(path):
    with closing(Store(path)) as store:
        return store.load()


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_a_roster_comes_back_whole(path):
    with closing(Store(path)) as store:
        store.save(Roster(), 0)
        store.save(ROSTER, 0)
    assert load(path) == ROSTER


def test_format_1_opens(path):
    execute(path, FORMAT_1)
    assert load(path) == ROSTER


def test_a_step_of_the_system_clock_is_carried_into_stored_instants(path):
    with closing(Store(path)) as store:
        store.save(ROSTER, 0)
        store.save(ROSTER, 1000)
    roster = load(path)
    assert (roster.in_service_since["pump"], roster.open_commands["pump"].expires) == (1050, 1130)


def test_a_second_user_is_refused(path):
    with closing(Store(path)), pytest.raises(SurvdError, match="another survd"):
        Store(path)


def test_a_newer_format_is_refused(path):
    execute(path, "PRAGMA user_version = 99")
    with pytest.raises(SurvdError, match="format 99"):
        Store(path)


def test_a_damaged_file_is_refused_and_kept(path):
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(SurvdError, match="will not act"):
        load(path)
    assert path.read_bytes() == b"not a database" * 100
