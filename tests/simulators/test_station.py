"""The pump station's physics, PLC, crew and peer, against figures worked out by hand.

Unless a test says otherwise, a pump takes 8 s to run up and 4 s to coast down, and supply is short
below 60% of one pump's flow.
"""

import math
import statistics

import pytest

from survd_sim.scenario import SimulatorError, load_file
from survd_sim.station.control_room import ControlRoom
from survd_sim.station.equipment import Station
from survd_sim.station.peer import PlainLogic
from survd_sim.station.pump import Fault, Pump
from survd_sim.station.repair_notices import RepairNotices
from survd_sim.station.scenario import HEADER, StationScenario
from survd_sim.station.truth import Cause, Outage
from tests.support import ROOT

TWIN = ROOT / "config/simulated/pump-station.toml"


def station(seed=0, **settings):
    return Station(
        StationScenario(**{"name": "t", "units": ["a", "b"], "noise": 0} | settings), seed
    )


def run(station, seconds, logic=None):
    readings = []
    for _ in range(seconds):
        readings.append(station.step())
        if logic:
            logic.scan()
    return readings


def series(readings, unit, key="flow"):
    return [each[unit][key] for each in readings]


def under_plain_logic(**settings):
    """At 20 s, with a running at full flow."""
    pumps = station(**settings)
    logic = PlainLogic(pumps)
    logic.scan()
    run(pumps, 20, logic)
    return pumps, logic


def test_the_lead_runs_up_and_the_standby_reads_nothing():
    pumps = station()
    pumps.plc.lead.speed = 0
    readings = run(pumps, 10)
    assert series(readings, "a") == [12.5, 25, 37.5, 50, 62.5, 75, 87.5, 100, 100, 100]
    assert series(readings, HEADER, "pressure")[3::4] == [2, 4]
    idle = {"running": False, "fault": False, "available": True, "flow": 0, "vibration": 0.05}
    assert readings[-1]["b"] == idle


def test_the_old_pump_runs_on_until_the_new_one_is_up():
    run(pumps := station(), 20)
    assert pumps.switch("pumps", "b")
    readings = run(pumps, 12)
    assert series(readings, "a") == [100] * 8 + [75, 50, 25, 0]
    assert series(readings, "b", "running") == [True] * 12
    assert pumps.truth.outages == []


def test_with_no_overlap_a_planned_switch_is_an_outage():
    run(pumps := station(overlap=0, sample_period=0.01), 2000)
    pumps.switch("pumps", "b")
    run(pumps, 1000)
    # The flow is 1 − t/8 until 4 s and t/8 from then, so it is short from 3.2 s to 4.8 s.
    (outage,) = pumps.truth.outages
    assert outage.cause is Cause.PLANNED_SWITCH
    assert (outage.start, outage.seconds) == pytest.approx((23.2, 1.6), abs=0.02)


@pytest.mark.parametrize(
    ("wear", "damage"), [("straight", 0.5), ("accelerating", 1 / (math.e**1.5 + 1))]
)
@pytest.mark.parametrize("steps", [1, 500])
def test_wear_at_half_life_whatever_the_step(wear, damage, steps):
    last = run(station(wear=wear, life=1000, sample_period=500 / steps), steps)[-1]["a"]
    assert last["vibration"] == pytest.approx(2.3 + 4.8 * damage, abs=1e-3)
    assert last["flow"] == pytest.approx(100 - 10 * damage, abs=1e-3)


def test_only_running_wears_a_pump():
    pumps = station(life=1e6, demand_time=40, rest_time=20)
    demand = series(run(pumps, 20_000), HEADER, "demand")
    assert statistics.mean(demand) == pytest.approx(2 / 3, abs=0.02)
    assert [pump.age for pump in pumps.pumps.values()] == [1 + sum(demand[:-1]), 0]
    assert pumps.truth.outages == []


def test_lives_are_lognormal():
    scenario = StationScenario(name="t", life=100, life_spread=0.3)
    logs = [math.log(Pump("a", scenario, seed).life / 100) for seed in range(2000)]
    assert (statistics.mean(logs), statistics.stdev(logs)) == pytest.approx((0, 0.3), abs=0.02)


def test_a_worn_out_pump_seizes_or_loses_its_flow():
    endings = set()
    for seed in range(10):
        last = run(pumps := station(seed, life=30), 30)[-1]["a"]
        endings.add((last["running"], last["fault"], last["flow"]))
        assert [(o.start, o.cause) for o in pumps.truth.outages] == [(30, Cause.WEAR)]
    assert endings == {(False, True, 0), (True, False, 0)}


def test_faults_come_at_their_rate_and_on_the_grid():
    luck = station(mean_time_to_trip=200, grid=10).luck
    times = [now for now in range(200_000) if luck.advance(now)]
    assert len(times) == pytest.approx(200_000 / 10 * -math.expm1(-10 / 200), rel=0.1)
    assert {now % 10 for now in times} == {0}


def test_luck_does_not_depend_on_who_runs_the_station():
    scenario = load_file(TWIN, StationScenario)
    left, tended, other = Station(scenario, 1), Station(scenario, 1), Station(scenario, 2)
    runs = run(left, 3000), run(tended, 3000, PlainLogic(tended)), run(other, 3000)
    luck = [(series(each, HEADER, "demand"), series(each, HEADER, "dry")) for each in runs]
    assert luck[0] == luck[1] != luck[2]
    assert left.truth.switches == 0 < tended.truth.switches


@pytest.mark.parametrize(("stuck", "flow_of_a"), [(True, 100), (False, 0)])
def test_a_plc_that_waits_for_the_start_keeps_the_old_lead_until_then(stuck, flow_of_a):
    pumps = station(waits_for_start=True)
    if stuck:
        pumps.strike(Fault.STUCK)
    pumps.switch("pumps", "b")
    assert series(run(pumps, 60), "a")[-1] == flow_of_a
    assert (pumps.truth.outages, pumps.truth.planned_to_stuck) == ([], stuck)


def test_the_plc_rotates_by_the_calendar():
    run(pumps := station(rotate_every=100), 350)
    assert [pump.age for pump in pumps.pumps.values()] == [108 + 108, 108 + 50]
    assert (pumps.truth.switches, pumps.truth.planned_switches) == (3, 0)


def test_the_plc_assists_a_third_of_the_time():
    readings = run(pumps := station(assist_time=30), 20_000)
    assert pumps.pumps["b"].age / pumps.pumps["a"].age == pytest.approx(1 / 3, abs=0.02)
    assert max(series(readings, HEADER, "pressure")) == 4.4


def test_a_command_is_refused_only_for_what_the_plc_can_see():
    pumps = station(units=["a", "b", "c", "d"])
    _, b, c, d = pumps.pumps.values()
    b.fault, c.available, d.fault = Fault.TRIP, False, Fault.STUCK
    assert [pumps.switch("pumps", unit) for unit in "bcxd"] == [False, False, False, True]
    assert run(pumps, 1)[0]["d"] == station().step()["b"]


def test_a_repair_takes_the_pump_away_and_brings_it_back_new():
    run(pumps := station(life=1000), 20)
    pumps.strike(Fault.TRIP)
    pumps.switch("pumps", "b")
    readings = run(pumps, 50)
    assert series(readings, "a", "available") == [True] * 14 + [False] * 30 + [True] * 6
    assert series(readings, "a", "fault") == [True] * 44 + [False] * 6
    assert (pumps.pumps["a"].age, pumps.crew.to_report) == (0, ["a"])


def test_the_crew_leaves_a_lead_that_works_and_the_log_says_it_was_healthy():
    run(pumps := station(life=100), 60)
    pumps.call_crew(pumps.plc.lead)
    assert all(series(run(pumps, 20), "a", "available"))
    assert pumps.crew.jobs == {}
    pumps.call_crew(pumps.plc.lead)
    assert [(c.life_used, c.healthy) for c in pumps.truth.call_outs] == [(0.6, True), (0.8, False)]


def test_the_control_room_calls_the_crew_once_for_each_time_a_unit_is_spent():
    room = ControlRoom(pumps := station())
    for state, calls in [("ready", 0), ("spent", 1), ("spent", 1), ("ready", 1), ("refused", 2)]:
        room.read({"units": {"a": "in_service", "b": state}, "alarms": []})
        assert len(pumps.truth.call_outs) == calls
        run(pumps, 60)
        pumps.crew.to_report.clear()


@pytest.mark.parametrize(
    ("fault", "outage"),
    [
        # It coasts as b runs up, and their sum is short only at 4 s.
        (Fault.TRIP, Outage(25, Cause.SUDDEN, Fault.TRIP, 1)),
        # The timer's 3 s, and 5 s for b to pass 60%.
        (Fault.NO_FLOW, Outage(21, Cause.SUDDEN, Fault.NO_FLOW, 8)),
    ],
)
def test_plain_logic_switches_on_a_sudden_failure(fault, outage):
    pumps, logic = under_plain_logic()
    pumps.advance(21)
    pumps.strike(fault)
    pumps.advance(21)
    logic.scan()
    run(pumps, 30, logic)
    assert pumps.truth.outages == [outage]


def test_plain_logic_goes_back_when_it_has_rotated_to_a_stuck_pump():
    pumps, logic = under_plain_logic(rotate_every=100, overlap=0)
    pumps.strike(Fault.STUCK)
    run(pumps, 120, logic)
    # a is short from 102 s, is called again at 110 s, and passes 60% at 115 s.
    assert pumps.truth.outages == [Outage(102, Cause.PLC_ROTATION, Fault.STUCK, 13)]
    assert [(c.time, c.unit, c.healthy) for c in pumps.truth.call_outs] == [(110, "b", False)]


@pytest.mark.parametrize(("stops", "seconds"), [(True, 19 + 5), (False, 19)])
def test_plain_logic_blames_no_pump_for_a_dry_tank(stops, seconds):
    pumps, logic = under_plain_logic(stops_when_dry=stops)
    pumps.luck.lose_suction(20)
    run(pumps, 60, logic)
    assert pumps.truth.outages == [Outage(21, Cause.SUCTION, None, seconds)]
    assert (pumps.truth.switches, pumps.truth.call_outs) == (0, [])


def test_with_no_pump_left_the_outage_lasts_until_a_repair():
    pumps, logic = under_plain_logic(units=["a"])
    pumps.strike(Fault.TRIP)
    run(pumps, 60, logic)
    # Short from 22 s; the crew takes 15 s and 30 s, and the run-up 5 s.
    assert pumps.truth.outages == [Outage(22, Cause.NO_PUMP_LEFT, Fault.TRIP, 48)]


@pytest.mark.parametrize(
    ("line", "message"),
    [('units = ["a", "a"]', "'a' is listed twice"), ("run_up = 0", "run_up"), ("lif = 1", "lif")],
)
def test_a_wrong_file_is_refused_with_the_place(tmp_path, line, message):
    (path := tmp_path / "station.toml").write_text(f'name = "t"\n{line}')
    with pytest.raises(SimulatorError, match=message):
        load_file(path, StationScenario)


def test_a_notice_needs_a_usable_address_and_token(tmp_path):
    with pytest.raises(SimulatorError, match="http://host:port"):
        RepairNotices("127.0.0.1:9470", None)
    with pytest.raises(SimulatorError, match="cannot read the token"):
        RepairNotices("http://127.0.0.1:1", tmp_path / "missing").send("a")
