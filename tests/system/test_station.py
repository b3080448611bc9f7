"""A duty and standby set in closed loop, through mosquitto and the daemon."""

import json
import sys

from survd_sim.station.pump import Fault
from survd_sim.station.truth import Cause
from tests.support import ROOT
from tests.system.servers import Daemon, Process, wait_for
from tests.system.station import LiveStation, station_block


def test_a_station_through_its_troubles(tmp_path, start, broker):
    daemon = start(Daemon(tmp_path, station_block(), broker.url)).online()
    live = start(LiveStation(broker, daemon))
    truth = live.station.truth

    def recover(commands):
        wait_for(lambda: len(live.commands) >= commands and live.is_whole(daemon))

    recover(0)
    live.lose_suction()
    wait_for(lambda: "inhibited" in daemon.block("pumps")["alarms"])
    recover(0)
    live.strike(Fault.TRIP)
    wait_for(lambda: "reserve_lost" in daemon.block("pumps")["alarms"])
    recover(1)
    live.strike(Fault.NO_FLOW)
    recover(2)
    live.strike(Fault.STUCK)
    assert daemon.act("rotate", block="pumps")[0] == 200
    recover(4)
    assert daemon.act("rotate", block="pumps")[0] == 200
    recover(5)

    assert [(command["reason"], command["to"]) for command in live.commands.values()] == [
        ("trip", "pump-b"),
        ("failure", "pump-a"),
        ("rotation", "pump-b"),
        ("failback", "pump-a"),
        ("rotation", "pump-b"),
    ]
    assert [(call_out.unit, call_out.fault) for call_out in truth.call_outs] == [
        ("pump-a", Fault.TRIP),
        ("pump-b", Fault.NO_FLOW),
        ("pump-b", Fault.STUCK),
    ]
    assert {o.fault for o in truth.outages if o.cause is Cause.PLANNED_SWITCH} == {Fault.STUCK}
    assert live.faults == []


def test_the_command_line_prints_the_truth_of_a_station_that_nobody_guards(tmp_path, start, broker):
    twin = "station", ROOT / "config/simulated/pump-station.toml", "--broker", broker.url
    command = sys.executable, "-m", "survd_sim", *twin, "--speed", 1000, "--until", 600
    simulator = start(Process(tmp_path, "sim", *command))
    assert simulator.process.wait(30) == 0
    truth = json.loads(simulator.log.splitlines()[-1])
    assert truth["switches"] == 0
    assert {outage["cause"] for outage in truth["outages"]} & {"wear", "sudden"}
