"""Show that the compatibility tests can fail: break a copy of today's source in one way at a time.

python -m tests.system.compatibility.breaks [WORD...]   # those with a WORD in their name, or all
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.support import ROOT


class Break(NamedTuple):
    file: str  # under survd/
    old: str
    new: str
    tests: str  # the file that must notice


def roster_without(table):
    read = "tables.setdefault(table, {})[name] = json.loads(value)"
    skip = f"{read}; tables.pop({table!r}, None)"
    return Break("storage/roster_json.py", read, skip, "test_state_folder")


ROSTER_TABLES = [  # of the release
    *("in_service_since", "stopped_since", "idle", "open_commands", "outcomes", "unknown"),
    *("last_switch", "automatic_switches", "paused", "tuned_d", "tuned_kp", "retired", "served"),
    *("active", "renewed", "locked_out"),
]

BREAKS = {
    "a plant key is removed": Break(
        "plant/parameter.py", "max_interval:", "longest_interval:", "test_declarations"
    ),
    "a key that an example uses is removed": Break(
        "plant/relay.py", '_Payload = ""', '_Payload = Field("", alias="ask")', "test_examples"
    ),
    "a default changes": Break("plant/schema.py", "n = 0.9\n", "n = 0.8\n", "test_declarations"),
    "a key becomes required": Break(
        "plant/schema.py", "lease: fields.PositiveDuration = 5.0", "lease: int", "test_declarations"
    ),
    "a flag is renamed": Break("cli/check.py", '("--live",', '("--listen",', "test_declarations"),
    "a Python name is removed": Break("__init__.py", '    "Lifetimes",\n', "", "test_declarations"),
    "a JSON key of a command is removed": Break(
        "cli/demo.py", ', "failures": failures', "", "test_offline_commands"
    ),
    "a JSON key of the status is removed": Break(
        "daemon/node.py", '"leader": election and election.leader,', "", "test_running_daemon"
    ),
    "a topic is renamed": Break("plant/topics.py", '/event"', '/events"', "test_running_daemon"),
    "an InfluxDB field is removed": Break(
        "services/influx/line_protocol.py", '"unit_risk",', "", "test_running_daemon"
    ),
    "an InfluxDB field changes its type": Break(
        "services/influx/line_protocol.py", '{value}i"', '{value}"', "test_running_daemon"
    ),
    "a metric is renamed": Break("web/metrics.py", '"tp_seconds"', '"tp"', "test_running_daemon"),
    "a route is moved": Break("web/server.py", '"/healthz"', '"/health"', "test_running_daemon"),
    "the migration of state 1 is skipped": Break(
        "storage/roster_store.py", "if version == 1:", "if False:", "test_state_folder"
    ),
    "the migration of state 1 is not whole": Break(
        "storage/older_rosters.py", "dict(retired)", "{}", "test_state_folder"
    ),
    "the migration of state 2 is skipped": Break(
        "storage/roster_store.py", "if version == 2:", "if False:", "test_state_folder"
    ),
    "the migration of trackers 1 is skipped": Break(
        "storage/trackers.py", "[0] == 1:", "[0] == 0:", "test_state_folder"
    ),
    "a tracker's array is renamed with no migration": Break(
        "storage/trackers.py", '_CHANNELS = "channels"', '_CHANNELS = "rows"', "test_state_folder"
    ),
    "the trackers' journal is not replayed": Break(
        "storage/trackers.py", "*journal]", "]", "test_state_folder"
    ),
    "the spool's table is renamed with no migration": Break(
        "storage/spool.py", "parcels", "batches", "test_state_folder"
    ),
    "the roster in etcd changes with no migration": Break(
        "storage/roster_json.py", '["format"] == 1', '["format"] == 0', "test_etcd_roster"
    ),
    "a model's version rises with no migration": Break(
        "files/learned_model.py", '"survd-model", 1', '"survd-model", 2', "test_models"
    ),
    "a model's feature changes its meaning": Break(
        "prognosis/learned/fusion.py", "-= self.centre", "+= self.centre", "test_models"
    ),
    **{f"the roster loses {table}": roster_without(table) for table in ROSTER_TABLES},
}


def first_failure(broken):
    """The test that notices, if one does."""
    with tempfile.TemporaryDirectory() as scratch:
        hidden = shutil.ignore_patterns(".venv", ".*_cache")
        copy = shutil.copytree(ROOT, Path(scratch, "survd"), ignore=hidden)
        if broken.old not in (text := (path := copy / "survd" / broken.file).read_text()):
            sys.exit(f"{broken.file} no longer has {broken.old!r}; mend that entry of BREAKS")
        path.write_text(text.replace(broken.old, broken.new))
        tests = f"tests/system/compatibility/{broken.tests}.py"
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "--exitfirst", "--tb=no", "--quiet", tests],
            capture_output=True,
            text=True,
            cwd=copy,
            env=os.environ | {"PYTHONPATH": str(copy), "COLUMNS": "200"},
        )
    failures = (line for line in done.stdout.splitlines() if line.startswith(("FAILED", "ERROR")))
    return next(failures, "").partition("::")[2]


def main(words):
    chosen = [name for name in BREAKS if not words or any(word in name for word in words)]
    for tests in sorted({BREAKS[name].tests for name in chosen}):
        if failure := first_failure(Break("version.py", "", "", tests)):
            sys.exit(f"{tests} fails with nothing broken: {failure}")
    noticed = 0
    for name in chosen:
        failure = first_failure(BREAKS[name])
        noticed += bool(failure)
        print(f"{name}: {failure or 'NOT NOTICED'}", flush=True)
    print(f"{noticed} of {len(chosen)} were noticed")
    return int(noticed < len(chosen) or not chosen)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
