"""The shipped pump station, ten times as quick, on a thread of the test so that it can be upset."""

import asyncio
import contextlib
import json
import threading
import tomllib

import paho.mqtt.client as paho
import tomlkit

from survd_sim.station.equipment import Station
from survd_sim.station.live import operate_station
from survd_sim.station.repair_notices import RepairNotices
from survd_sim.station.scenario import StationScenario
from tests.support import ROOT

START_TIME = 1.5  # with slack for a busy machine
QUICK = {
    "name": "test",
    "sample_period": 0.1,
    "run_up": 0.8,
    "coast_down": 0.4,
    "overlap": 0.8,
    "dry_time": 2.0,
    "call_out_time": 2.0,
    "repair_time": 0.5,
}


def station_block():
    text = (ROOT / "config/pump-station.toml").read_text().replace("/pump-station/", "/test/")
    block = tomllib.loads(text)["blocks"]["pumps"]
    block |= dict.fromkeys(["switch_time", "start_time"], f"{START_TIME}s")
    block |= {"dwell": "0s", "switch_budget": 1000}
    return tomlkit.dumps({"blocks": {"pumps": block}})


class LiveStation:
    """It keeps each command in `commands`, and in `faults` those that it should not have had."""

    def __init__(self, broker, daemon):
        self.station = Station(StationScenario(**QUICK))
        self.commands, self.faults = {}, []
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("survd/test/command/pumps", 1)
        client.on_message = lambda _, __, message: self._hear(json.loads(message.payload))
        client.reconnect_delay_set(0.1, 0.1)  # sooner than the station, so as to miss nothing
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        notices = RepairNotices(f"http://127.0.0.1:{daemon.port}", daemon.state / "test.token")
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(operate_station(self.station, notices, broker.url))
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def kill(self):
        self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join()
        self._loop.close()
        self._client.disconnect()
        self._client.loop_stop()

    def strike(self, fault):
        self._between_samples(lambda: self.station.strike(fault))

    def lose_suction(self):
        self._between_samples(lambda: self.station.luck.lose_suction(self.station.time))

    def is_at_rest(self):
        station, crew = self.station, self.station.crew
        sound = all(pump.sound for pump in station.pumps.values())
        quiet = station.time > station.changed_at + START_TIME
        return sound and quiet and not (crew.jobs or crew.to_report)

    def phases(self):
        """Those of a switch that the station is in now."""
        station, reasons = self.station, [command["reason"] for command in self.commands.values()]
        proving = bool(reasons) and station.time < station.started_at + START_TIME
        phases = {
            "run_ups": station.plc.lead.running and station.plc.lead.speed < 1,
            "proofs": proving,
            "rotations": proving and reasons[-1] == "rotation",
        }
        return [phase for phase, now in phases.items() if now]

    def is_whole(self, daemon):
        """Whether both pumps are sound, and survd knows it and watches the right one."""
        station, entry = self.station, daemon.block("pumps")
        states = dict.fromkeys(station.pumps, "ready") | {station.plc.lead.name: "in_service"}
        seen = entry["units"], entry["zone"], entry["alarms"]
        return self.is_at_rest() and seen == (states, "normal", [])

    def healthy_units_spent(self):
        return [call_out for call_out in self.station.truth.call_outs if call_out.healthy]

    def _between_samples(self, upset):
        async def call():
            upset()

        asyncio.run_coroutine_threadsafe(call(), self._loop).result(10)

    def _run(self):
        with contextlib.suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)
        if rest := asyncio.all_tasks(self._loop):
            self._loop.run_until_complete(asyncio.wait(rest))

    def _hear(self, command):
        if first := self.commands.get(command["id"]):
            if any(command[key] != first[key] for key in ("sequence", "from", "to")):
                self.faults.append(f"changed under its id: {command}")
            return
        # Only commands move the lead here, so each must start from where the last one ended.
        last = next(reversed(self.commands.values()), {"to": "pump-a"})
        if command["from"] != last["to"]:
            self.faults.append(f"doubled: {command}")
        self.commands[command["id"]] = command
