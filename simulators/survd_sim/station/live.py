"""Run a station against a broker, with its control room and its crew's reports."""

import asyncio
import contextlib
import json
import math

from survd_sim.link import Wiring, operate
from survd_sim.station.control_room import ControlRoom
from survd_sim.station.equipment import Station
from survd_sim.station.repair_notices import RepairNotices

_REPORT_PAUSE = 0.1


async def operate_station(
    station: Station, notices: RepairNotices, broker: str, speed: float = 1, until: float = math.inf
) -> None:
    plant, control_room = station.scenario.name, ControlRoom(station)

    def on_status(payload: bytes) -> None:
        with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            control_room.read(json.loads(payload))

    wiring = Wiring(
        listeners={f"survd/{plant}/state/{station.scenario.block}": on_status},
        reconnects=True,
    )
    tasks = (
        asyncio.create_task(operate(station, plant, broker, speed, until, wiring)),
        asyncio.create_task(_report_repairs(station.crew.to_report, notices)),
    )
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        ended.pop().result()
    finally:
        for task in tasks:
            task.cancel()


async def _report_repairs(units: list[str], notices: RepairNotices) -> None:
    while True:
        await asyncio.sleep(_REPORT_PAUSE)
        while units:
            told = await asyncio.to_thread(notices.send, units[0])
            if not told:
                break
            del units[0]
