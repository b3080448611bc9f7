import math

import numpy as np
import pytest

from survd.control.controller import Controller
from survd.control.state.messages import Acknowledgement, Samples
from survd.files.plant import load_plant
from survd_sim.physics import World
from survd_sim.recording import Playback, read_recording
from survd_sim.scenario import Block, Scenario, Sensor, SimulatorError, load_scenario
from tests.support import ROOT


def spec(units=("a", "b"), sensor=None, **settings):
    sensors = {"x": Sensor(nominal=10, limit=20, **{"noise": 0} | (sensor or {}))}
    return Block(units=list(units), sensors=sensors, **settings)


def world(seed=0, **settings):
    return World(Scenario(name="test", blocks={"pump": spec(**settings)}), seed)


def readings(world, count):
    return np.array([world.step()["a"]["x"] for _ in range(count)])


@pytest.mark.parametrize(
    ("wear", "half"), [("straight", 0.5), ("accelerating", 1 / (math.e**1.5 + 1))]
)
def test_wear_reaches_the_limit_at_the_end_of_life_and_fails_once(wear, half):
    plant = world(wear=wear, life=100)
    assert readings(plant, 99)[49] == pytest.approx(10 + 10 * half)
    assert plant.failures == 0
    assert readings(plant, 50)[0] == pytest.approx(20)
    assert plant.failures == 1


def test_a_random_walk_has_its_drift_and_spread():
    ends = [readings(world(seed, wear="random_walk", life=100), 25)[-1] for seed in range(400)]
    assert (np.mean(ends), np.std(ends)) == pytest.approx((12.5, 1.5 * math.sqrt(0.25)), rel=0.1)


def test_noise_spikes_and_cycles():
    assert readings(world(sensor={"noise": 0.1}), 2000).std() == pytest.approx(1, rel=0.1)
    assert np.mean(readings(world(sensor={"spike_chance": 0.1}), 2000) != 10) == pytest.approx(
        0.1, rel=0.2
    )
    assert readings(world(sensor={"cycle": 0.5, "cycle_period": 4}), 4) == pytest.approx(
        [15, 10, 5, 10]
    )


def test_sudden_failures():
    assert (readings(world(breaks_at=3), 4) >= 20).tolist() == [False, False, True, True]
    broken = [readings(world(seed, mean_time_to_break=20), 20)[-1] >= 20 for seed in range(400)]
    assert np.mean(broken) == pytest.approx(1 - 1 / math.e, abs=0.07)


def test_a_troubled_block_wears_out_only_those_it_feeds():
    blocks = {
        "up": spec(["u"], damage=1, feeds=["fed"]),
        "fed": spec(life=100),
        "apart": spec(["z"], life=100),
    }
    plant = World(Scenario(name="test", coupling=2, blocks=blocks))
    readings(plant, 10)
    assert (plant.damage("fed"), plant.damage("apart")) == pytest.approx((0.3, 0.1))


def test_the_seed_settles_everything():
    first, again, other = (
        readings(world(seed, sensor={"noise": 0.1}), 9).tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_switch_may_be_repeated_but_not_undone():
    plant = world()
    assert [plant.switch("pump", unit) for unit in ("b", "b", "a", "z")] == [
        True,
        True,
        False,
        False,
    ]
    assert (plant.active("pump"), plant.switches) == ("b", 1)


def test_playback_goes_on_with_the_life_switched_to(tmp_path):
    path = tmp_path / "history.csv"
    path.write_text("time,unit,x\n105,a,2\n100,a,1\n109,a,3\n7,b,8\n9,b,9\n")
    playback = Playback(read_recording(path), "a")
    played = [(playback.step(), playback.time) for _ in range(2)]
    playback.switch("pump", "b")
    played += [(playback.step(), playback.time) for _ in range(2)]
    assert played == [
        ({u: {"x": x}}, t) for u, x, t in [("a", 1, 0), ("a", 2, 5), ("b", 8, 5), ("b", 9, 7)]
    ]
    assert playback.next_time() is None


def test_bad_files_are_explained(tmp_path):
    (path := tmp_path / "file").write_text("time,unit,x\n0,a,1\n1,a,high\n")
    with pytest.raises(SimulatorError, match="line 3"):
        read_recording(path)
    path.write_text('name = "x"\n[blocks.a]\nunits = []')
    with pytest.raises(SimulatorError, match=r"blocks\.a\.units"):
        load_scenario(path)


@pytest.mark.long
def test_the_example_station_outlives_its_first_units():
    plant = World(load_scenario(ROOT / "config/simulated/station.toml"))
    controller = Controller(load_plant(ROOT / "config/station.toml").plant)
    channels = controller.layout.channels
    while plant.time < 260:
        heard = plant.step()
        rows = [
            (at, heard[unit][name]) for (_, unit, name), at in channels.items() if unit in heard
        ]
        channel, value = np.array(rows).T
        times = np.full(len(rows), plant.time)
        controller.observe(Samples(channel.astype(int), times, value, times))
        for command in controller.evaluate(plant.time).commands:
            done = plant.switch(command.block, command.target)
            controller.acknowledge(Acknowledgement(command.block, command.id, done), plant.time)
    assert (plant.active("filter"), plant.active("north-pump")) == ("filter-c", "pump-spare")
    assert (plant.switches, plant.failures) == (3, 0)
