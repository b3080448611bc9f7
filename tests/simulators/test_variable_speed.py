"""The shipped variable-speed plant file, on its simulated twin."""

import tomllib

import pytest

from survd.control.controller import Controller
from survd.control.state.messages import SignalReport
from survd.plant.parse import parse_plant
from survd.plant.signals import Signal
from survd_sim.station.equipment import Station
from survd_sim.station.scenario import StationScenario
from tests.support import ROOT, Bench

TWIN = StationScenario(**tomllib.loads((ROOT / "config/simulated/variable-speed.toml").read_text()))


def test_flow_and_pressure_follow_the_affinity_laws():
    station, speeds = Station(TWIN.model_copy(update={"life": None, "noise": 0.0})), set()
    for _ in range(300):
        readings = station.step()
        speeds.add(speed := readings["pump-a"]["speed"] / 100)
        assert readings["pump-a"]["flow"] == pytest.approx(100 * speed, rel=0.002)
        assert readings["header"]["pressure"] == pytest.approx(4 * speed**2, rel=0.004)
    assert 0.5 <= min(speeds) < 0.7
    assert station.truth.outages == []


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.long
def test_a_pump_is_switched_late_in_its_life_whatever_its_speed(seed):
    station, bench = Station(TWIN, seed), Bench()
    bench.controller = Controller(parse_plant((ROOT / "config/variable-speed.toml").read_text()))
    pump = station.pumps["pump-a"]
    while not bench.commands and not pump.fault:
        readings, now = station.step(), bench.now + 1
        for unit in TWIN.units:
            for signal in (Signal.RUNNING, Signal.FAULT, Signal.AVAILABLE):
                said = readings[unit][signal.value]
                bench.controller.hear_signal(SignalReport("pumps", signal, unit, said, now, now))
        bench.tick({("pump-a", name): value for name, value in readings["pump-a"].items()})
    assert 0.8 < pump.age / pump.life < 1 - 10 / pump.life
