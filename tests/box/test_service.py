"""The service that the install guide ends in, under a running systemd."""

import re

import pytest

from tests.box.gear import Gear
from tests.box.guide import commands, install_step
from tests.box.machine import eventually
from tests.box.unit import Unit
from tests.support import plant_text

PLANT = "/etc/survd/plant.toml"


@pytest.fixture(scope="module")
def machine(installed):
    with installed("today") as machine:
        machine.run(f"cd /mnt/today\n{install_step(4)}")
        print(f"the first start took {Unit(machine).start_seconds():.0f} s")
        assert "1 accepted" in machine.run(install_step(5))
        yield machine


@pytest.fixture
def survd(machine):
    yield (survd := Unit(machine).online())
    assert "Traceback" not in survd.journal()


def test_the_guide_ends_in_a_sandboxed_service_that_logs_in_by_its_credential(machine, survd):
    print(machine.run("systemctl --version").partition("\n")[0])
    assert (survd.show("UnitFileState"), survd.show("NRestarts")) == ("enabled", "0")
    pid = survd.show("MainPID")
    process = dict(re.findall(r"(\w+):\s+(\w+)", machine.run(f"cat /proc/{pid}/status")))
    assert process["Uid"] != "0"
    assert (int(process["CapBnd"], 16), process["NoNewPrivs"], process["Seccomp"]) == (0, "1", "2")

    inside = f"nsenter --target {pid} --mount"
    with pytest.raises(ChildProcessError, match="Read-only file system"):
        machine.run(f"{inside} touch /opt/survd/written")
    as_survd = f"{inside} --setuid={process['Uid']} --setgid={process['Gid']}"
    with pytest.raises(ChildProcessError, match="Permission denied"):
        machine.run(f"{as_survd} cat /etc/survd/survd.password")
    assert "u'survd'" in machine.run("cat /var/log/mosquitto/*.log")


def test_a_reload_takes_a_good_file_and_refuses_a_bad_one(machine, survd):
    pid = survd.show("MainPID")
    machine.run(f"sed -i 's/^kp = 0.9/kp = nonsense/' {PLANT}; systemctl reload survd")
    eventually(lambda: "reload" in [alarm["kind"] for alarm in survd.status()["alarms"]])
    assert "the old settings stay" in machine.run("journalctl -u survd -p warning")
    machine.run(f"sed -i 's/^kp = nonsense/kp = 0.8/' {PLANT}; systemctl reload survd")
    eventually(lambda: survd.block()["kp"] == 0.8)
    assert survd.online().show("MainPID") == pid


def test_the_watchdog_restarts_a_hung_service(machine, survd):
    assert "Watchdog timeout" not in survd.journal()
    machine.run(f"survd pause {PLANT} pump; kill -STOP {(pid := survd.show('MainPID'))}")
    eventually(lambda: survd.show("MainPID") not in (pid, "0"))
    assert "Watchdog timeout" in survd.journal()
    assert survd.online().block("pump")["paused"]


def test_a_core_that_others_keep_busy_is_no_overload_but_a_flood_is(machine, survd):
    # Each a service, as the kernel shares the core out among those.
    spin = "systemd-run --wait timeout 45 sh -c 'while :; do :; done'"
    machine.run(f"for _ in $(seq 14); do {spin} & done; wait")
    assert survd.events("overload") == []
    publish = 'mosquitto_pub -u sensors -P "$(cat /etc/survd/sensors.password)"'
    flood = f"yes 12 | {publish} -l -t survd/station/telemetry/pump-b/current"
    machine.write("/root/flood", flood)
    machine.run("systemd-run --unit flood sh /root/flood")
    try:
        eventually(lambda: survd.events("overload"))
    finally:
        machine.run("systemctl stop flood")


def test_a_switch_reaches_influxdb(machine, survd):
    machine.run(f"""
        apt-get install -y influxdb
        sed -i -e 's/^mode = "shadow"/mode = "auto"/' -e '/^# \\[influx]/,/^$/s/^# //' {PLANT}
        systemctl restart survd
    """)
    gear = Gear(machine, filter="filter-a")
    gear.fail()
    gear.wait_until_settled(survd)
    assert [(each["from"], each["to"]) for each in gear.commands.values()] == [
        ("filter-a", "filter-b")
    ]
    query = "SELECT text FROM survd_event WHERE kind = 'switched' AND block = 'filter'"
    (series,) = eventually(
        lambda: machine.get(8086, "/query", db="survd", q=query)["results"][0].get("series")
    )
    ((_, text),) = series["values"]
    assert "filter-b" in text
    machine.run("systemctl stop box-gear influxdb")


def test_a_second_plant_runs_beside_the_first_as_an_instance(machine, survd):
    machine.run(f"cd /mnt/today\n{commands('install.md', 'A second plant')}")
    north = Unit(machine, "survd@north", 9471).online()
    machine.run("""
        mosquitto_pub -u sensors -P "$(cat /etc/survd/sensors.password)" \\
            -t survd/north/telemetry/filter-a/pressure_drop -m 200
        survd pause /etc/survd/north.toml
        test -f /var/lib/survd-north/north.sqlite
    """)
    eventually(lambda: north.status()["samples"]["accepted"] == 1)
    assert (north.status()["paused"], survd.status()["paused"]) == (True, False)
    machine.run("systemctl stop survd@north")
    assert north.show("Result") == "success"


@pytest.fixture
def trial(machine):
    """An instance whose plant file the test makes."""
    machine.run("cp /mnt/today/deploy/systemd/survd@.service /etc/systemd/system/")
    yield Unit(machine, "survd@trial", 9472)
    machine.run("systemctl stop survd@trial; rm /etc/survd/trial.toml")


def test_a_wrong_plant_file_is_not_tried_again(machine, trial):
    machine.write("/etc/survd/trial.toml", "nonsense")
    with pytest.raises(ChildProcessError):
        machine.run("systemctl start survd@trial")
    assert (trial.show("ActiveState"), trial.show("ExecMainStatus")) == ("failed", "2")


def test_a_hung_start_is_ended(machine, trial):
    # Reading a pipe that nobody writes to never ends.
    machine.run("mkfifo /etc/survd/trial.toml; systemctl start --no-block survd@trial")
    eventually(lambda: "start operation timed out" in trial.journal())


def test_a_slow_start_outlasts_the_timeout(machine, trial):
    machine.write("/etc/survd/trial.toml", plant_text(top='http.listen = "127.0.0.1:9472"'))
    machine.run("systemctl start survd@trial")
    # A share of the core at which it would take 200 s, until the timeout is well past.
    share = max(round(100 * trial.start_seconds() / 200), 1)
    machine.run(f"""
        systemctl stop survd@trial
        systemctl set-property --runtime survd@trial CPUQuota={share}%
        systemd-run --on-active=120 --timer-property=AccuracySec=1 \\
            systemctl set-property --runtime survd@trial CPUQuota=
        systemctl start survd@trial
    """)
    print(f"the throttled start took {trial.start_seconds():.0f} s")
    assert trial.start_seconds() > 100
