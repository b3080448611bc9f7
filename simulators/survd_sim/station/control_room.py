"""The people who read survd's status, and send the crew."""

from collections.abc import Mapping
from typing import Any

from survd_sim.station.equipment import Station

_NEEDS_REPAIR = ("spent", "refused", "worn", "faulted")


class ControlRoom:
    def __init__(self, station: Station) -> None:
        self._station = station
        # A unit shows as spent until survd hears of its repair, which is no reason for another.
        self._seen: set[str] = set()

    def read(self, status: Mapping[str, Any]) -> None:
        """`status` is the block's entry in the status document."""
        station, lead = self._station, self._station.plc.lead
        unfit = {name for name in station.pumps if status["units"].get(name) in _NEEDS_REPAIR}
        for name in sorted(unfit - self._seen - set(station.crew.to_report)):
            station.call_crew(station.pumps[name])
        self._seen = unfit
        # With nothing to switch to, a dead pump stays in service. An alarm makes somebody look.
        if status["alarms"] and lead.called and lead.fault:
            station.call_crew(lead)
