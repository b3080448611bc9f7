import gzip
import resource
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from survd.control.state.messages import Command, Event, EventKind, Reason
from survd.control.state.roster import GivenUp, Pause, Roster, Stage, Trial, Tuned
from survd.control.state.unit import Unit, UnitState
from survd.errors import StorageError, SurvdError
from survd.storage import roster_json
from survd.storage.event_record import read_stored
from survd.storage.roster_store import Store

COMMAND = Command("abc", 7, 2, "pump", "b", "c", Reason.LEAD_TIME, 100.0, 130.0)
IN_SERVICE = Unit(UnitState.IN_SERVICE, running=True)
IN_FORMAT_1 = Roster(
    epoch=7,
    sequence=2,
    active={"pump": "b", "fan": "f"},
    units={"a": Unit(UnitState.SPENT), "b": replace(IN_SERVICE, new_at=50.0), "f": IN_SERVICE},
    open_commands={"pump": COMMAND},
)
IN_FORMAT_2 = replace(
    IN_FORMAT_1,
    units=IN_FORMAT_1.units
    | {
        "a": Unit(UnitState.SPENT, changed=0.0, new_at=-45.0),
        "f": Unit(UnitState.IN_SERVICE, changed=90.0, idle=5.0),
    },
    unknown={"pump": "no answer"},
    last_switch={"pump": 50.0},
    automatic_switches={"pump": (50.0,)},
    paused={"": Pause("audit", 200.0)},
    tuned_d={"pump": Tuned("80%", "90%")},
    tuned_kp={"pump": Tuned(0.8, 0.9)},
    renewed={"b": 50.0},
    locked_out={"g": "seals"},
)
IN_FORMAT_3 = replace(
    IN_FORMAT_2,
    units=IN_FORMAT_2.units
    | {"b": Unit(UnitState.PROVING, True, 50.0, 2.0, 48.0, 1.0, 60.0, True)},
    open_commands={"pump": replace(COMMAND, spends=False, while_running=True)},
    members={"pump": ("a", "b", "c")},
    signals={"pump": {"demand/": True, "fault/a": False}},
    trials={"pump": Trial("c", Stage.FAILED, Reason.ROTATION, "b", True, "it does not run")},
    given_up={"pump": (GivenUp("xyz", "a", True),)},
)
ROSTER = replace(IN_FORMAT_3, shift=2.5)

# Every later release must open these.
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
FORMAT_2 = """
CREATE TABLE head (now, skew, checksum);
CREATE TABLE roster (list, name, value, PRIMARY KEY (list, name)) WITHOUT ROWID;
CREATE TABLE events (id INTEGER PRIMARY KEY, unix_time, block, kind, text, alarm, reason);
INSERT INTO head VALUES (120.0, 0.0, 39673034215);
INSERT INTO roster VALUES
    ('active', 'fan', '"f"'),
    ('active', 'pump', '"b"'),
    ('automatic_switches', 'pump', '[50.0]'),
    ('counters', 'epoch', '7'),
    ('counters', 'sequence', '2'),
    ('idle', 'fan', '5.0'),
    ('in_service_since', 'pump', '50.0'),
    ('last_switch', 'pump', '50.0'),
    ('locked_out', 'g', '"seals"'),
    ('open_commands', 'pump', '{"id":"abc","epoch":7,"sequence":2,"block":"pump",' ||
        '"source":"b","target":"c","reason":"lead_time","issued":100.0,"expires":130.0}'),
    ('outcomes', 'pump', '{"id":"xyz","target":"b","done":true}'),
    ('paused', '', '{"note":"audit","until":200.0}'),
    ('renewed', 'b', '50.0'),
    ('retired', 'a', '"spent"'),
    ('served', 'a', '45.0'),
    ('stopped_since', 'fan', '90.0'),
    ('tuned_d', 'pump', '{"value":"80%","instead_of":"90%"}'),
    ('tuned_kp', 'pump', '{"value":0.8,"instead_of":0.9}'),
    ('unknown', 'pump', '"no answer"');
PRAGMA user_version = 2;
"""
FORMAT_3, FORMAT_4 = ((Path(__file__).parent / f"state-{n}.sql").read_text() for n in (3, 4))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plant.sqlite"


def load(path):
    with closing(Store(path)) as store:
        return store.roster()


def save(path, *rosters):
    with closing(Store(path)) as store:
        for roster in rosters:
            store.save(roster, 120, 0)


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@contextmanager
def files_limited_to(size):
    """As on a full disk, writes within the limit succeed and no file grows past it."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_the_sample_roster_uses_every_table():
    assert all(vars(ROSTER).values())


@pytest.mark.parametrize("rosters", [(Roster(), ROSTER), (ROSTER, IN_FORMAT_1)])
def test_the_last_roster_comes_back_whole(path, rosters):
    save(path, *rosters)
    assert load(path) == rosters[-1]


@pytest.mark.parametrize(
    ("script", "roster"),
    [(FORMAT_1, IN_FORMAT_1), (FORMAT_2, IN_FORMAT_2), (FORMAT_3, IN_FORMAT_3), (FORMAT_4, ROSTER)],
)
def test_every_format_opens_and_opens_again(path, script, roster):
    execute(path, script)
    assert load(path) == load(path) == roster


def test_events_are_recorded_in_unix_time_and_can_be_read_with_no_daemon(path):
    events = [
        Event(10, "pump", EventKind.REFUSED, 'said "no"; DROP TABLE events', True, Reason.FAILURE),
        Event(11, "fan", EventKind.ZONE, "dangerous"),
        Event(12, "", EventKind.PAUSED, "audit"),
    ]
    in_unix_time = [replace(event, time=event.time + 1000) for event in events]
    with closing(Store(path)) as store:
        store.save(ROSTER, 12, 1000, events)
        assert store.events(2) == in_unix_time[1:]
    assert read_stored(path, 10, "pump") == in_unix_time[::2]


def test_a_second_user_is_refused(path):
    with closing(Store(path)), pytest.raises(SurvdError, match="another survd"):
        Store(path)


def test_a_newer_format_is_refused(path):
    execute(path, "PRAGMA user_version = 99")
    with pytest.raises(SurvdError, match="format 99"):
        Store(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"not a database" * 100,
        lambda data: data[:5000],
        lambda data: data[:4096] + bytes(len(data) - 4096),
        lambda data: data.replace(b'pump"b"', b'pump"a"'),
    ],
)
def test_a_damaged_file_is_refused_and_kept(path, damage):
    save(path, ROSTER)
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(SurvdError, match=r"damaged.*will not act"):
        load(path)
    assert path.read_bytes() == damaged


def test_a_lost_record_is_noticed(path):
    save(path, ROSTER)
    execute(path, "DELETE FROM roster WHERE list = 'active' AND name = 'pump'")
    with pytest.raises(SurvdError, match="checksum"):
        load(path)


def test_a_full_disk_leaves_room_for_a_thousand_commands(path):
    commands = {str(n): replace(COMMAND, block=str(n)) for n in range(1000)}
    with closing(Store(path)) as store:
        sizes = {file: file.stat().st_size for file in path.parent.iterdir()}
        store.save(Roster(open_commands=commands), 120, 0)
        store.save(Roster(), 121, 0)
        assert {file: file.stat().st_size for file in path.parent.iterdir()} == sizes


def test_a_write_that_fails_changes_nothing_and_can_be_made_later(path):
    with closing(Store(path)) as store:
        store.save(IN_FORMAT_1, 120, 0)
        with files_limited_to(0), pytest.raises(StorageError):
            store.save(ROSTER, 121, 0)
        assert store.roster() == IN_FORMAT_1
        store.save(ROSTER, 122, 0)
    assert load(path) == ROSTER


def test_the_roster_that_nodes_share_comes_back_on_the_readers_clock():
    theirs = roster_json.unpack(roster_json.pack(ROSTER, skew=1000), skew=400)
    assert (theirs.open_commands["pump"].expires, theirs.paused[""].until) == (730, 800)
    assert theirs.automatic_switches["pump"] == (650,)
    assert [theirs.unit(unit).age(700) for unit in "ab"] == [45, 100 - 2 - 48]
    assert roster_json.unpack(roster_json.pack(theirs, skew=400), skew=1000) == ROSTER


def test_older_shared_formats_open_and_others_are_refused():
    document = b'{"format": 2, "skew": 0, "roster": {"epoch": 7, "renewed": {"b": 5}}}'
    assert roster_json.unpack(gzip.compress(document), 0) == Roster(epoch=7, renewed={"b": 5})
    document = b'{"format": 1, "skew": 0, "roster": {"epoch": 7, "active": {"pump": "b"}}}'
    assert roster_json.unpack(gzip.compress(document), 0) == Roster(
        epoch=7, active={"pump": "b"}, units={"b": IN_SERVICE}
    )
    for wrong, cause in [(document, "damaged"), (gzip.compress(b'{"format": 4}'), "newer")]:
        with pytest.raises(SurvdError, match=cause):
            roster_json.unpack(wrong, 0)
