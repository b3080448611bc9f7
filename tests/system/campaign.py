"""Kill the daemon again and again, with the broker and InfluxDB, while equipment keeps failing.

python -m tests.system.campaign --kills 100 --seed 1
"""

import argparse
import contextlib
import json
import random
import shutil
import sqlite3
import sys
import tempfile
import threading
import zlib
from collections import Counter
from pathlib import Path

from survd_sim.station.pump import Fault
from tests.support import block
from tests.system.rig import Rig
from tests.system.servers import Daemon, InfluxDb, Mosquitto, http, wait_for
from tests.system.station import LiveStation, station_block

UNITS = {f"block-{n}": [f"a{n}", "shared", f"b{n}", f"c{n}"] for n in range(4)}
SETTINGS = 'defaults = { switch_budget = 1000, command_timeout = "10min" }'
UPSETS = (None, Fault.TRIP, None, Fault.NO_FLOW)


def spooled_points(state, scratch):
    """Read from a copy, so that recovering from the kill is left to the daemon."""
    shutil.rmtree(scratch, ignore_errors=True)
    shutil.copytree(state, scratch)
    with contextlib.closing(sqlite3.connect(scratch / "test.spool")) as spool:
        tables = spool.execute("SELECT 1 FROM sqlite_master WHERE name = 'parcels'").fetchall()
        parcels = spool.execute("SELECT lines FROM parcels").fetchall() if tables else []
    lines = [line for (packed,) in parcels for line in zlib.decompress(packed).decode().split("\n")]
    return {(line.partition(" ")[0], int(line.rpartition(" ")[2])) for line in lines}


def stored_points(influx):
    query = {"q": "SELECT * FROM /survd_/ GROUP BY *", "db": "survd", "epoch": "ns"}
    points = set()
    for series in json.loads(http(f"{influx.url}/query", **query))["results"][0].get("series", []):
        tags = "".join(f",{key}={value}" for key, value in sorted(series["tags"].items()) if value)
        points |= {(series["name"] + tags, row[0]) for row in series["values"]}
    return points


def repair_spent_units(daemon, rig):
    blocks = daemon.status()["blocks"]
    for name in UNITS:
        for unit in [unit for unit, state in blocks[name]["units"].items() if state == "spent"]:
            rig.failed.discard(unit)
            daemon.act("repaired", unit=unit)


def upset(live, daemon, fault):
    """Make one switch due at the station, by a fault or else a rotation. False if it is busy."""
    if not live.is_at_rest() or daemon.block("pumps")["next"]["action"] == "switching":
        return False
    if fault:
        live.strike(fault)
        return True
    return daemon.act("rotate", block="pumps")[0] == 200


def run(folder, kills, seed):
    chance, counts, spooled = random.Random(seed), Counter(), set()
    with contextlib.ExitStack() as stack:
        broker, influx = Mosquitto(folder), InfluxDb(folder)
        blocks = "".join(block(name, units) for name, units in UNITS.items()) + station_block()
        daemon = Daemon(folder, blocks, broker.url, SETTINGS, influx=f'url = "{influx.url}"')
        for process in (broker, influx, daemon):
            stack.callback(process.kill)
            process.start()
        rig = Rig(broker, UNITS, delay=lambda: random.uniform(0, 0.5))
        stack.callback(rig.kill)
        live = LiveStation(broker, daemon)
        stack.callback(live.kill)
        wait_for(live.is_at_rest)

        for number in range(kills):
            moment = chance.choice(["starting", "command", "answer", "any", "any"])
            reached = threading.Event()
            rig.on_command = reached.set if moment == "command" else lambda: None
            rig.on_answer = reached.set if moment == "answer" else lambda: None
            if moment != "starting":
                repair_spent_units(daemon.online(), rig)
                counts["upsets"] += upset(live, daemon, UPSETS[counts["upsets"] % len(UPSETS)])
            for name in chance.sample(list(UNITS), 2):
                rig.fail(name)
            if number % 5 == 1:
                influx.kill()
                counts["database_restarts"] += 1
            elif number % 5 == 4:
                influx.start()
            if number == 3:  # so that even a short run has spooled points to look for
                wait_for(lambda: daemon.status()["influx"]["spooled"])
            if number % 6 == 3:
                reached.wait(chance.uniform(0, 0.5))
                broker.kill()
                broker.start()
                counts["broker_restarts"] += 1
            reached.wait(chance.uniform(0, 2.5))
            if daemon.process.poll() is not None:
                rig.faults.append(f"the daemon ended by itself: {daemon.log[-500:]}")
            daemon.kill()
            counts.update(["kills", *(f"kills_in_{phase}" for phase in live.phases())])
            spooled |= spooled_points(daemon.state, folder / "copy")
            daemon.spawn()

        if influx.process.poll() is not None:
            influx.start()

        def settled():
            repair_spent_units(daemon, rig)
            status = daemon.status()
            active = {name: status["blocks"][name]["active"] for name in UNITS}
            sound = not rig.failed & set(rig.active.values())
            return active == rig.active and sound and not status["influx"]["spooled"]

        wait_for(settled, 90)
        wait_for(lambda: live.is_whole(daemon))
        rig.faults += live.faults + [f"spent: {each}" for each in live.healthy_units_spent()]
        # There may be fewer: the crew can mend a tripped pump before survd is back.
        counts["station_commands"] = len(live.commands)
        if len(live.commands) > counts["upsets"]:
            rig.faults.append(f"{counts['upsets']} upsets but commands {live.commands}")
        if rig.switches != rig.failures:
            rig.faults.append(f"{rig.failures} failures but {rig.switches} switches")
        if missing := spooled - stored_points(influx):
            rig.faults.append(
                f"{len(missing)} spooled points never arrived, such as {min(missing)}"
            )
        if "Traceback" in daemon.log:
            at = daemon.log.index("Traceback")
            rig.faults.append(f"in the daemon's log: {daemon.log[max(at - 300, 0) : at + 3000]}")
    switching = {"failures": rig.failures, "switches": rig.switches, "repeats": rig.repeats}
    return {**counts, **switching, "spooled_points": len(spooled), "faults": rig.faults}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    with tempfile.TemporaryDirectory() as scratch:
        result = run(Path(scratch), **vars(parser.parse_args()))
    print(json.dumps(result, indent=2))
    sys.exit(bool(result["faults"]))
