"""The power goes while filters fail: no command is lost or doubled, and the state opens."""

import random
import time

import pytest

from tests.box.gear import Gear
from tests.box.guide import install_step
from tests.box.machine import eventually
from tests.box.unit import Unit

MOMENTS = ("unheard", *("moved", "answered", "confirmed") * 2, "failing")
PLANT = f"""
name = "station"
mode = "auto"
mqtt = {{ url = "mqtt://127.0.0.1:1883", username = "survd", password_file = "survd.password" }}
influx.url = "http://127.0.0.1:8086"  # there is none, so that the spool is being written too
defaults = {{ switch_time = "1s", switch_budget = 100, standby = "idle" }}

[blocks.filter]
units = {[f"filter-{number}" for number in range(len(MOMENTS) + 1)]}
command_timeout = "1h"  # longer than a boot
parameters.pressure_drop = {{ nominal = 0, high = 600 }}

[blocks.strainer]
units = ["strainer-a", "strainer-b"]
command_timeout = "10s"  # shorter
parameters.pressure_drop = {{ nominal = 0, high = 600 }}
"""


class Station:
    def __init__(self, machine):
        machine.write("/etc/survd/plant.toml", PLANT)
        machine.run(f"cd /mnt/today\n{install_step(4)}")
        self.machine, self.survd, self.cuts = machine, Unit(machine), 0
        self.gear = Gear(machine, filter="filter-0", strainer="strainer-a")
        machine.run("sync")  # it is survd's own writing that is on trial

    def cut_power_and_boot(self):
        self.machine.cut_power()
        self.cuts += 1
        self.machine.boot()
        self.gear.connect()

    def check_the_start(self):
        assert self.survd.online().show("NRestarts") == "0"
        assert self.survd.events("storage") == []
        assert "Traceback" not in self.survd.journal()


@pytest.fixture(scope="module")
def station(installed):
    with installed("today") as machine:
        yield (station := Station(machine))
        print(f"{station.cuts} power cuts; {len(station.gear.commands)} commands")


def test_a_cut_loses_all_that_was_not_flushed(station):
    sector = "/dev/vda bs=512 count=1"
    spare = int(station.machine.run("blockdev --getsz /dev/vda")) - 2
    # Frozen, the file system flushes nothing. The last write reaches the drive, but only its cache.
    station.machine.run(f"""
        fsfreeze --freeze /
        yes kept | dd of={sector} seek={spare} oflag=direct conv=fsync
        yes lost | dd of={sector} seek={spare + 1} oflag=direct
        dd if={sector} skip={spare + 1} iflag=direct | grep -q lost
    """)
    station.cut_power_and_boot()
    left = station.machine.run(f"dd if=/dev/vda skip={spare}")
    assert ("kept" in left, "lost" in left) == (True, False)
    station.check_the_start()


def test_each_failure_gives_one_command_wherever_the_cut_falls(station):
    gear, survd, chance = station.gear, station.survd, random.Random(1)
    for number, moment in enumerate(MOMENTS):
        gear.wait_until_settled(survd.online())
        spooled = survd.status()["influx"]["spooled"]
        gear.obeying = moment not in ("unheard", "moved")
        gear.fail()
        if moment == "failing":
            time.sleep(chance.uniform(2, 8))  # among the readings that prove the failure
        else:
            reached = {"answered": gear.answered, "confirmed": gear.confirmed}
            assert reached.get(moment, gear.heard).wait(600)
        if moment == "moved":
            gear.in_service["filter"] = f"filter-{number + 1}"
        elif moment == "answered":
            time.sleep(chance.uniform(0, 0.5))  # while the answer is on its way, or being stored
        station.cut_power_and_boot()
        if moment == "unheard":  # and again as survd comes back with the command still open
            eventually(lambda: "auto mode" in station.machine.run("journalctl -b -u survd"))
            station.cut_power_and_boot()
        gear.obeying = True

        station.check_the_start()
        gear.wait_until_settled(survd)
        targets = [each["to"] for each in gear.commands.values() if each["block"] == "filter"]
        assert targets == [f"filter-{n + 1}" for n in range(number + 1)]
        assert len(survd.events("switched")) == number + 1
        assert survd.status()["influx"]["spooled"] >= spooled
        print(f"cut when {moment}: the start took {survd.start_seconds():.0f} s")


def test_a_command_that_expires_in_a_cut_is_an_alarm_and_is_not_sent_again(station):
    gear, survd = station.gear, station.survd.online()
    gear.obeying = False
    gear.fail("strainer")
    assert gear.heard.wait(600)
    station.cut_power_and_boot()
    gear.obeying = True
    station.check_the_start()
    eventually(lambda: "unconfirmed" in survd.block("strainer")["alarms"])
    assert (gear.in_service["strainer"], gear.faults) == ("strainer-a", [])
