"""From the released commit, installed by its own guide, to today's code as the manual says."""

from tests.box.gear import Gear
from tests.box.guide import commands, install_step
from tests.box.unit import Unit

PLANT = "/etc/survd/plant.toml"


def test_an_upgrade_in_mid_switch_keeps_the_command_and_the_state(installed, checkouts):
    with installed("released") as machine:
        survd = Unit(machine)
        machine.run(f"""
            sed -i -e 's/^mode = "shadow"/mode = "auto"/' \\
                -e '/^\\[defaults]/a command_timeout = "1h"' {PLANT}
        """)
        # The release does not ask for more time when its start is slow.
        patience = "/run/systemd/system/survd.service.d/patience.conf"
        machine.write(patience, "[Service]\nTimeoutStartSec=15min\n")
        machine.run(f"cd /mnt/released\n{install_step(4, checkouts / 'released')}")
        print(f"the release's start took {survd.start_seconds():.0f} s")
        machine.run(f"rm {patience}; survd lockout {PLANT} pump-b; survd pause {PLANT} pump")
        gear = Gear(machine, filter="filter-a")
        gear.obeying = False
        gear.fail()
        assert gear.heard.wait(600)

        machine.run(f"cd /mnt/today\n{commands('upgrading.md', 'Upgrading')}")
        print(f"the upgraded start took {survd.start_seconds():.0f} s")
        gear.obeying = True
        gear.wait_until_settled(survd)
        assert len(gear.commands) == 1
        pump = survd.block("pump")
        assert (pump["paused"], pump["units"]["pump-b"]) == (True, "locked_out")
        assert (len(survd.events("started")), survd.events("storage")) == (2, [])
        assert "Traceback" not in survd.journal()
        machine.run("""
            diff -r -x __pycache__ /mnt/today/survd /opt/survd/lib/python3*/site-packages/survd
            test -f /var/backups/survd-*/station.sqlite
            systemctl reload survd
        """)
