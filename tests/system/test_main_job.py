"""Telemetry in, forecast, confirmed switch out, P(V) in InfluxDB: all through real processes."""

import json
import sys

import pytest

from survd_sim.physics import World
from survd_sim.scenario import Block, Scenario, Sensor
from tests.support import public_data, survd
from tests.system.servers import Daemon, Process, wait_for

# The life is played five times faster than it was recorded, and switch_time is scaled to match.
SPEED = 5
FILTER = """
[blocks.filter]
units = ["{}", "{}"]
switch_time = "0.58s"
parameters.pressure_drop = {{ nominal = 0, high = 600, unit = "Pa" }}
"""


def simulated(folder):
    sensor = Sensor(nominal=0, limit=600, noise=0.02, spike_chance=0.005)
    spec = Block(units=["a", "b"], wear="accelerating", life=60, sensors={"pressure_drop": sensor})
    world = World(Scenario(name="test", sample_period=0.1, blocks={"filter": spec}), seed=1)
    rows = ["time,unit,pressure_drop"]
    for unit in spec.units:
        world.switch("filter", unit)
        for _ in range(620):
            reading = world.step()[unit]["pressure_drop"]
            rows.append(f"{world.time},{unit},{reading}")
    (folder / "history.csv").write_text("\n".join(rows))
    return folder / "history.csv", "a", "b", 60


def filter_dust(_):
    # filter-98 reaches 600 Pa at 61.4 s.
    return public_data("lives", "filter-dust", "history.csv.gz"), "filter-98", "filter-1", 61.4


@pytest.mark.parametrize("source", [simulated, filter_dust])
def test_one_command_before_the_limit(source, tmp_path, start, broker, influx, spy):
    history, first, reserve, life = source(tmp_path)
    blocks = FILTER.format(first, reserve)
    daemon = start(Daemon(tmp_path, blocks, broker.url, influx=f'url = "{influx.url}"'))
    wait_for(spy.status)
    play = "play", history, "--plant", "test", "--unit", first, "--broker", broker.url
    start(Process(tmp_path, "player", sys.executable, "-m", "survd_sim", *play, "--speed", SPEED))

    wait_for(
        lambda: any(s["active"] == reserve and s["zone"] for s in spy.documents("state/filter"))
    )
    (command,) = spy.documents("command/filter")
    assert (command["from"], command["to"]) == (first, reserve)
    assert command["reason"] in ("forecast", "lead_time")
    assert spy.documents("ack/filter") == [{"id": command["id"], "status": "done"}]

    messages = spy.documents(f"telemetry/{first}")
    played = [r for m in messages for r in (m if isinstance(m, list) else [m])]
    assert 0.75 * life < (played[-1]["time"] - played[0]["time"]) * SPEED < life - 2.9
    assert sorted(r["pressure_drop"] for r in played[-9:])[4] < 600

    status = json.loads(survd("status", daemon.plant, "--json").stdout)
    assert status["blocks"]["filter"]["active"] == reserve
    assert status["samples"]["accepted"] > len(played)
    assert daemon.terminate() == 0

    # With one block, P(V) is that block's p, which the state topic gave at the same ticks.
    stored = [row["p"] for row in influx.query("SELECT p FROM survd_plant WHERE plant = 'test'")]
    published = [state["p"] for state in spy.documents("state/filter")]
    assert stored[0] == pytest.approx(0.004**2)
    assert len(stored) > 50
    assert all(p in stored or min(abs(p - q) for q in stored) <= 1e-9 * p for p in published)
    last = influx.query(f"SELECT * FROM survd_block WHERE unit = '{first}' AND ta > 0")[-1]
    assert last["ta"] * SPEED == pytest.approx(life, rel=0.12)
    assert last["ta_low"] <= last["ta"] <= last["ta_high"]
    assert (last["w"], last["u"], last["reserves"], last["tp"]) == (
        2,
        3,
        1,
        pytest.approx(0.9 * last["ta"]),
    )
    levels = influx.query("SELECT * FROM survd_parameter LIMIT 1")[0]
    assert (levels["d_high"], levels["b_high"]) == pytest.approx((540, 600))
    kinds = [row["kind"] for row in influx.query("SELECT * FROM survd_event")]
    assert [kind for kind in kinds if kind != "zone"] == ["command", "switched", "reserve_lost"]
